//! A choice seen through a partition: its mass into each class.

use super::Equivalence;
use crate::model::{Choice, Sparse, State, ValueId};
use crate::number::{self, Sum};

#[derive(Clone, Copy)]
pub struct Mass {
    pub class: State,
    /// The value's id if it stands in the model as it is, else `ValueId::NONE`.
    pub id: ValueId,
    sum: Sum,
}

impl Mass {
    #[inline]
    pub fn value(&self) -> f64 {
        self.sum.value()
    }
}

/// Rows up to this length find their classes by scanning, longer ones by hashing.
const SHORT_ROW: usize = 8;

#[derive(Default)]
pub struct Lifter {
    masses: Vec<Mass>,
    /// Open addressing: positions in `masses`.
    slots: Vec<u32>,
}

impl Lifter {
    /// The masses of one of the choices of `state`, in no particular order, as the equivalence sees them.
    #[inline]
    pub fn lift(
        &mut self,
        sparse: &Sparse,
        class_of: &[State],
        equivalence: Equivalence,
        state: State,
        choice: Choice,
    ) -> &mut [Mass] {
        let row = sparse.row(choice);
        let hidden = if equivalence == Equivalence::Strong { State::NONE } else { class_of[state] };
        let is_long = row.len() > SHORT_ROW;
        if is_long {
            self.slots.clear();
            self.slots.resize((2 * row.len()).next_power_of_two(), u32::MAX);
        }
        self.masses.clear();
        for transition in row {
            let (class, value) = (class_of[transition.target], sparse.values[transition.value]);
            if class == hidden {
                continue;
            }
            let position =
                if is_long { self.claim(class) } else { self.masses.iter().position(|mass| mass.class == class) };
            match position {
                Some(position) => {
                    self.masses[position].sum.add(value);
                    self.masses[position].id = ValueId::NONE;
                }
                None => self.masses.push(Mass { class, id: transition.value, sum: Sum::of(value) }),
            }
        }
        if equivalence == Equivalence::WeakProbabilities {
            let leaving = number::sum(self.masses.iter().map(Mass::value));
            for mass in self.masses.iter_mut().filter(|_| leaving != 1.0) {
                *mass = Mass { class: mass.class, id: ValueId::NONE, sum: Sum::of(mass.value() / leaving) };
            }
        }
        &mut self.masses
    }

    /// The position of the class's mass. If it has none, the next position is reserved for it.
    #[inline]
    fn claim(&mut self, class: State) -> Option<usize> {
        let mask = self.slots.len() - 1;
        let mut slot = (u64::from(class.0).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 32) as usize & mask;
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
