//! States, sorted by a number that each has.

use std::ops::Range;

use crate::model::State;

pub struct Buckets {
    states: Vec<State>,
    starts: Vec<u32>,
}

impl Buckets {
    /// `numbers` has one for each state. A state whose number is not below `count` is in no bucket.
    pub fn new(count: usize, numbers: impl Iterator<Item = u32> + Clone) -> Self {
        let numbered = || (0..).map(State).zip(numbers.clone()).filter(|&(_, number)| (number as usize) < count);
        let mut starts = vec![0u32; count + 2];
        for (_, number) in numbered() {
            starts[number as usize + 2] += 1;
        }
        for index in 2..starts.len() {
            starts[index] += starts[index - 1];
        }
        let mut states = vec![State::NONE; starts[count + 1] as usize];
        for (state, number) in numbered() {
            let cursor = &mut starts[number as usize + 1];
            states[*cursor as usize] = state;
            *cursor += 1;
        }
        Self { states, starts }
    }

    /// Ascending.
    pub fn of(&self, number: u32) -> &[State] {
        self.of_all(number..number + 1)
    }

    #[inline]
    pub fn of_all(&self, numbers: Range<u32>) -> &[State] {
        &self.states[self.starts[numbers.start as usize] as usize..self.starts[numbers.end as usize] as usize]
    }

    /// For each number, how many states have a lower one.
    pub fn starts(&self) -> &[u32] {
        &self.starts
    }
}
