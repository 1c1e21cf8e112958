//! A choice seen through a partition: its mass into each class.

use super::Equivalence;
use crate::model::{Choice, Sparse, State, Transition, ValueId};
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

#[inline]
pub fn same_masses(a: &[Mass], b: impl ExactSizeIterator<Item = (State, f64)>) -> bool {
    a.len() == b.len() && a.iter().zip(b).all(|(a, (class, value))| a.class == class && number::equal(a.value(), value))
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
    /// The masses of a row whose targets are classes, in no particular order. Steps to `State::NONE` are hidden.
    #[inline]
    pub fn lift(
        &mut self,
        row: impl ExactSizeIterator<Item = Transition>,
        values: &[f64],
        equivalence: Equivalence,
    ) -> &mut [Mass] {
        let is_long = row.len() > SHORT_ROW;
        if is_long {
            self.slots.clear();
            self.slots.resize((2 * row.len()).next_power_of_two(), u32::MAX);
        }
        self.masses.clear();
        for transition in row {
            let (class, value) = (transition.target, values[transition.value]);
            if class == State::NONE {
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
            for mass in self.masses.iter_mut().filter(|_| number::tidy(leaving) != 1.0) {
                *mass = Mass { class: mass.class, id: ValueId::NONE, sum: Sum::of(mass.value() / leaving) };
            }
        }
        &mut self.masses
    }

    /// The masses of one of the choices of `state`, by class. A weak equivalence hides the state's own.
    #[inline]
    pub fn lift_sorted(
        &mut self,
        sparse: &Sparse,
        class_of: &[State],
        equivalence: Equivalence,
        state: State,
        choice: Choice,
    ) -> &[Mass] {
        let hidden = if equivalence == Equivalence::Strong { State::NONE } else { class_of[state] };
        let class = |target: State| if class_of[target] == hidden { State::NONE } else { class_of[target] };
        let row = sparse.row(choice).iter().map(|step| Transition { target: class(step.target), ..*step });
        let masses = self.lift(row, &sparse.values, equivalence);
        masses.sort_unstable_by_key(|mass| mass.class);
        masses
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
