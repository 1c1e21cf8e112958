//! The choices that have been found to be little brothers, shared by all engines.
//!
//! An engine drops choices of the state that it is working on, and only it sees that. The others are told between
//! shifts, so what they do does not depend on which engine is ahead.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use bitvec::vec::BitVec;

use crate::model::Choice;

const KEPT: u8 = 0;
const DROPPED: u8 = 1;
const PUBLISHED: u8 = 2;

pub struct Redundant(Vec<AtomicU8>);

impl Redundant {
    pub fn new(choices: usize) -> Self {
        Self((0..choices).map(|_| AtomicU8::new(KEPT)).collect())
    }

    pub fn drop_choice(&self, choice: Choice) {
        self.0[choice].store(DROPPED, Relaxed);
    }

    #[inline]
    pub fn is_dropped(&self, choice: Choice) -> bool {
        self.0[choice].load(Relaxed) != KEPT
    }

    #[inline]
    pub fn is_published(&self, choice: Choice) -> bool {
        self.0[choice].load(Relaxed) == PUBLISHED
    }

    /// Not during a shift.
    pub fn publish(&self, choices: impl Iterator<Item = Choice>) {
        for choice in choices.filter(|&choice| self.is_dropped(choice)) {
            self.0[choice].store(PUBLISHED, Relaxed);
        }
    }

    pub fn flags(&self) -> BitVec {
        let word = |marks: &[AtomicU8]| {
            marks.iter().rev().fold(0, |word, mark| word << 1 | usize::from(mark.load(Relaxed) != KEPT))
        };
        let mut flags = BitVec::from_vec(self.0.chunks(usize::BITS as usize).map(word).collect());
        flags.truncate(self.0.len());
        flags
    }
}
