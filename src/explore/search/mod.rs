//! The breadth-first search.
//!
//! States are expanded in `chunk`s, on any thread of a `relay`, which may follow `sure` steps at once. One chunk after
//! the other then has its targets numbered in the `table`, in the order of their first mention, and its `rows` appended
//! to what was `found`. Where chunks begin and end depends only on the chunks numbered before, so nothing depends on
//! the number of threads.

mod chunk;
mod found;
mod mentions;
pub mod order;
mod relay;
mod rows;
mod sure;
pub mod table;
pub mod unfolding;

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use self::chunk::{Chunk, Expander, Job};
use self::found::Found;
use self::relay::Relay;
use self::sure::Payoff;
use self::table::{Table, hash};
use crate::error::{Error, ErrorKind, Result};
use crate::explore::analyse::initial::each_initial_state;
use crate::explore::compile::fault::out_of_memory;
use crate::explore::compile::rules::Rules;
use crate::explore::compile::tally::Tally;
use crate::io::token::MAX_COUNT;
use crate::language::program::Program;
use crate::progress::Progress;

/// A chunk is to make between this many transitions, which is worth a thread, and this many, which fit its cache.
const LEAST_CHUNK: usize = 1 << 9;
const MOST_CHUNK: usize = 1 << 13;
/// A narrow frontier is cut into this many chunks. Of a wide one, this many are under way at once.
const PARTS: usize = 8;
const UNDER_WAY: usize = 32;
/// A model that takes more of the memory than this leaves too little to do anything with it.
const SHARE_OF_MEMORY: f64 = 0.7;
/// Below this many bytes, the system is not asked how much there is.
const SMALL: usize = 16 << 20;

pub struct Search {
    pub table: Table,
    /// The initial states come first.
    pub initial: usize,
    pub found: Found,
    pub tally: Tally,
}

impl Search {
    /// It starts from the `roots`, or else from the initial states.
    pub fn run(
        program: &Program,
        rules: &Rules,
        roots: Option<Table>,
        max_states: Option<u64>,
        progress: &dyn Progress,
    ) -> Result<Self> {
        let mut frontier = Frontier::new(program, rules, max_states, progress);
        progress.stage("building", "states");
        match roots {
            Some(roots) => frontier.table = roots,
            None => frontier.start()?,
        }
        let (initial, mut found) = (frontier.table.len(), Found::new(rules.structures()));
        match rules.layout.width {
            1 => frontier.exhaust::<1>(&mut found),
            2 => frontier.exhaust::<2>(&mut found),
            3 => frontier.exhaust::<3>(&mut found),
            _ => frontier.exhaust::<0>(&mut found),
        }?;
        Ok(Self { table: frontier.table, initial, found, tally: frontier.tally })
    }
}

/// The states that have numbers, and how far their expansion has come.
struct Frontier<'a> {
    program: &'a Program,
    rules: &'a Rules,
    progress: &'a dyn Progress,
    max_states: Option<u64>,
    /// In bytes, once it has been asked for.
    memory: Option<usize>,
    /// What the rows take that have been appended.
    found_bytes: Arc<AtomicUsize>,
    table: Table,
    tally: Tally,
    payoff: Payoff,
    /// How many states have been given to a chunk, and how many of those have had their targets numbered.
    handed_out: usize,
    expanded: usize,
    transitions: usize,
    /// Transitions a state, lately.
    fan_out: usize,
}

impl<'a> Frontier<'a> {
    fn new(program: &'a Program, rules: &'a Rules, max_states: Option<u64>, progress: &'a dyn Progress) -> Self {
        Self {
            program,
            rules,
            progress,
            max_states,
            memory: None,
            found_bytes: Arc::default(),
            table: Table::new(rules.layout.width),
            tally: rules.tally(),
            payoff: Payoff::default(),
            handed_out: 0,
            expanded: 0,
            transitions: 0,
            fan_out: LEAST_CHUNK,
        }
    }

    fn start(&mut self) -> Result<()> {
        let (program, rules) = (self.program, self.rules);
        let (mut worker, mut numbers) = (rules.worker(), Vec::new());
        each_initial_state(program, |values| {
            let mut state = rules.layout.pack(values.iter().copied());
            rules.represent::<0>(&mut state, &mut worker);
            self.table.reserve(1).map_err(|_| out_of_memory(program, self.table.len()))?;
            self.table.insert_all::<0>(&[hash(&state)], &state, &mut numbers);
            if self.table.len().is_multiple_of(LEAST_CHUNK) {
                self.progress.advance(self.table.len() as u64, None);
            }
            self.hold_to_limits()
        })?;
        self.tally.cleared = worker.tally.cleared;
        Ok(())
    }

    fn exhaust<const W: usize>(&mut self, found: &mut Found) -> Result<()> {
        let Self { program, rules, .. } = *self;
        let found_bytes = Arc::clone(&self.found_bytes);
        let mut relay = Relay::new(|| Expander::new(rules), || Chunk::new(rules));
        let expand = |expander: &mut Expander, job: Job, chunk: &mut Chunk| expander.expand::<W>(rules, &job, chunk);
        let mut append = |chunk: &mut Chunk| {
            found.append(&mut chunk.rows).map_err(|_| out_of_memory(program, found.sparse.state_count()))?;
            found_bytes.store(found.bytes(), Relaxed);
            Ok(())
        };
        while self.expanded < self.table.len() {
            if self.is_narrow() {
                let (expander, chunk) = relay.own();
                expand(expander, self.job(self.table.len() - self.handed_out), chunk);
                self.number::<W>(chunk)?;
                append(chunk)?;
            } else {
                let jobs = self.jobs(0);
                let number = |chunk: &mut Chunk, under_way| self.number::<W>(chunk).map(|()| self.jobs(under_way));
                relay.run(jobs, expand, number, &mut append)?;
            }
        }
        Ok(())
    }

    /// Whether threads would only be in each other's way.
    fn is_narrow(&self) -> bool {
        (self.table.len() - self.expanded) * self.fan_out < 2 * LEAST_CHUNK
    }

    /// The jobs to add to those that are under way.
    fn jobs(&mut self, under_way: usize) -> Vec<Job> {
        let transitions = (self.table.len() - self.expanded) * self.fan_out;
        let size = (transitions / PARTS).clamp(LEAST_CHUNK, MOST_CHUNK).div_ceil(self.fan_out);
        let count = if self.is_narrow() { 0 } else { (self.table.len() - self.handed_out) / size };
        (0..count.min(UNDER_WAY - under_way)).map(|_| self.job(size)).collect()
    }

    fn job(&mut self, size: usize) -> Job {
        let first = self.handed_out;
        self.handed_out += size;
        let walks = self.rules.follows_sure_steps.then(|| self.payoff.next_walks(&self.table)).flatten();
        Job { first, states: self.table.states(first..first + size).to_vec(), walks }
    }

    fn number<const W: usize>(&mut self, chunk: &mut Chunk) -> Result<()> {
        let Self { program, rules, table, .. } = self;
        let Chunk { mentions, rows, tally, fault } = chunk;
        if let Some((fault, state)) = fault.take() {
            return Err(fault.error(program, &rules.layout, &state, table.len()));
        }
        table.reserve(mentions.len()).map_err(|_| out_of_memory(program, table.len()))?;
        table.insert_all::<W>(mentions.hashes(), mentions.states(), &mut rows.model_states);
        self.payoff.note(tally);
        self.tally.absorb(tally);
        let (states, transitions) = (rows.state_ends.len(), rows.transitions.len());
        self.expanded += states;
        self.transitions += transitions;
        self.fan_out = transitions.div_ceil(states).max(self.fan_out / 2);
        self.progress.advance(self.table.len() as u64, None);
        self.progress.frontier((self.table.len() - self.expanded) as u64);
        self.hold_to_limits()
    }

    fn hold_to_limits(&mut self) -> Result<()> {
        let (states, origin) = (self.table.len(), &self.program.text.origin);
        let stop = |kind, cause: String| {
            Err(Error::of(kind, format!("{cause}; {states} states were reached")).in_file(origin))
        };
        if self.progress.should_stop() {
            return stop(ErrorKind::Stopped, "the search was stopped".into());
        } else if let Some(most) = self.max_states.filter(|&most| states as u64 > most) {
            return stop(
                ErrorKind::StateLimit,
                format!("the model has more states than the {most} that `max_states` allows"),
            );
        } else if states.max(self.transitions) as u64 > MAX_COUNT {
            return stop(
                ErrorKind::TooLarge,
                format!("the model has more than the limit of {MAX_COUNT} states or transitions"),
            );
        }
        let bytes = self.table.bytes() + self.found_bytes.load(Relaxed);
        let share = || ((crate::memory::available() as f64 + bytes as f64) * SHARE_OF_MEMORY) as usize;
        if bytes > SMALL && bytes > *self.memory.get_or_insert_with(share) {
            return Err(out_of_memory(self.program, states));
        }
        Ok(())
    }
}
