//! The states that one round of refinement splits off.

use super::partition::{HUGE, Partition};
use super::signature::Signatures;
use super::{Role, is_open};
use crate::model::State;

const SLICE: usize = 1 << 16;

#[derive(Default)]
pub struct Round {
    pub states: Vec<State>,
    /// One for each of `states`.
    pub signatures: Vec<u64>,
    /// The states that the split has put in new blocks.
    pub moved: Vec<State>,
}

impl Round {
    /// Signs every state, but lists only those that differ from a sample of their block. Most do not.
    pub fn first(partition: &Partition, roles: &[Role], signer: &mut Signatures) -> Self {
        let block_of = partition.block_of();
        let mut usual = Vec::new();
        signer.sign(&partition.samples(), block_of, &mut usual);
        let mut unusual = Self::default();
        let mut slice = Self::default();
        for first in (0..block_of.len()).step_by(SLICE) {
            slice.states.clear();
            slice.states.extend((first..block_of.len().min(first + SLICE)).map(State::new));
            if !roles.is_empty() {
                slice.states.retain(|&state| is_open(roles, state));
            }
            signer.sign(&slice.states, block_of, &mut slice.signatures);
            for (&state, &signature) in slice.states.iter().zip(&slice.signatures) {
                if signature != usual[block_of[state]] {
                    unusual.states.push(state);
                    unusual.signatures.push(signature);
                }
            }
        }
        unusual
    }

    /// One huge round must not hold on to its memory while later ones make blocks.
    pub fn clear(&mut self) {
        if self.states.len() > HUGE {
            *self = Self::default();
        }
        self.states.clear();
        self.signatures.clear();
        self.moved.clear();
    }
}
