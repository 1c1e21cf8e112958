//! A choice seen through a partition: its mass into each class.

use super::Equivalence;
use super::partition::Block;
use crate::model::{Choice, Sparse, State, ValueId};
use crate::number::{self, Sum};

/// What a row is projected onto: the blocks of a partition, or the states of a quotient.
pub trait Class: Copy + Eq {
    /// Steps that lead here do not count.
    const HIDDEN: Self;

    fn number(self) -> u32;
}

impl Class for Block {
    const HIDDEN: Self = Self::NONE;

    fn number(self) -> u32 {
        self.0
    }
}

impl Class for State {
    const HIDDEN: Self = Self::NONE;

    fn number(self) -> u32 {
        self.0
    }
}

#[derive(Clone, Copy)]
pub struct Mass<C = State> {
    pub class: C,
    /// The value's id if it stands in the model as it is, else `ValueId::NONE`.
    pub id: ValueId,
    sum: Sum,
}

impl<C> Mass<C> {
    #[inline]
    pub fn value(&self) -> f64 {
        self.sum.value()
    }
}

#[inline]
pub fn same_masses<C: Class>(a: &[Mass<C>], b: impl ExactSizeIterator<Item = (C, f64)>) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, (class, value))| a.class == class && number::equal(a.value(), value))
}

/// Rows up to this length find their classes by scanning, longer ones by hashing.
const SHORT_ROW: usize = 8;

#[derive(Default)]
pub struct Projector<C = State> {
    masses: Vec<Mass<C>>,
    /// Open addressing: positions in `masses`.
    slots: Vec<u32>,
}

impl<C: Class> Projector<C> {
    /// The masses of a row whose targets are classes, in no particular order.
    #[inline]
    pub fn project(
        &mut self,
        row: impl ExactSizeIterator<Item = (C, ValueId)>,
        values: &[f64],
        equivalence: Equivalence,
    ) -> &mut [Mass<C>] {
        let is_long = row.len() > SHORT_ROW;
        if is_long {
            self.slots.clear();
            self.slots.resize((2 * row.len()).next_power_of_two(), u32::MAX);
        }
        self.masses.clear();
        for (class, id) in row {
            if class == C::HIDDEN {
                continue;
            }
            let value = values[id];
            let position =
                if is_long { self.claim(class) } else { self.masses.iter().position(|mass| mass.class == class) };
            match position {
                Some(position) => {
                    self.masses[position].sum.add(value);
                    self.masses[position].id = ValueId::NONE;
                }
                None => self.masses.push(Mass { class, id, sum: Sum::of(value) }),
            }
        }
        if equivalence == Equivalence::WeakProbabilities {
            let leaving = number::sum(self.masses.iter().map(Mass::value));
            for mass in self.masses.iter_mut().filter(|_| number::tidy(leaving) != 1.0) {
                *mass = Mass { class: mass.class, id: ValueId::NONE, sum: Sum::of(mass.value() / leaving) };
            }
        }
        &mut self.masses
    }

    /// The masses of one of the choices of `state`, by class. A weak equivalence hides the state's own.
    #[inline]
    pub fn project_sorted(
        &mut self,
        sparse: &Sparse,
        class_of: &[C],
        equivalence: Equivalence,
        state: State,
        choice: Choice,
    ) -> &[Mass<C>] {
        let hidden = if equivalence == Equivalence::Strong { C::HIDDEN } else { class_of[state] };
        let class = |target: State| if class_of[target] == hidden { C::HIDDEN } else { class_of[target] };
        let row = sparse.row(choice).iter().map(|step| (class(step.target), step.value));
        let masses = self.project(row, &sparse.values, equivalence);
        masses.sort_unstable_by_key(|mass| mass.class.number());
        masses
    }

    /// The position of the class's mass. If it has none, the next position is reserved for it.
    #[inline]
    fn claim(&mut self, class: C) -> Option<usize> {
        let mask = self.slots.len() - 1;
        let mut slot = (u64::from(class.number()).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize & mask;
        while let Some(mass) = self.masses.get(self.slots[slot] as usize) {
            if mass.class == class {
                return Some(self.slots[slot] as usize);
            }
            slot = (slot + 1) & mask;
        }
        self.slots[slot] = self.masses.len() as u32;
        None
    }
}
