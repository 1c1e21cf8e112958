//! Some states of the search, expanded into rows. Their targets get their numbers later.

use super::mentions::Mentions;
use super::rows::{Rows, Targets};
use super::sure::{Walker, Walks};
use crate::explore::compile::fault::Fault;
use crate::explore::compile::layout::words;
use crate::explore::compile::rules::{Expanded, Rules, Worker};
use crate::explore::compile::tally::Tally;

/// Branches become rows when this many are waiting, so that each loop is long and its data still in the first cache.
const BATCH: usize = 256;

pub struct Job {
    /// The number of the first state.
    pub first: usize,
    pub states: Vec<u64>,
    /// Present if sure steps are to be followed.
    pub walks: Option<Walks>,
}

pub struct Chunk {
    pub mentions: Mentions,
    pub rows: Rows,
    pub tally: Tally,
    /// The first fault, with its state.
    pub fault: Option<(Fault, Vec<u64>)>,
}

impl Chunk {
    pub fn new(rules: &Rules) -> Self {
        Self { mentions: Mentions::new(rules.layout.width), rows: Rows::default(), tally: rules.tally(), fault: None }
    }
}

/// One thread's means to make chunks. It must get its jobs in ascending order.
pub struct Expander {
    worker: Worker,
    walker: Walker,
    waiting: Expanded,
    targets: Targets,
}

impl Expander {
    pub fn new(rules: &Rules) -> Self {
        Self {
            worker: rules.worker(),
            walker: Walker::default(),
            waiting: Expanded::default(),
            targets: Targets::default(),
        }
    }

    pub fn expand<const W: usize>(&mut self, rules: &Rules, job: &Job, chunk: &mut Chunk) {
        let Self { worker, walker, waiting, targets } = self;
        let Chunk { mentions, rows, tally, fault } = chunk;
        mentions.clear();
        rows.clear();
        waiting.clear();
        let states = job.states.chunks_exact(words::<W>(rules.layout.width));
        let last = job.first + states.len() - 1;
        let expand = |(number, state): (usize, &[u64])| {
            let first_branch = waiting.branches.weights.len();
            let placed = |fault| (fault, state.to_vec());
            let marks = rules.expand::<W>(state, worker, waiting).map_err(placed)?;
            if marks.is_deadlock {
                rows.deadlocks.push(number);
            }
            if marks.is_markovian {
                rows.markovian.push(number);
            }
            if let Some(owner) = marks.owner {
                rows.owners.push(owner);
            }
            if let Some(walks) = &job.walks {
                walker.follow::<W>(rules, walks, (state, first_branch), worker, waiting)?;
            }
            if waiting.branches.weights.len() >= BATCH || number == last {
                let added = mentions.add::<W>(&waiting.branches.words, &mut targets.places, &mut targets.gaps);
                added.map_err(|error| placed(error.into()))?;
                rows.append(rules, waiting, targets);
                waiting.clear();
            }
            Ok(())
        };
        *fault = (job.first..).zip(states).try_for_each(expand).err();
        tally.absorb(&mut worker.tally);
    }
}
