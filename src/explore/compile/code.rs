//! Terms compiled to run on packed states.
//!
//! Tests of a variable against a constant become tests of bits. A costly term remembers its values by the bits
//! that it reads, which also keeps a term that is shared from being evaluated twice in one state.

use rustc_hash::FxHashMap;

use super::layout::{Field, Layout, mix, words};
use super::long::Long;
use crate::arithmetic::Arithmetic;
use crate::expression::ast::{Op, Type};
use crate::expression::deep;
use crate::expression::meaning::Undefined;
use crate::expression::terms::{Form, Term, Terms};
use crate::model::index::index_type;

index_type!(
    /// A compiled term.
    Routine
);

/// A term that takes more steps than this gets a cache, and then counts as `CACHED_COST`.
const COSTLY: usize = 20;
const CACHED_COST: usize = 4;
const FEW_BITS: u32 = 24;
const MAX_ALTERNATIVES: usize = 16;
/// The entries of all of one thread's caches together, and the most of one.
const ALL_ENTRIES: usize = 1 << 16;
const MAX_ENTRIES: usize = 1 << 11;
/// In an entry that was never filled. It is a NaN that no arithmetic gives.
const EMPTY: u64 = u64::MAX;

#[derive(Clone)]
enum Node {
    Constant(f64),
    /// A variable plus a constant.
    Variable(Field),
    /// Whether the raw field is one of `count` values from `first` on. The count may wrap around.
    Within {
        field: Field,
        first: u32,
        count: u32,
    },
    Matches {
        word: u32,
        mask: u64,
        bits: u64,
    },
    /// Whether one of these `Matches` holds.
    AnyOf(Box<[(u32, u64, u64)]>),
    /// `&` stops at the first 0, and `|` at the first 1.
    Until(f64, Box<[Routine]>),
    If([Routine; 3]),
    Unary(Op, Type, Routine),
    Fold(Op, Type, Routine, Box<[Routine]>),
    Long(Box<Long>),
    Cached {
        cache: u32,
        inner: Routine,
    },
}

#[derive(Default)]
pub struct Code {
    pub arithmetic: Arithmetic,
    nodes: Vec<Node>,
    /// For each cache, the bits of the state that its term reads.
    keys: Vec<u64>,
    width: usize,
}

/// What one thread needs to run code.
#[derive(Default)]
pub struct Machine {
    /// Each entry is a masked state and then a value.
    entries: Vec<u64>,
    entries_each: usize,
    /// The first fault since this was last taken. Values mean nothing once there is one.
    pub fault: Option<Undefined>,
    /// Empty lists, for long terms to use.
    pub spare_lists: Vec<Vec<u32>>,
}

impl Machine {
    /// The value, or zero with the fault noted.
    #[inline(always)]
    pub fn checked(&mut self, result: Result<f64, Undefined>) -> f64 {
        result.unwrap_or_else(|cause| {
            self.fault.get_or_insert(cause);
            0.0
        })
    }
}

impl Code {
    /// A machine that runs all that has been compiled so far.
    pub fn machine(&self) -> Machine {
        let caches = self.keys.len() / self.width;
        let entries_each = 1 << (ALL_ENTRIES / caches.max(1)).clamp(1, MAX_ENTRIES).ilog2();
        Machine { entries: vec![EMPTY; caches * entries_each * (self.width + 1)], entries_each, ..Machine::default() }
    }

    #[inline(always)]
    pub fn value(&self, routine: Routine, state: &[u64], machine: &mut Machine) -> f64 {
        match self.nodes[routine] {
            Node::Constant(number) => number,
            Node::Variable(field) => field.get(state).into(),
            Node::Within { field, first, count } => f64::from(field.raw(state).wrapping_sub(first) < count),
            Node::Matches { word, mask, bits } => f64::from(state[word as usize] & mask == bits),
            Node::Cached { cache, inner } => match self.width {
                1 => self.cached::<1>(cache as usize, inner, state, machine),
                2 => self.cached::<2>(cache as usize, inner, state, machine),
                _ => self.cached::<0>(cache as usize, inner, state, machine),
            },
            ref node => self.compound(node, state, machine),
        }
    }

    #[inline]
    pub fn holds(&self, routine: Routine, state: &[u64], machine: &mut Machine) -> bool {
        self.value(routine, state, machine) != 0.0
    }

    /// For an integer or a truth value.
    #[inline(always)]
    pub fn integer(&self, routine: Routine, state: &[u64], machine: &mut Machine) -> i32 {
        match self.nodes[routine] {
            Node::Variable(field) => field.get(state),
            _ => self.value(routine, state, machine) as i32,
        }
    }

    fn compound(&self, node: &Node, state: &[u64], machine: &mut Machine) -> f64 {
        match *node {
            Node::Until(decisive, ref operands) => {
                let is_decided = operands.iter().any(|&operand| self.value(operand, state, machine) == decisive);
                if is_decided { decisive } else { 1.0 - decisive }
            }
            Node::AnyOf(ref tests) => f64::from(
                tests.iter().fold(false, |any, &(word, mask, bits)| any | (state[word as usize] & mask == bits)),
            ),
            Node::If([condition, then, otherwise]) => {
                self.value(if self.holds(condition, state, machine) { then } else { otherwise }, state, machine)
            }
            Node::Unary(op, of_type, operand) => {
                let result = self.arithmetic.unary(op, of_type, self.value(operand, state, machine));
                machine.checked(result)
            }
            Node::Fold(op, of_type, first, ref others) => {
                let mut so_far = self.value(first, state, machine);
                for &next in others {
                    let result = self.arithmetic.binary(op, of_type, so_far, self.value(next, state, machine));
                    so_far = machine.checked(result);
                }
                so_far
            }
            Node::Long(ref long) => long.value(self, state, machine),
            _ => unreachable!("`value` takes the leaves and the caches"),
        }
    }

    #[inline(never)]
    fn cached<const W: usize>(&self, cache: usize, inner: Routine, state: &[u64], machine: &mut Machine) -> f64 {
        let width = words::<W>(self.width);
        let key = state[..width].iter().zip(&self.keys[cache * width..][..width]).map(|(word, mask)| word & mask);
        let hash = key.clone().fold(0, mix);
        let at = (cache * machine.entries_each + (hash as usize & (machine.entries_each - 1))) * (width + 1);
        let entry = &machine.entries[at..=at + width];
        if entry[width] != EMPTY && key.clone().zip(entry).all(|(word, &known)| word == known) {
            return f64::from_bits(entry[width]);
        }
        // After a fault nothing is stored, and going on without the caches could take for ever.
        if machine.fault.is_some() {
            return 0.0;
        }
        let value = deep(|| self.value(inner, state, machine));
        if machine.fault.is_none() {
            for (slot, word) in machine.entries[at..].iter_mut().zip(key.chain([value.to_bits()])) {
                *slot = word;
            }
        }
        value
    }
}

pub struct Compiler<'a> {
    pub terms: &'a Terms,
    pub layout: &'a Layout,
    pub code: Code,
    /// With its cost.
    done: FxHashMap<Term, (Routine, usize)>,
}

impl<'a> Compiler<'a> {
    pub fn new(terms: &'a Terms, layout: &'a Layout) -> Self {
        Self {
            terms,
            layout,
            code: Code { width: layout.width, arithmetic: terms.arithmetic.clone(), ..Code::default() },
            done: FxHashMap::default(),
        }
    }

    pub fn compile(&mut self, term: Term) -> Routine {
        self.with_cost(term, false).0
    }

    /// For a term that is evaluated in every state. If it reads few bits, a cache pays even though it is not costly.
    pub fn compile_for_every_state(&mut self, term: Term) -> Routine {
        let (routine, cost) = self.with_cost(term, false);
        let bits: u32 = self.terms.support(term).iter().map(|&variable| self.layout.fields[variable].len()).sum();
        let is_cached = matches!(self.code.nodes[routine], Node::Cached { .. });
        if is_cached || cost < CACHED_COST || bits > FEW_BITS { routine } else { self.add_cache(term, routine) }
    }

    /// The term is compiled to this from now on.
    fn add_cache(&mut self, term: Term, inner: Routine) -> Routine {
        let cache = (self.code.keys.len() / self.layout.width) as u32;
        self.code.keys.extend(self.layout.mask(self.terms.support(term).iter().copied()));
        let routine = self.add(Node::Cached { cache, inner });
        self.done.insert(term, (routine, CACHED_COST));
        routine
    }

    fn add(&mut self, node: Node) -> Routine {
        self.code.nodes.push(node);
        Routine::new(self.code.nodes.len() - 1)
    }

    /// With `is_tail`, the term is the last operand of a `? :`.
    fn with_cost(&mut self, term: Term, is_tail: bool) -> (Routine, usize) {
        if let Some(&done) = self.done.get(&term) {
            return done;
        }
        let mut cost = 1;
        let node = match (self.terms.form(term), self.test(term).or_else(|| self.shifted(term))) {
            (_, Some(leaf)) => leaf,
            (Form::Constant(bits), _) => Node::Constant(f64::from_bits(*bits)),
            (Form::Variable(index), _) => Node::Variable(self.layout.fields[*index]),
            (Form::Apply(op, operands), _) => deep(|| match Long::new(term, is_tail, self) {
                Some(long) => {
                    cost += COSTLY;
                    Node::Long(long.into())
                }
                None => self.operation(*op, self.terms.type_of(term), operands, &mut cost),
            }),
        };
        let routine = self.add(node);
        if cost > COSTLY {
            return (self.add_cache(term, routine), CACHED_COST);
        }
        self.done.insert(term, (routine, cost));
        (routine, cost)
    }

    fn operation(&mut self, op: Op, of_type: Type, operands: &[Term], cost: &mut usize) -> Node {
        let mut routines: Vec<Routine> = Vec::new();
        for (position, &operand) in operands.iter().enumerate() {
            let (routine, own) = self.with_cost(operand, op == Op::If && position == 2);
            match self.both_at_once(op, routines.last().copied(), routine).zip(routines.last_mut()) {
                Some((both, last)) => *last = both,
                None => {
                    routines.push(routine);
                    *cost += own;
                }
            }
        }
        match (op, &routines[..]) {
            (Op::And | Op::Or, &[only]) => self.code.nodes[only].clone(),
            (Op::And | Op::Or, _) => Node::Until(f64::from(op == Op::Or), routines.into()),
            (Op::If, &[condition, then, otherwise]) => Node::If([condition, then, otherwise]),
            (_, &[only]) => Node::Unary(op, of_type, only),
            _ => Node::Fold(op, of_type, routines[0], routines[1..].into()),
        }
    }

    /// One node for the conjunction of two tests of different bits of one word, or for a disjunction of tests.
    fn both_at_once(&mut self, op: Op, first: Option<Routine>, second: Routine) -> Option<Routine> {
        match (op, &self.code.nodes[first?], &self.code.nodes[second]) {
            (Op::And, &Node::Matches { word, mask, bits }, &Node::Matches { word: same, mask: other, bits: more })
                if word == same && mask & other == 0 =>
            {
                Some(self.add(Node::Matches { word, mask: mask | other, bits: bits | more }))
            }
            (Op::Or, earlier, &Node::Matches { word, mask, bits }) => {
                let mut tests = match *earlier {
                    Node::Matches { word, mask, bits } => vec![(word, mask, bits)],
                    Node::AnyOf(ref tests) if tests.len() < MAX_ALTERNATIVES => tests.to_vec(),
                    _ => return None,
                };
                tests.push((word, mask, bits));
                Some(self.add(Node::AnyOf(tests.into())))
            }
            _ => None,
        }
    }

    /// A variable plus or minus an integer, if no value of its field makes that overflow.
    fn shifted(&self, term: Term) -> Option<Node> {
        let Form::Apply(op @ (Op::Plus | Op::Minus), operands) = self.terms.form(term) else { return None };
        let (&Form::Variable(index), &[_, by]) = (self.terms.form(operands[0]), &operands[..]) else { return None };
        let by = self.terms.number(by).filter(|_| self.terms.type_of(term) == Type::Int)? as i64;
        let field = self.layout.fields[index];
        let low = i32::try_from(i64::from(field.low) + if *op == Op::Plus { by } else { -by }).ok()?;
        low.checked_add_unsigned(field.mask).map(|_| Node::Variable(Field { low, ..field }))
    }

    /// A comparison of a variable with an integer, as a test of its field.
    fn test(&self, term: Term) -> Option<Node> {
        let Form::Apply(op, operands) = self.terms.form(term) else { return None };
        let (&Form::Variable(index), &[_, bound]) = (self.terms.form(operands[0]), &operands[..]) else { return None };
        let field = self.layout.fields[index];
        let bound = self.terms.number(bound).filter(|_| self.terms.type_of(bound) != Type::Real && field.len() < 31)?;
        let raw = bound as i64 - i64::from(field.low);
        let size = i64::from(field.mask) + 1;
        let (first, end) = match op {
            Op::Equal if (0..size).contains(&raw) => {
                return Some(Node::Matches { word: field.word, mask: field.bits(), bits: field.encode(bound as i32) });
            }
            Op::Unequal if (0..size).contains(&raw) => {
                return Some(Node::Within { field, first: raw as u32 + 1, count: u32::MAX });
            }
            Op::Less => (0, raw),
            Op::AtMost => (0, raw + 1),
            Op::Greater => (raw + 1, size),
            Op::AtLeast => (raw, size),
            _ => return None,
        };
        let first = first.clamp(0, size);
        let end = end.clamp(0, size);
        Some(Node::Within { field, first: first as u32, count: (end - first) as u32 })
    }
}
