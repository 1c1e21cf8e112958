//! Very long terms, such as a label that lists thousands of states. An index finds the few operands that count.

use super::code::{Code, Compiler, Machine, Routine};
use super::index::{Cover, Index, Test};
use crate::expression::ast::{Op, Type};
use crate::expression::terms::{Form, Term, Terms};

/// Shorter terms are evaluated operand by operand.
const LONG: usize = 48;
/// An index must spare a look at all but one operand in this many.
const GAIN: usize = 4;

#[derive(Clone)]
enum Kind {
    /// `&` stops at the first 0, and `|` at the first 1.
    Until(f64),
    Sum(Type),
    /// The operands are the conditions of a chain of `? :`. These are their values, and then the last one.
    First(Box<[Routine]>),
}

#[derive(Clone)]
pub struct Long {
    kind: Kind,
    operands: Box<[Routine]>,
    index: Index,
}

/// The conditions of a chain of `? :`, and its values.
fn chain(terms: &Terms, mut term: Term) -> (Vec<Term>, Vec<Term>) {
    let mut conditions = Vec::new();
    let mut values = Vec::new();
    while let Form::Apply(Op::If, operands) = terms.form(term) {
        conditions.push(operands[0]);
        values.push(operands[1]);
        term = operands[2];
    }
    values.push(term);
    (conditions, values)
}

/// Where an operand of `op` is not neutral.
fn cases(terms: &Terms, op: Op, operand: Term) -> Vec<Vec<Test>> {
    match (op, terms.form(operand)) {
        (Op::And, _) => Cover::cases_against(terms, operand),
        (Op::Plus, Form::Apply(Op::If, parts)) if *terms.form(parts[2]) == Form::Constant(0) => {
            Cover::new(terms, parts[0]).cases
        }
        (Op::Plus, Form::Constant(0)) => Vec::new(),
        (Op::Plus, _) => vec![Vec::new()],
        _ => Cover::new(terms, operand).cases,
    }
}

impl Long {
    /// `None` unless the term is long, and an index pays. With `is_tail`, it ends a chain for which none did.
    pub fn new(term: Term, is_tail: bool, compiler: &mut Compiler) -> Option<Self> {
        let terms = compiler.terms;
        let (op, (operands, values)) = match terms.form(term) {
            Form::Apply(Op::If, _) if terms.height(term) >= LONG && !is_tail => (Op::If, chain(terms, term)),
            Form::Apply(op @ (Op::And | Op::Or | Op::Plus), operands) if operands.len() >= LONG => {
                (*op, (operands.to_vec(), Vec::new()))
            }
            _ => return None,
        };
        if operands.len() < LONG {
            return None;
        }
        let numbered = |(number, &operand)| cases(terms, op, operand).into_iter().map(move |tests| (number, tests));
        let index = Index::new((0..).zip(&operands).flat_map(numbered).collect(), compiler);
        if index.breadth() * GAIN > operands.len() {
            return None;
        }
        let mut compile = |all: Vec<Term>| all.into_iter().map(|term| compiler.compile(term)).collect();
        let kind = match op {
            Op::If => Kind::First(compile(values)),
            Op::Plus => Kind::Sum(terms.type_of(term)),
            _ => Kind::Until(f64::from(op == Op::Or)),
        };
        Some(Self { kind, operands: compile(operands), index })
    }

    #[inline(never)]
    pub fn value(&self, code: &Code, state: &[u64], machine: &mut Machine) -> f64 {
        let mut found = machine.spare_lists.pop().unwrap_or_default();
        self.index.find(code, state, machine, &mut found);
        let mut operands = found.iter().map(|&number| self.operands[number as usize]);
        let value = match self.kind {
            Kind::Until(decisive) => {
                let is_decided = operands.any(|operand| code.value(operand, state, machine) == decisive);
                if is_decided { decisive } else { 1.0 - decisive }
            }
            Kind::Sum(of_type) => {
                // The zeros that are left out would change nothing but the sign of a zero.
                let mut sum = if found.len() == self.operands.len() { -0.0 } else { 0.0 };
                for operand in operands {
                    let next = code.arithmetic.binary(Op::Plus, of_type, sum, code.value(operand, state, machine));
                    sum = machine.checked(next);
                }
                sum
            }
            Kind::First(ref values) => {
                let first = operands.position(|condition| code.holds(condition, state, machine));
                code.value(values[first.map_or(self.operands.len(), |first| found[first] as usize)], state, machine)
            }
        };
        found.clear();
        machine.spare_lists.push(found);
        value
    }
}
