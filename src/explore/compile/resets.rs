//! Sets dead variables to the low ends of their ranges.

use super::layout::{Field, Layout};
use crate::explore::analyse::dead::Dead;

pub struct Resets {
    /// For each counter, the dead bits at each of its values.
    counters: Vec<(Field, Vec<u64>)>,
}

impl Resets {
    pub fn new(dead: &[Dead], layout: &Layout) -> Self {
        let masks =
            |dead: &Dead| dead.variables.iter().flat_map(|variables| layout.mask(variables.iter().copied())).collect();
        Self { counters: dead.iter().map(|dead| (layout.fields[dead.counter], masks(dead))).collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.counters.is_empty()
    }

    /// One counter after the other, since each of two variables may be dead only while the other has its value.
    #[inline(always)]
    pub fn apply(&self, state: &mut [u64], cleared: &mut [u64]) {
        for (counter, masks) in &self.counters {
            let mask = &masks[counter.raw(state) as usize * state.len()..];
            for ((word, mask), cleared) in state.iter_mut().zip(mask).zip(&mut *cleared) {
                *cleared |= *word & mask;
                *word &= !mask;
            }
        }
    }
}
