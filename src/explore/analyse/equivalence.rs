//! Proves that two terms have the same value in every state.
//!
//! Most that do have the same normal form. The rest are split on a variable, value by value, and parts that
//! come up again are recognised. Work is limited, so "no" can also mean "not proved".

use rustc_hash::{FxHashMap, FxHashSet};

use crate::expression::ast::{Op, Type};
use crate::expression::deep;
use crate::expression::scope::Scope;
use crate::expression::terms::{Form, Substitution, Term};

/// In terms rebuilt: for one question, and for all.
const WORK_EACH: usize = 200_000;
const WORK_IN_ALL: usize = 1_000_000;
/// A variable with more values than this is tried only around the constants that it is compared with, if that is all
/// that it is used for.
const FEW_VALUES: u64 = 8;

pub struct Prover<'a> {
    pub scope: &'a mut Scope,
    normal: FxHashMap<(Term, bool), Term>,
    answers: FxHashMap<[Term; 2], bool>,
    work: usize,
    limit: usize,
}

impl<'a> Prover<'a> {
    pub fn new(scope: &'a mut Scope) -> Self {
        Self { scope, normal: FxHashMap::default(), answers: FxHashMap::default(), work: 0, limit: 0 }
    }

    /// The term with the operands of `&`, `|`, `+`, `*`, `min`, `max` and `=` flattened and sorted.
    pub fn normal(&mut self, term: Term) -> Term {
        self.normal_within(term, self.scope.terms.type_of(term) == Type::Real)
    }

    /// Regrouping reals changes their rounding. That is harmless in a probability or reward, and not in a comparison.
    fn normal_within(&mut self, term: Term, may_round: bool) -> Term {
        let Form::Apply(mut op, operands) = self.scope.terms.form(term).clone() else { return term };
        if let Some(&known) = self.normal.get(&(term, may_round)) {
            return known;
        }
        let of_type = self.scope.terms.type_of(term);
        let passes_on = may_round && of_type == Type::Real && matches!(op, Op::Plus | Op::Times | Op::Divide | Op::If);
        let mut operands: Vec<Term> =
            deep(|| operands.iter().map(|&operand| self.normal_within(operand, passes_on)).collect());
        let terms = &mut self.scope.terms;
        let regroups = match op {
            Op::Plus | Op::Times => of_type == Type::Int || may_round,
            _ => matches!(op, Op::And | Op::Or | Op::Min | Op::Max),
        };
        if regroups {
            operands = operands.into_iter().flat_map(|operand| terms.parts(op, operand)).collect();
        }
        if regroups || operands.len() == 2 && matches!(op, Op::Plus | Op::Times | Op::Equal | Op::Unequal | Op::Iff) {
            operands.sort_by_key(|&operand| (terms.number(operand).is_none(), operand));
        }
        match op {
            Op::And | Op::Or => operands.dedup(),
            Op::Greater | Op::AtLeast => {
                op = if op == Op::Greater { Op::Less } else { Op::AtMost };
                operands.reverse();
            }
            _ => {}
        }
        let normal = terms.apply(op, operands);
        self.work += 1;
        self.normal.insert((term, may_round), normal);
        normal
    }

    pub fn are_equal(&mut self, first: Term, second: Term) -> bool {
        let pair = [first, second].map(|term| self.normal(term));
        self.limit = (self.work + WORK_EACH).min(WORK_IN_ALL);
        self.split(pair)
    }

    /// Whether the term's value is the same whatever the variable's.
    pub fn is_independent(&mut self, term: Term, variable: usize) -> bool {
        let low = self.scope.value(variable, *self.scope.variables[variable].range.start());
        let fixed = Substitution::new([(variable, low)]).apply(&mut self.scope.terms, term);
        self.are_equal(term, fixed)
    }

    fn split(&mut self, pair: [Term; 2]) -> bool {
        if pair[0] == pair[1] {
            return true;
        } else if let Some(&answer) = self.answers.get(&pair) {
            return answer;
        }
        let Some(&variable) = pair.iter().filter_map(|&term| self.scope.terms.support(term).first()).min() else {
            return false;
        };
        let answer = self.telling_values(pair, variable).all(|value| {
            let mut fixing = Substitution::new([(variable, self.scope.value(variable, value))]);
            let fixed = pair.map(|term| fixing.apply(&mut self.scope.terms, term)).map(|term| self.normal(term));
            self.work += 1 + fixing.work();
            self.work <= self.limit && deep(|| self.split(fixed))
        });
        self.answers.insert(pair, answer);
        answer
    }

    /// Values of the variable among which the terms do all that they can.
    fn telling_values(&self, pair: [Term; 2], variable: usize) -> Box<dyn Iterator<Item = i32>> {
        let terms = &self.scope.terms;
        let declared = &self.scope.variables[variable];
        let range = declared.range.clone();
        if declared.size() <= FEW_VALUES {
            return Box::new(range);
        }
        let mut waiting = pair.to_vec();
        let mut seen = FxHashSet::default();
        let mut values = vec![*range.start()];
        while let Some(term) = waiting.pop() {
            if terms.support(term).binary_search(&variable).is_err() || !seen.insert(term) {
                continue;
            }
            let Form::Apply(op, operands) = terms.form(term) else { return Box::new(range) };
            let is_bare = operands.iter().any(|&operand| *terms.form(operand) == Form::Variable(variable));
            match operands.iter().find_map(|&operand| terms.number(operand)) {
                Some(bound) if is_bare && matches!(op, Op::Equal | Op::Unequal | Op::Less | Op::AtMost) => {
                    values.extend([0.0, 1.0].map(|step| (bound.floor() + step) as i32));
                }
                _ => waiting.extend_from_slice(operands),
            }
        }
        values.retain(|value| range.contains(value));
        values.sort_unstable();
        values.dedup();
        Box::new(values.into_iter())
    }
}
