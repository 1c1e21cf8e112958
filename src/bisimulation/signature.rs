//! Hashes of what a state can do in one step, as seen through the current partition.

use rayon::prelude::*;

use super::Equivalence;
use super::lift::Lifter;
use crate::model::{Choice, State, System};
use crate::number::ValueClasses;

/// The signature of a state that cannot leave its block in one step, under `WeakProbabilities`.
pub const SILENT: u64 = 1;
/// The signature of a state that met a sum with no value class yet.
const POSTPONED: u64 = 0;

/// Fewer states than this are not worth a thread.
const CHUNK: usize = 1024;

#[derive(Clone, Copy)]
pub struct Hasher(u64);

impl Hasher {
    pub fn new(seed: u64) -> Self {
        Self(seed.wrapping_mul(0x9e37_79b9_7f4a_7c15))
    }

    #[inline]
    fn mix(self, word: u64) -> u64 {
        let product = u128::from(word ^ 0x2d35_8dcc_aa6c_78a5) * u128::from(self.0);
        product as u64 ^ (product >> 64) as u64
    }
}

#[derive(Default)]
struct Scratch {
    lifter: Lifter,
    choices: Vec<u64>,
}

struct Signer<'a> {
    system: System<'a>,
    equivalence: Equivalence,
    hasher: Hasher,
    /// The hashed class of each value in the model.
    value_hashes: Vec<u64>,
}

impl Signer<'_> {
    /// `None` if `classify` knows no class for one of the sums.
    #[inline]
    fn choice(
        &self,
        state: State,
        choice: Choice,
        block_of: &[State],
        lifter: &mut Lifter,
        classify: &mut impl FnMut(f64) -> Option<u64>,
    ) -> Option<u64> {
        let Self { system, equivalence, hasher, value_hashes } = self;
        let term = |block: State, value_hash: u64| hasher.mix(hasher.mix(value_hash ^ u64::from(block.0)));
        // Terms are added, so their order does not matter.
        let mut hash = u64::from(system.tag(choice));
        if let ([only], Equivalence::Strong) = (system.sparse.row(choice), equivalence) {
            return Some(hash.wrapping_add(term(block_of[only.target], value_hashes[only.value])));
        }
        for mass in lifter.lift(system.sparse, block_of, *equivalence, state, choice) {
            let value_hash = match mass.id.get() {
                Some(id) => value_hashes[id],
                None => hasher.mix(classify(mass.value())?),
            };
            hash = hash.wrapping_add(term(mass.class, value_hash));
        }
        Some(hash)
    }

    #[inline]
    fn state(
        &self,
        state: State,
        block_of: &[State],
        scratch: &mut Scratch,
        mut classify: impl FnMut(f64) -> Option<u64>,
    ) -> Option<u64> {
        let sparse = self.system.sparse;
        if self.equivalence == Equivalence::WeakProbabilities
            && sparse.outgoing(state).iter().all(|step| block_of[step.target] == block_of[state])
        {
            return Some(SILENT);
        }
        let choices = sparse.choices(state);
        let is_wide = choices.len() > 16;
        let mut hash = 0u64;
        scratch.choices.clear();
        for choice in choices {
            let choice = self.choice(state, choice, block_of, &mut scratch.lifter, &mut classify)?;
            // A state is the set of its choices, so each counts once. One that hashes to 0 is empty.
            if is_wide || choice != 0 && !scratch.choices.contains(&choice) {
                scratch.choices.push(choice);
            }
        }
        if is_wide {
            scratch.choices.sort_unstable();
            scratch.choices.dedup();
        }
        for &choice in &scratch.choices {
            hash = hash.wrapping_add(self.hasher.mix(choice));
        }
        Some(hash | 2)
    }
}

pub struct Signatures<'a> {
    signer: Signer<'a>,
    classes: ValueClasses,
    scratch: Scratch,
}

impl<'a> Signatures<'a> {
    pub fn new(system: System<'a>, equivalence: Equivalence, hasher: Hasher) -> Self {
        let mut classes = ValueClasses::default();
        let value_hashes = system.sparse.values.iter().map(|&value| hasher.mix(classes.insert(value))).collect();
        Self { signer: Signer { system, equivalence, hasher, value_hashes }, classes, scratch: Scratch::default() }
    }

    /// The signatures of these states.
    ///
    /// Threads only look value classes up. States that need a new one are signed afterwards, in order,
    /// so the classes are the same for any number of threads.
    pub fn sign(&mut self, states: &[State], block_of: &[State], signatures: &mut Vec<u64>) {
        let Self { signer, classes, scratch } = self;
        signatures.clear();
        signatures.resize(states.len(), POSTPONED);
        if states.len() >= 2 * CHUNK {
            let chunks = signatures.par_chunks_mut(CHUNK).zip(states.par_chunks(CHUNK));
            chunks.for_each_init(Scratch::default, |scratch, (signatures, states)| {
                for (signature, &state) in signatures.iter_mut().zip(states) {
                    *signature = signer.state(state, block_of, scratch, |sum| classes.get(sum)).unwrap_or(POSTPONED);
                }
            });
        }
        for (signature, &state) in signatures.iter_mut().zip(states).filter(|(signature, _)| **signature == POSTPONED) {
            *signature = signer.state(state, block_of, scratch, |sum| Some(classes.insert(sum))).unwrap_or(POSTPONED);
        }
    }
}
