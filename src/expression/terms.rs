//! Typed expressions over variables, each stored once, with their constant parts folded.
//!
//! A formula that is used twice is one term, so formulas that would explode if written out stay small.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::ast::{Op, Type, Value};
use super::deep;
use super::meaning::{Undefined, type_of};
use crate::arithmetic::Arithmetic;

/// A term, by its place in its [`Terms`]. Equal terms have the same place.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Term(u32);

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub enum Form {
    /// The bits of its number.
    Constant(u64),
    Variable(usize),
    /// An operation with more than two operands goes from left to right.
    Apply(Op, Arc<[Term]>),
}

#[derive(Debug, Clone)]
struct Made {
    form: Form,
    of_type: Type,
    support: Arc<[usize]>,
    height: usize,
    can_fail: bool,
    /// For an integer: no value that it takes lies outside.
    range: Range,
}

/// The least and the greatest value, in a type that no operation on two 32-bit integers overflows.
type Range = [i64; 2];
const ANY_INTEGER: Range = [i32::MIN as i64, i32::MAX as i64];

#[derive(Debug, Clone, Default)]
pub struct Terms {
    /// That of its constants. It must be set before there are any.
    pub arithmetic: Arithmetic,
    entries: Vec<Made>,
    known: FxHashMap<(Form, Type), Term>,
    /// The declared ranges, by variable.
    ranges: Vec<Range>,
}

impl Terms {
    fn entry(&self, term: Term) -> &Made {
        &self.entries[term.0 as usize]
    }

    pub fn form(&self, term: Term) -> &Form {
        &self.entry(term).form
    }

    pub fn type_of(&self, term: Term) -> Type {
        self.entry(term).of_type
    }

    /// The variables that occur in it, ascending.
    pub fn support(&self, term: Term) -> &[usize] {
        &self.entry(term).support
    }

    pub fn height(&self, term: Term) -> usize {
        self.entry(term).height
    }

    /// Gives the next variable its range. That must come before any term that uses it is made.
    pub fn declare(&mut self, range: &std::ops::RangeInclusive<i32>) {
        self.ranges.push([*range.start(), *range.end()].map(i64::from));
    }

    /// Whether it may be undefined, or overflow, for some values within the variables' ranges.
    pub fn can_fail(&self, term: Term) -> bool {
        self.entry(term).can_fail
    }

    /// False if it is an integer that is never below 0.
    pub fn can_be_negative(&self, term: Term) -> bool {
        self.type_of(term) != Type::Int || self.entry(term).range[0] < 0
    }

    /// For an integer: no value that it takes lies outside.
    pub fn range(&self, term: Term) -> Range {
        self.entry(term).range
    }

    /// How many `parts` it has.
    pub fn arity(&self, op: Op, term: Term) -> usize {
        match self.form(term) {
            Form::Apply(own, operands) if *own == op => operands.len(),
            _ => 1,
        }
    }

    /// Its number, if it is a constant.
    pub fn number(&self, term: Term) -> Option<f64> {
        if let Form::Constant(bits) = self.form(term) { Some(f64::from_bits(*bits)) } else { None }
    }

    /// The operands of a term with this operator, or else the term itself.
    pub fn parts(&self, op: Op, term: Term) -> Vec<Term> {
        match self.form(term) {
            Form::Apply(own, operands) if *own == op => operands.to_vec(),
            _ => vec![term],
        }
    }

    /// Why a term without variables is no constant.
    pub fn fault(&self, mut term: Term) -> Undefined {
        while let Form::Apply(op, operands) = self.form(term) {
            match operands.iter().find(|&&operand| self.number(operand).is_none()) {
                Some(&inner) => term = inner,
                None => {
                    return self.compute(*op, self.type_of(term), operands).and_then(Result::err).unwrap_or_default();
                }
            }
        }
        "it depends on a variable"
    }

    pub fn constant(&mut self, value: Value) -> Term {
        self.intern(Form::Constant(value.real().to_bits()), value.of_type())
    }

    pub fn truth(&mut self, truth: bool) -> Term {
        self.constant(Value::Bool(truth))
    }

    pub fn variable(&mut self, index: usize, of_type: Type) -> Term {
        self.intern(Form::Variable(index), of_type)
    }

    /// The same number with the type `double`.
    pub fn real(&mut self, term: Term) -> Term {
        let one = self.constant(Value::Real(1.0));
        if self.type_of(term) == Type::Int { self.apply(Op::Times, vec![term, one]) } else { term }
    }

    /// An operation on operands whose types fit it. `&` and `|` take any number of them.
    pub fn apply(&mut self, op: Op, mut operands: Vec<Term>) -> Term {
        let types: Vec<Type> = operands.iter().map(|&operand| self.type_of(operand)).collect();
        let of_type = type_of(op, &types).expect("the operands have been checked");
        match (op, &operands[..]) {
            (Op::And | Op::Or, _) => return self.connect(op, operands),
            (Op::Implies, &[premise, conclusion]) => {
                let unless = self.apply(Op::Not, vec![premise]);
                return self.connect(Op::Or, vec![unless, conclusion]);
            }
            (Op::If, &[condition, then, otherwise]) => {
                let is_idle = then == otherwise && !self.can_fail(condition);
                if let Some(truth) = self.number(condition).or(is_idle.then_some(1.0)) {
                    let taken = if truth != 0.0 { then } else { otherwise };
                    return if of_type == Type::Real { self.real(taken) } else { taken };
                }
            }
            (Op::Min | Op::Max, &[only]) => return only,
            (Op::Not, &[inner]) if matches!(self.form(inner), Form::Apply(Op::Not, _)) => {
                return self.parts(Op::Not, inner)[0];
            }
            _ => {
                let leading = operands.iter().take_while(|&&operand| self.number(operand).is_some()).count();
                if (leading > 1 || leading == operands.len())
                    && let Some(Ok(number)) = self.compute(op, of_type, &operands[..leading])
                {
                    operands.splice(..leading, [self.constant(Value::of(of_type, number))]);
                    if operands.len() == 1 {
                        return operands[0];
                    }
                }
            }
        }
        self.intern(Form::Apply(op, operands.into()), of_type)
    }

    /// `None` unless all operands are constants.
    fn compute(&self, op: Op, of_type: Type, operands: &[Term]) -> Option<Result<f64, Undefined>> {
        let numbers: Vec<f64> = operands.iter().map(|&operand| self.number(operand)).collect::<Option<_>>()?;
        Some(match numbers[..] {
            [only] => self.arithmetic.unary(op, of_type, only),
            _ => numbers[1..]
                .iter()
                .try_fold(numbers[0], |so_far, &next| self.arithmetic.binary(op, of_type, so_far, next)),
        })
    }

    /// `&` or `|`, flattened. What is evaluated before a constant decides it stays only if it can fail.
    fn connect(&mut self, op: Op, operands: Vec<Term>) -> Term {
        let decisive = self.truth(op == Op::Or);
        let neutral = self.truth(op == Op::And);
        let mut kept: Vec<Term> = operands.into_iter().flat_map(|operand| self.parts(op, operand)).collect();
        kept.retain(|&operand| operand != neutral);
        if let Some(position) = kept.iter().position(|&operand| operand == decisive) {
            kept.truncate(position + 1);
            if !kept.iter().any(|&operand| self.can_fail(operand)) {
                return decisive;
            }
        }
        match kept[..] {
            [] => neutral,
            [only] => only,
            _ => self.intern(Form::Apply(op, kept.into()), Type::Bool),
        }
    }

    /// For an operation on integers. `None` if it, or a step on the way, can overflow.
    fn range_of(&self, op: Op, operands: &[Term]) -> Option<Range> {
        let range = |operand: Term| self.entry(operand).range;
        let fits = |range: Range| (range[0] >= ANY_INTEGER[0] && range[1] <= ANY_INTEGER[1]).then_some(range);
        let step = |[a, b]: Range, &next: &Term| {
            let [c, d] = range(next);
            let products = [a * c, a * d, b * c, b * d];
            fits(match op {
                Op::Plus => [a + c, b + d],
                Op::Minus => [a - d, b - c],
                Op::Times => [products.into_iter().min()?, products.into_iter().max()?],
                Op::Min => [a.min(c), b.min(d)],
                Op::Max => [a.max(c), b.max(d)],
                Op::Mod => [0, (d - 1).max(0)],
                _ => [a.min(c), b.max(d)],
            })
        };
        match op {
            Op::Plus | Op::Minus | Op::Times | Op::Min | Op::Max | Op::Mod => {
                operands[1..].iter().try_fold(range(operands[0]), step)
            }
            Op::If => step(range(operands[1]), &operands[2]),
            Op::Negate => fits([-range(operands[0])[1], -range(operands[0])[0]]),
            _ => Some(ANY_INTEGER),
        }
    }

    fn intern(&mut self, form: Form, of_type: Type) -> Term {
        let key = (form, of_type);
        if let Some(&term) = self.known.get(&key) {
            return term;
        }
        let mut entry = Made {
            form: key.0.clone(),
            of_type,
            support: Arc::default(),
            height: 0,
            can_fail: false,
            range: ANY_INTEGER,
        };
        match &key.0 {
            Form::Constant(bits) => entry.range = [f64::from_bits(*bits) as i64; 2],
            Form::Variable(index) => {
                entry.support = [*index].into();
                entry.range = self.ranges.get(*index).copied().unwrap_or(ANY_INTEGER);
            }
            Form::Apply(op, operands) => {
                let mut support: Vec<usize> =
                    operands.iter().flat_map(|&operand| self.support(operand)).copied().collect();
                support.sort();
                support.dedup();
                let same =
                    operands.iter().map(|&operand| &self.entry(operand).support).find(|own| own.len() == support.len());
                entry.support = same.cloned().unwrap_or_else(|| support.into());
                entry.height = 1 + operands.iter().map(|&operand| self.height(operand)).max().unwrap_or(0);
                let is_partial = match op {
                    Op::Mod => self.number(operands[1]).is_none_or(|divisor| divisor <= 0.0),
                    Op::Power | Op::Floor | Op::Ceil | Op::Round => of_type == Type::Int,
                    _ => entry.support.is_empty(),
                };
                let range = if of_type == Type::Int { self.range_of(*op, operands) } else { Some(ANY_INTEGER) };
                entry.range = range.unwrap_or(ANY_INTEGER);
                entry.can_fail =
                    is_partial || range.is_none() || operands.iter().any(|&operand| self.can_fail(operand));
            }
        }
        let term = Term(self.entries.len() as u32);
        self.entries.push(entry);
        self.known.insert(key, term);
        term
    }
}

/// Puts terms in the place of variables, all at once.
#[derive(Default)]
pub struct Substitution {
    replacements: FxHashMap<usize, Term>,
    done: FxHashMap<Term, Term>,
}

impl Substitution {
    pub fn new(replacements: impl IntoIterator<Item = (usize, Term)>) -> Self {
        Self { replacements: replacements.into_iter().collect(), done: FxHashMap::default() }
    }

    /// How many terms it has rebuilt.
    pub fn work(&self) -> usize {
        self.done.len()
    }

    pub fn apply(&mut self, terms: &mut Terms, term: Term) -> Term {
        if !terms.support(term).iter().any(|variable| self.replacements.contains_key(variable)) {
            return term;
        }
        match (terms.form(term).clone(), self.done.get(&term)) {
            (_, Some(&done)) => done,
            (Form::Apply(op, operands), _) => {
                let operands = deep(|| operands.iter().map(|&operand| self.apply(terms, operand)).collect());
                let done = terms.apply(op, operands);
                self.done.insert(term, done);
                done
            }
            (Form::Variable(index), _) => self.replacements[&index],
            (Form::Constant(_), _) => term,
        }
    }
}
