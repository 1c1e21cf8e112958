//! Hashes of what a state can do in one step, as seen through the current partition.

use rayon::prelude::*;

use super::Equivalence;
use super::bundle::Bundle;
use super::hash::{Hasher, hash_sets};
use super::partition::Block;
use super::project::Projector;
use super::weights::whole_weights;
use crate::model::{Choice, State, System};
use crate::number::ValueClasses;

/// Under a weak equivalence, the signature of a state that cannot leave its block in one step.
pub const SILENT: u64 = 0;

/// A thread takes about this many transitions at a time.
const SLICE: usize = 2048;
/// Rounds with fewer transitions gain less from threads than it costs to move their data between cores.
const PARALLEL_ROUND: usize = 4096;

#[derive(Default)]
struct Scratch {
    bundle: Bundle,
    projector: Projector<Block>,
    /// Running sums of the terms of all steps.
    sums: Vec<u64>,
    /// One a choice.
    hashes: Vec<u64>,
}

/// How a value enters a hash, by its id.
enum Terms {
    /// As a whole number of units.
    Weights(Vec<u64>),
    /// As the hash of its value class, once the mass into each block has been added up.
    Classes(Vec<u64>),
}

struct Signer<'a> {
    system: System<'a>,
    equivalence: Equivalence,
    hasher: Hasher,
    terms: Terms,
}

impl Signer<'_> {
    /// `None` if `classify` has no class for one of the sums.
    fn sign(
        &self,
        mut states: &[State],
        block_of: &[Block],
        scratch: &mut Scratch,
        mut signatures: &mut [u64],
        mut classify: impl FnMut(f64) -> Option<u64>,
    ) -> Option<()> {
        while !states.is_empty() {
            let taken = scratch.bundle.gather(self.system.sparse, states, block_of);
            if self.equivalence != Equivalence::Strong {
                scratch.bundle.hide_own_blocks(taken, block_of);
            }
            scratch.hashes.clear();
            match &self.terms {
                Terms::Weights(weights) => self.hash_rows_by_weight(weights, scratch),
                Terms::Classes(classes) => self.hash_rows_by_class(classes, scratch, &mut classify)?,
            }
            self.hash_states(scratch, signatures.split_off_mut(..taken.len())?);
            states = &states[taken.len()..];
        }
        Some(())
    }

    fn hash_states(&self, Scratch { bundle, hashes, .. }: &mut Scratch, signatures: &mut [u64]) {
        if !self.system.tags.is_empty() {
            let tags = bundle.choices.iter().cloned().flatten().map(|choice| self.system.tag(Choice(choice)));
            for (hash, tag) in hashes.iter_mut().zip(tags) {
                *hash = hash.wrapping_add(tag.into());
            }
        }
        // An empty row hashes to 0 and stays so, like a state with no choice.
        for hash in hashes.iter_mut() {
            *hash = self.hasher.hash(*hash) * u64::from(*hash != 0);
        }
        let lens = bundle.choices.iter().map(|choices| choices.len());
        match (4 * hashes.len()).div_ceil(signatures.len()) {
            ..=4 => hash_sets::<1>(hashes, lens, signatures),
            5..=9 => hash_sets::<3>(hashes, lens, signatures),
            _ => hash_sets::<6>(hashes, lens, signatures),
        }
    }

    fn hash_rows_by_weight(&self, weights: &[u64], Scratch { bundle, sums, hashes, .. }: &mut Scratch) {
        let mut sum = 0u64;
        sums.clear();
        sums.push(sum);
        sums.extend(bundle.steps().iter().map(|&(block, value)| {
            let weight = weights[value] * u64::from(block != Block::NONE);
            sum = sum.wrapping_add(weight.wrapping_mul(self.hasher.hash(block.0.into())));
            sum
        }));
        hashes.extend(bundle.rows().map(|row| sums[row.end].wrapping_sub(sums[row.start])));
    }

    fn hash_rows_by_class(
        &self,
        classes: &[u64],
        scratch: &mut Scratch,
        mut classify: impl FnMut(f64) -> Option<u64>,
    ) -> Option<()> {
        let Scratch { bundle, projector, hashes, .. } = scratch;
        let term = |block: Block, class: u64| self.hasher.hash(class ^ u64::from(block.0));
        for row in bundle.rows() {
            hashes.push(match (&bundle.steps()[row], self.equivalence) {
                (&[(block, value)], Equivalence::Strong) => term(block, classes[value]),
                (steps, _) => {
                    let masses = projector.project(steps.iter().copied(), &self.system.sparse.values, self.equivalence);
                    masses.iter().try_fold(0u64, |hash, mass| {
                        let class = match mass.id.get() {
                            Some(id) => classes[id],
                            None => self.hasher.hash(classify(mass.value())?),
                        };
                        Some(hash.wrapping_add(term(mass.class, class)))
                    })?
                }
            });
        }
        Some(())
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
        // Conditional probabilities are quotients, which whole numbers do not capture.
        let terms =
            match (equivalence != Equivalence::WeakProbabilities).then(|| whole_weights(system.sparse)).flatten() {
                Some(weights) => Terms::Weights(weights),
                None => Terms::Classes(
                    system.sparse.values.iter().map(|&value| hasher.hash(classes.insert(value))).collect(),
                ),
            };
        Self { signer: Signer { system, equivalence, hasher, terms }, classes, scratch: Scratch::default() }
    }

    /// The signatures of these states.
    ///
    /// Threads only look value classes up. Slices that need a new one are signed afterwards, in order,
    /// so the classes are the same for any number of threads.
    pub fn sign(&mut self, states: &[State], block_of: &[Block], signatures: &mut Vec<u64>) {
        let Self { signer, classes, scratch } = self;
        signatures.clear();
        signatures.resize(states.len(), 0);
        let mut is_signed = Vec::new();
        let sparse = signer.system.sparse;
        let slice = (SLICE * sparse.state_count()).div_ceil(sparse.transitions.len().max(1)).max(1);
        if states.len() * sparse.transitions.len() >= PARALLEL_ROUND * sparse.state_count() {
            let slices = signatures.par_chunks_mut(slice).zip(states.par_chunks(slice));
            let sign = |scratch: &mut Scratch, (signatures, states)| {
                signer.sign(states, block_of, scratch, signatures, |sum| classes.get(sum)).is_some()
            };
            slices.map_init(Scratch::default, sign).collect_into_vec(&mut is_signed);
        }
        for (index, (signatures, states)) in signatures.chunks_mut(slice).zip(states.chunks(slice)).enumerate() {
            if is_signed.get(index) != Some(&true) {
                signer.sign(states, block_of, scratch, signatures, |sum| Some(classes.insert(sum)));
            }
        }
    }
}
