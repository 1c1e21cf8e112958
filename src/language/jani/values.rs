//! What expressions stand for, and the terms that JANI's operators need beyond PRISM's.

use std::rc::Rc;

use crate::expression::ast::{Op, Type, Value};
use crate::expression::meaning::Failure;
use crate::expression::terms::{Term, Terms};

/// The value of an expression, over the state that a step starts in.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Datum {
    Term(Term),
    /// A variable or an element of one, which has not been read yet.
    Cell(usize),
    /// Its elements have the same number of dimensions.
    Array(Rc<[Datum]>),
}

impl Datum {
    pub fn dimensions(&self) -> usize {
        match self {
            Self::Array(elements) => 1 + elements.first().map_or(0, Self::dimensions),
            _ => 0,
        }
    }
}

/// Operands must have the types that fit.
impl Terms {
    pub(super) fn integer(&mut self, number: i32) -> Term {
        self.constant(Value::Int(number))
    }

    /// `term op number`.
    pub(super) fn with(&mut self, term: Term, op: Op, number: i32) -> Term {
        let number = self.integer(number);
        self.apply(op, vec![term, number])
    }

    /// A term that stops the search in any state in which it is evaluated.
    pub(super) fn failure(&mut self, failure: Failure, of_type: Type) -> Term {
        let cause = self.integer(failure as i32);
        let term = self.apply(Op::Fail, vec![cause]);
        match of_type {
            Type::Int => term,
            Type::Real => self.real(term),
            Type::Bool | Type::Path => self.with(term, Op::Equal, 0),
        }
    }

    /// `? :`, or `&` or `|` where that is the same, since the analyses see further into those.
    pub(super) fn choose(&mut self, condition: Term, then: Term, otherwise: Term) -> Term {
        if then == self.truth(true) {
            self.apply(Op::Or, vec![condition, otherwise])
        } else if otherwise == self.truth(false) {
            self.apply(Op::And, vec![condition, then])
        } else {
            self.apply(Op::If, vec![condition, then, otherwise])
        }
    }

    /// PRISM's `=` tells the two zeros of the reals apart, and JANI's does not.
    pub(super) fn equal(&mut self, left: Term, right: Term) -> Term {
        if self.type_of(left) != Type::Real && self.type_of(right) != Type::Real {
            return self.apply(Op::Equal, vec![left, right]);
        }
        let both = [Op::AtMost, Op::AtLeast].map(|op| self.apply(op, vec![left, right]));
        self.apply(Op::And, both.into())
    }

    /// The value of two writes at once, which must agree.
    pub(super) fn agreed(&mut self, first: Term, second: Term) -> Term {
        if first == second {
            return first;
        }
        let is_same = self.equal(first, second);
        let clash = self.failure(Failure::Clash, self.type_of(first));
        self.apply(Op::If, vec![is_same, first, clash])
    }

    pub(super) fn round(&mut self, op: Op, number: Term) -> Term {
        if self.type_of(number) == Type::Int { number } else { self.apply(op, vec![number]) }
    }

    /// A real as an integer, which it must be.
    pub(super) fn whole(&mut self, number: Term) -> Term {
        let floor = self.round(Op::Floor, number);
        let is_whole = self.apply(Op::AtLeast, vec![floor, number]);
        let fraction = self.failure(Failure::Fraction, Type::Int);
        self.apply(Op::If, vec![is_whole, floor, fraction])
    }

    pub(super) fn truncate(&mut self, number: Term) -> Term {
        let is_negative = self.with(number, Op::Less, 0);
        let [up, down] = [Op::Ceil, Op::Floor].map(|op| self.round(op, number));
        self.apply(Op::If, vec![is_negative, up, down])
    }

    pub(super) fn sign(&mut self, number: Term) -> Term {
        let [is_negative, is_positive] = [Op::Less, Op::Greater].map(|op| self.with(number, op, 0));
        let [minus, zero, plus] = [-1, 0, 1].map(|sign| self.integer(sign));
        let otherwise = self.apply(Op::If, vec![is_positive, plus, zero]);
        self.apply(Op::If, vec![is_negative, minus, otherwise])
    }

    /// It has the sign of the divisor.
    pub(super) fn remainder(&mut self, left: Term, right: Term) -> Term {
        if self.type_of(left) == Type::Int && self.type_of(right) == Type::Int {
            return self.apply(Op::Mod, vec![left, right]);
        }
        let quotient = self.apply(Op::Divide, vec![left, right]);
        let times = self.apply(Op::Floor, vec![quotient]);
        let multiple = self.apply(Op::Times, vec![right, times]);
        self.apply(Op::Minus, vec![left, multiple])
    }

    /// Whether an integer is an index of an array of this length.
    pub(super) fn is_within(&mut self, index: Term, len: usize) -> Term {
        let [least, most] = self.range(index);
        // The failure of an index must show, whatever its range.
        let above = (least < 0 || self.can_fail(index)).then(|| self.with(index, Op::AtLeast, 0));
        let below = (most >= len as i64).then(|| self.with(index, Op::Less, len as i32));
        self.apply(Op::And, above.into_iter().chain(below).collect())
    }

    /// Zero if there are none.
    pub(super) fn sum(&mut self, operands: Vec<Term>) -> Term {
        match operands[..] {
            [] => self.constant(Value::Real(0.0)),
            [only] => only,
            _ => self.apply(Op::Plus, operands),
        }
    }

    pub(super) fn product(&mut self, mut factors: Vec<Term>) -> Term {
        let one = self.constant(Value::Real(1.0));
        factors.retain(|&factor| factor != one);
        match factors[..] {
            [] => one,
            [only] => only,
            _ => self.apply(Op::Times, factors),
        }
    }
}
