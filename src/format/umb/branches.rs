//! The targets and the probabilities, which are two arrays in the archive and one in a model.

use super::arrays::{Entry, Numbers, extend, require_below, words};
use super::index::Type;
use crate::error::{Result, bail};
use crate::io::token;
use crate::model::{State, Transition, ValueId, Values};

const CACHE_BITS: u32 = 12;

/// Whichever array comes first makes the transitions, and the other fills them in.
#[derive(Default)]
pub struct Branches {
    transitions: Vec<Transition>,
    values: Values,
    has_targets: bool,
    has_values: bool,
}

impl Branches {
    pub fn read_targets(&mut self, entry: &mut Entry, count: u64, states: u64) -> Result<()> {
        let mut filling = Filling::new(&mut self.transitions, self.has_values, entry, count)?;
        self.has_targets = true;
        entry.blocks(count, 8, |block| {
            require_below::<8>(block, states)?;
            filling.add(words::<8>(block), |step, word| step.target = State(word as u32))
        })
    }

    pub fn read_values(&mut self, entry: &mut Entry, count: u64, of_type: &Type) -> Result<()> {
        let (numbers, values) = (Numbers::of(of_type)?, &mut self.values);
        let mut filling = Filling::new(&mut self.transitions, self.has_targets, entry, count)?;
        self.has_values = true;
        let mut intern =
            |bytes: &[u8]| numbers.decode(bytes).map(|bounds| values.intern_interval(token::clamp(bounds)));
        // Models have few values, so most are decoded and looked up only once. No slot starts with a word of its own.
        let slot = |word: u64| (word.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - CACHE_BITS)) as usize;
        let mut cache = Box::new([(0, ValueId::NONE); 1 << CACHE_BITS]);
        cache[slot(0)].0 = 1;
        let mut ids = Vec::new();
        entry.blocks(count, numbers.width as u64, |block| {
            ids.resize(block.len() / numbers.width, ValueId::NONE);
            if numbers.width == 8 {
                for (id, word) in ids.iter_mut().zip(words::<8>(block)) {
                    let cached = &mut cache[slot(word)];
                    if cached.0 != word {
                        *cached = (word, intern(&word.to_le_bytes())?);
                    }
                    *id = cached.1;
                }
            } else {
                ids.iter_mut()
                    .zip(block.chunks_exact(numbers.width))
                    .try_for_each(|(id, bytes)| intern(bytes).map(|new| *id = new))?;
            }
            filling.add(ids.iter(), |step, &id| step.value = id)
        })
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
            self.transitions.iter_mut().for_each(|step| step.value = one);
        }
        let has_zeros = self.values.contains(&0.0);
        Ok((self.transitions, self.values, has_zeros))
    }
}

struct Filling<'a> {
    transitions: &'a mut Vec<Transition>,
    /// How many have been filled in, if they exist already.
    done: Option<usize>,
}

impl<'a> Filling<'a> {
    fn new(transitions: &'a mut Vec<Transition>, exist: bool, entry: &Entry, count: u64) -> Result<Self> {
        if !exist {
            *transitions = entry.list(count)?;
        }
        Ok(Self { transitions, done: exist.then_some(0) })
    }

    #[inline]
    fn add<T>(&mut self, items: impl ExactSizeIterator<Item = T>, set: impl Fn(&mut Transition, T)) -> Result<()> {
        let Some(done) = &mut self.done else {
            let make = |item| {
                let mut step = Transition::default();
                set(&mut step, item);
                step
            };
            return extend(self.transitions, items.map(make));
        };
        let steps = &mut self.transitions[*done..];
        *done += items.len();
        steps.iter_mut().zip(items).for_each(|(step, item)| set(step, item));
        Ok(())
    }
}
