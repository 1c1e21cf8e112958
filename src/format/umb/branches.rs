//! The targets and the probabilities, which are two arrays in the archive and one in a model.

use super::arrays::{Array, items_in_a_block, require_below, words};
use super::index::Type;
use super::numbers::Numbers;
use crate::error::{Result, bail};
use crate::format::interning::{PartValues, join};
use crate::io::token;
use crate::model::{State, Transition, ValueId, Values};

/// Whichever array comes first makes the transitions, and the other fills them in.
#[derive(Default)]
pub struct Branches {
    transitions: Vec<Transition>,
    values: Values,
    has_targets: bool,
    has_values: bool,
}

impl Branches {
    pub fn read_targets(&mut self, entry: &mut Array, count: u64, states: u64) -> Result<()> {
        self.has_targets = true;
        let decode = |block: &[u8], steps: &mut [Transition]| {
            for (step, word) in steps.iter_mut().zip(words::<8>(block)) {
                step.target = State(word as u32);
            }
            require_below::<8>(block, states)
        };
        entry.fill(&mut self.transitions, count, 8, decode).map(drop)
    }

    pub fn read_values(&mut self, entry: &mut Array, count: u64, of_type: &Type) -> Result<()> {
        self.has_values = true;
        let numbers = Numbers::of(of_type, entry.arithmetic)?;
        let bounds = |bytes: &[u8]| numbers.decode(bytes).map(token::clamp);
        let decode = |block: &[u8], steps: &mut [Transition]| {
            if numbers.width > 8 {
                for (index, step) in steps.iter_mut().enumerate() {
                    step.value = ValueId::new(index);
                }
                return block.chunks_exact(numbers.width).map(bounds).collect();
            }
            let mut values = PartValues::new();
            for (step, word) in steps.iter_mut().zip(words::<8>(block)) {
                step.value = values.id(word, || bounds(&word.to_le_bytes()))?;
            }
            Ok(values.list)
        };
        let lists = entry.fill(&mut self.transitions, count, numbers.width, decode)?;
        self.values = join(self.transitions.chunks_mut(items_in_a_block(numbers.width)).zip(lists));
        Ok(())
    }

    /// The transitions with their values, and whether one of those is 0.
    pub fn finish(mut self, count: u64, states: u64, is_lts: bool) -> Result<(Vec<Transition>, Values, bool)> {
        // The format fills a missing array with zeros, which for the targets can be meant only with a single state.
        if !self.has_targets && count > 0 && (states > 1 || !self.has_values) {
            bail!("the archive has no branch-to-target.bin; it may be cut off");
        } else if !self.has_values && count > 0 && !is_lts {
            bail!("the archive has no branch-to-probability.bin; it may be cut off");
        } else if is_lts {
            let one = self.values.intern(1.0);
            for step in self.transitions.iter_mut() {
                step.value = one;
            }
        }
        let has_zeros = self.values.contains(&0.0);
        Ok((self.transitions, self.values, has_zeros))
    }
}
