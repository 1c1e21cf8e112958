//! Takes the entries of an archive in the order in which they come, and then makes a model of them.

use std::collections::{HashMap, HashSet};

use bitvec::vec::BitVec;
use rayon::prelude::*;

use super::arrays::{Array, extend};
use super::attached::Attached;
use super::branches::Branches;
use super::index::{INDEX, Index, MAX_INDEX, System};
use crate::arithmetic::Arithmetic;
use crate::error::{Error, Result, bail};
use crate::format::complete::complete;
use crate::format::input::Input;
use crate::format::options::ReadOptions;
use crate::io::archive::Archive;
use crate::model::{Model, ModelType, Sparse, State, all_neighbours};
use crate::number;
use crate::progress::Progress;

/// Rewards and valuations can be nearly all alike, and so compress far better than the branches. For each branch that
/// has been read they may take this many bytes more, up to a total.
const ALLOWED_FOR_A_BRANCH: u64 = 4096;
const MOST_ALLOWED: u64 = 1 << 30;

pub fn read(input: Input, options: &ReadOptions, progress: &dyn Progress) -> Result<Model> {
    progress.stage("reading", "bytes");
    let path = input.path.as_path();
    let file = Archive::open_plain(path);
    let mut archive = file.as_ref().and_then(Archive::seeking).unwrap_or_else(|| Archive::new(input.content));
    let next = |archive: &mut Archive| archive.next_file().map_err(|error| Error::unreadable(path, &error));

    let arithmetic = &options.arithmetic;
    // The index should come first, but need not.
    let mut early = Vec::new();
    let index = loop {
        let Some((name, size)) = next(&mut archive)? else { bail!("the archive has no {INDEX}") };
        if name == INDEX && size > MAX_INDEX {
            bail!(TooLarge: "{INDEX} is larger than the limit of {} MiB", MAX_INDEX >> 20);
        }
        let bytes = Array { name: &name, size, content: &mut archive, place: None, arithmetic }.bytes()?;
        if name == INDEX {
            break Index::parse(&bytes)?;
        }
        extend(&mut early, std::iter::once((name, bytes)))?;
    };
    let mut parts = Parts::new(&index, options)?;
    for (name, bytes) in early {
        parts.take(&mut Array {
            name: &name,
            size: bytes.len() as u64,
            content: &mut &bytes[..],
            place: None,
            arithmetic,
        })?;
    }
    let mut done = 0u64;
    while let Some((name, size)) = next(&mut archive)? {
        let place = file.as_ref().zip(archive.offset());
        if parts.seen.contains(TARGETS) && (name.starts_with("annotations/") || name.starts_with("valuations/")) {
            input.allowance.grant(MOST_ALLOWED.min(ALLOWED_FOR_A_BRANCH * index.transition_system.branches));
        }
        parts.take(&mut Array { name: &name, size, content: &mut archive, place, arithmetic })?;
        done = done.saturating_add(size);
        progress.advance(done, None);
    }
    let (mut model, exit_rates) = parts.finish()?;
    complete(&mut model, &exit_rates, options, path, |_, (_, cause)| Error::new(cause))?;
    Ok(model)
}

/// The arrays so far.
struct Parts<'a> {
    system: &'a System,
    kind: ModelType,
    seen: HashSet<String>,
    offsets: HashMap<&'static str, Vec<u32>>,
    branches: Branches,
    exit_rates: Option<Vec<f64>>,
    initial: BitVec,
    markovian: BitVec,
    attached: Attached<'a>,
    arithmetic: &'a Arithmetic,
}

const CHOICES: &str = "state-to-choices.bin";
const TARGETS: &str = "branch-to-target.bin";
const BRANCHES: &str = "choice-to-branches.bin";

impl<'a> Parts<'a> {
    fn new(index: &'a Index, options: &'a ReadOptions) -> Result<Self> {
        let kind = index.model_type()?;
        Ok(Self {
            system: &index.transition_system,
            kind,
            seen: HashSet::from([INDEX.to_owned()]),
            offsets: HashMap::new(),
            branches: Branches::default(),
            exit_rates: None,
            initial: BitVec::new(),
            markovian: BitVec::new(),
            attached: Attached::new(index, kind, options)?,
            arithmetic: &options.arithmetic,
        })
    }

    fn take(&mut self, entry: &mut Array) -> Result<()> {
        let System { states, choices, branches, ref branch_probability_type, ref exit_rate_type, .. } = *self.system;
        if !self.seen.insert(entry.name.to_owned()) {
            return Err(entry.error("the archive has this entry twice"));
        }
        let untyped = |entry: &Array| entry.error("the index gives its values no type");
        match entry.name {
            CHOICES => drop(self.offsets.insert(CHOICES, entry.offsets(states, choices)?)),
            BRANCHES => drop(self.offsets.insert(BRANCHES, entry.offsets(choices, branches)?)),
            TARGETS => self.branches.read_targets(entry, branches, states)?,
            "branch-to-probability.bin" => {
                let of_type = branch_probability_type.as_ref().ok_or_else(|| untyped(entry))?;
                self.branches.read_values(entry, branches, of_type)?;
            }
            "state-to-exit-rate.bin" => {
                let of_type = exit_rate_type.as_ref().ok_or_else(|| untyped(entry))?;
                self.exit_rates = Some(entry.exit_rates(states, of_type)?);
            }
            "state-is-initial.bin" => self.initial = entry.bits(states)?,
            "state-is-markovian.bin" => self.markovian = entry.bits(states)?,
            _ => self.attached.take(entry)?,
        }
        Ok(())
    }

    /// Without its array, each item has exactly one of the others.
    fn offsets(&mut self, name: &str, count: u64, end: u64) -> Result<Vec<u32>> {
        match self.offsets.remove(name) {
            Some(offsets) => Ok(offsets),
            None if count == end => Ok((0..count as u32 + 1).into_par_iter().with_min_len(1 << 16).collect()),
            None => bail!("the archive has no {name}, which {count} items with {end} parts need"),
        }
    }

    /// The model with its probabilities, and the exit rates if it is in continuous time.
    fn finish(mut self) -> Result<(Model, Vec<f64>)> {
        let System { states, choices, branches, initial_states, .. } = *self.system;
        let (transitions, values, has_zeros) =
            std::mem::take(&mut self.branches).finish(branches, states, self.kind == ModelType::Lts)?;
        let sparse = Sparse {
            choice_starts: self.offsets(CHOICES, states, choices)?,
            transition_starts: self.offsets(BRANCHES, choices, branches)?,
            transitions,
            values,
        };
        if self.kind.is_chain() && !all_neighbours(&sparse.choice_starts, |a, b| b - a <= 1) {
            bail!("a state has several choices, which a {} cannot have", self.kind);
        }
        let mut model = Model::new(self.kind, sparse);
        model.arithmetic = self.arithmetic.clone();
        model.initial = self.initial.iter_ones().map(State::new).collect();
        if model.initial.len() as u64 != initial_states {
            bail!("{INDEX} declares {initial_states} initial states, but the archive marks {}", model.initial.len());
        }
        self.attached.finish(&mut model)?;
        if has_zeros {
            model.drop_zero_transitions();
        }

        if !self.kind.has_rates() && self.kind != ModelType::Ma {
            return Ok((model, Vec::new()));
        }
        let mut exit_rates = match self.exit_rates {
            Some(exit_rates) => exit_rates,
            None if self.kind == ModelType::Ma && self.markovian.not_any() => vec![0.0; states as usize],
            None => bail!("the archive has no state-to-exit-rate.bin, which a model in continuous time needs"),
        };
        let is_automaton = self.kind == ModelType::Ma;
        for (state, rate) in exit_rates.iter_mut().enumerate() {
            if is_automaton && !self.markovian.get(state).is_some_and(|waits| *waits) {
                *rate = 0.0;
            } else if rate.is_nan() {
                bail!("the exit rate of state {state} is no single number within the limits of {:?}", number::RANGE);
            } else if is_automaton && *rate == 0.0 && !model.sparse.outgoing(State::new(state)).is_empty() {
                bail!("state {state} is marked as Markovian, but has the exit rate 0");
            }
        }
        Ok((model, exit_rates))
    }
}
