//! Rationals, each stored once. Models have few, so their sums and products are remembered too.

use dashu_ratio::RBig;
use indexmap::IndexSet;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::model::ValueId;

/// A rational, by its place in the [`Numbers`]. Equal rationals have the same place.
pub type Number = ValueId;

pub const ZERO: Number = ValueId(0);
pub const ONE: Number = ValueId(1);
pub const TWO: Number = ValueId(2);

#[derive(Clone)]
pub struct Numbers {
    list: IndexSet<RBig, FxBuildHasher>,
    results: FxHashMap<(char, Number, Number), Number>,
}

impl Numbers {
    pub fn new() -> Self {
        Self { list: (0u8..=2).map(RBig::from).collect(), results: FxHashMap::default() }
    }

    pub fn intern(&mut self, value: RBig) -> Number {
        Number::new(self.list.insert_full(value).0)
    }

    pub fn iter(&self) -> impl ExactSizeIterator<Item = &RBig> {
        self.list.iter()
    }

    pub fn add(&mut self, a: Number, b: Number) -> Number {
        match (a, b) {
            (ZERO, other) | (other, ZERO) => other,
            _ => self.result('+', a, b, |a, b| a + b),
        }
    }

    pub fn subtract(&mut self, a: Number, b: Number) -> Number {
        if a == b { ZERO } else { self.result('-', a, b, |a, b| a - b) }
    }

    pub fn multiply(&mut self, a: Number, b: Number) -> Number {
        match (a, b) {
            (ONE, other) | (other, ONE) => other,
            _ => self.result('*', a, b, |a, b| a * b),
        }
    }

    /// The divisor must not be zero.
    pub fn divide(&mut self, a: Number, b: Number) -> Number {
        if a == ZERO || b == ONE { a } else { self.result('/', a, b, |a, b| a / b) }
    }

    pub fn sum(&mut self, terms: impl IntoIterator<Item = Number>) -> Number {
        terms.into_iter().fold(ZERO, |sum, term| self.add(sum, term))
    }

    pub fn is_at_most(&self, a: Number, b: Number) -> bool {
        a == b || self[a] < self[b]
    }

    fn result(&mut self, operator: char, a: Number, b: Number, compute: fn(&RBig, &RBig) -> RBig) -> Number {
        if let Some(&known) = self.results.get(&(operator, a, b)) {
            return known;
        }
        let result = self.intern(compute(&self[a], &self[b]));
        self.results.insert((operator, a, b), result);
        result
    }
}

impl std::ops::Index<Number> for Numbers {
    type Output = RBig;

    fn index(&self, number: Number) -> &RBig {
        &self.list[number.index()]
    }
}
