//! Applies symmetry: sorts the copies in each group, so that one state stands for all its rearrangements.

use super::layout::Layout;
use crate::explore::analyse::symmetry::Group;

/// Adjacent bits of a copy, and where they go in its key.
struct Run {
    word: usize,
    shift: u32,
    mask: u64,
    key_shift: u32,
}

pub struct Sorter {
    /// For each group, for each copy.
    groups: Vec<Vec<Vec<Run>>>,
}

impl Sorter {
    pub fn new(groups: &[Group], layout: &Layout) -> Self {
        let runs = |variables: &Vec<usize>| {
            let mut runs = Vec::<Run>::new();
            let mut key_shift = 0;
            for field in variables.iter().rev().map(|&variable| layout.fields[variable]).filter(|field| field.len() > 0)
            {
                let word = field.word as usize;
                let mask = u64::from(field.mask);
                match runs.last_mut().filter(|run| run.word == word && run.shift + run.mask.count_ones() == field.shift)
                {
                    Some(run) => run.mask |= mask << run.mask.count_ones(),
                    None => runs.push(Run { word, shift: field.shift, mask, key_shift }),
                }
                key_shift += field.len();
            }
            runs
        };
        Self { groups: groups.iter().map(|group| group.copies.iter().map(runs).collect()).collect() }
    }

    pub fn is_empty(&self) -> bool {
        self.groups.is_empty()
    }

    #[inline]
    pub fn apply(&self, state: &mut [u64], keys: &mut Vec<u128>) {
        for copies in &self.groups {
            let key = |runs: &Vec<Run>| {
                runs.iter()
                    .fold(0, |key, run| key | u128::from(state[run.word] >> run.shift & run.mask) << run.key_shift)
            };
            keys.clear();
            keys.extend(copies.iter().map(key));
            if keys.is_sorted() {
                continue;
            }
            keys.sort_unstable();
            for (runs, key) in copies.iter().zip(&*keys) {
                for &Run { word, shift, mask, key_shift } in runs {
                    state[word] = state[word] & !(mask << shift) | ((key >> key_shift) as u64 & mask) << shift;
                }
            }
        }
    }
}
