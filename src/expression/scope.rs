//! The names that a PRISM source defines, which its properties can use too.

use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use super::ast::{Type, Value};
use super::terms::{Term, Terms};

#[derive(Debug, Clone)]
pub struct Declared {
    pub name: String,
    pub of_type: Type,
    /// A boolean has 0 and 1.
    pub range: RangeInclusive<i32>,
}

impl Declared {
    pub fn value(&self, number: i32) -> Value {
        Value::of(self.of_type, number.into())
    }

    /// How many values it has.
    pub fn size(&self) -> u64 {
        u64::from(self.range.end().abs_diff(*self.range.start())) + 1
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Meaning {
    Term(Term),
    /// A constant that has no value, and that the model does not need.
    Undefined(Type),
}

#[derive(Debug, Clone, Default)]
pub struct Scope {
    pub terms: Terms,
    pub variables: Vec<Declared>,
    /// Constants and formulas.
    pub names: FxHashMap<String, Meaning>,
    pub labels: Vec<(String, Term)>,
}

impl Scope {
    pub fn label(&self, name: &str) -> Option<Term> {
        self.labels.iter().find(|label| label.0 == name).map(|label| label.1)
    }

    pub fn variable(&mut self, index: usize) -> Term {
        self.terms.variable(index, self.variables[index].of_type)
    }

    /// The constant that a variable has as this value.
    pub fn value(&mut self, index: usize, number: i32) -> Term {
        self.terms.constant(self.variables[index].value(number))
    }
}
