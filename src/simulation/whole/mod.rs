//! The whole preorder, row by row, at a cost that follows the answer.
//!
//! If t simulates s, then for each successor of s, t leads to a state that simulates it. So once the row of one
//! successor is finished, its predecessors are the only `candidates`. The `schedule` takes successors first, so that
//! most rows need no assumptions at all. A `worker` puts a row's candidates to its engine.

mod candidates;
mod schedule;
mod sure;
mod worker;

use self::candidates::Candidates;
pub use self::candidates::Stutter;
use self::schedule::Schedule;
use self::worker::Worker;
use super::condition::Condition;
use super::crew::Crew;
use super::upset::UpSet;
use crate::error::{Result, bail};
use crate::progress::Progress;

/// Rows with fewer candidates than this between them are not worth a second engine.
const SHARE: u64 = if cfg!(test) { 4 } else { 512 };
/// The store is not searched for finished rows while it has fewer tiles.
const TILES: usize = if cfg!(test) { 4 } else { 1 << 16 };
/// The system is asked what memory it has left each time that the rows have grown by this many bytes.
const MEMORY_STEP: usize = 64 << 20;

/// For each state, the others that simulate it.
pub fn rows<C: Condition>(mut crew: Crew<C>, stutter: Stutter, progress: &dyn Progress) -> Result<Vec<UpSet>> {
    let sparse = crew.common.filter.automaton.system.sparse;
    let mut candidates = Candidates::new(&crew.common.filter, stutter);
    let mut schedule = Schedule::new(sparse);
    let mut workers: Vec<Worker> = Vec::new();
    let mut memory = Memory { bytes: 0, next_look: MEMORY_STEP, next_sweep: TILES };
    crew.common.rows = vec![None; sparse.state_count()];
    while schedule.finished() < sparse.state_count() {
        deal(&mut schedule, &mut workers, crew.affordable_hands());
        let mut busy: Vec<&mut Worker> =
            workers.iter_mut().filter(|worker| worker.is_busy()).take(crew.affordable_hands()).collect();
        crew.shift(&mut busy, |worker, engine, known| worker.work(&candidates, engine, known));
        for worker in &mut workers {
            for (state, row, cost) in worker.finished.drain(..) {
                memory.bytes += row.bytes();
                crew.common.rows[state] = Some(row);
                schedule.finish(state, cost, candidates.predecessors.of(state));
            }
            let wasted = std::mem::take(&mut worker.wasted);
            candidates.note_wasted(wasted, &crew.common.filter);
            crew.free_steps += wasted;
            schedule.put_back(worker.queue.drain(..));
            if let Some(pair) = worker.hard.take() {
                crew.holds(pair)?;
            }
        }
        memory.look_after(&mut crew, schedule.finished())?;
        progress.advance(schedule.finished() as u64, Some(sparse.state_count() as u64));
    }
    Ok(crew.common.rows.into_iter().flatten().collect())
}

/// Shares out the rows that are due, neighbours together, in parts of about equal cost.
fn deal(schedule: &mut Schedule, workers: &mut Vec<Worker>, hands: usize) {
    let due = schedule.due(hands, !workers.iter().any(Worker::is_busy));
    let share = due.iter().map(|task| task.cost).sum::<u64>().div_ceil(hands as u64).max(SHARE);
    let mut dealt = 0;
    for task in due {
        let index = (dealt / share) as usize;
        workers.resize_with(workers.len().max(index + 1), Worker::default);
        workers[index].queue.push(task);
        dealt += task.cost;
    }
}

struct Memory {
    /// Of the finished rows.
    bytes: usize,
    next_look: usize,
    next_sweep: usize,
}

impl Memory {
    /// Clears the store of what the rows have too, and stops before the rows fill the machine.
    fn look_after<C: Condition>(&mut self, crew: &mut Crew<C>, finished: usize) -> Result<()> {
        let rows = &crew.common.rows;
        let store = &mut crew.common.store;
        if store.tile_count() > self.next_sweep {
            store.forget(|state| rows.get(state.index()).is_none_or(Option::is_some));
            self.next_sweep = TILES.max(2 * store.tile_count());
        }
        if self.bytes > self.next_look {
            self.next_look = self.bytes + MEMORY_STEP;
            if crate::memory::available() < (self.bytes + 2 * MEMORY_STEP).min(8 * MEMORY_STEP) as u64 {
                bail!(
                    OutOfMemory: "the preorder does not fit in memory: the rows of {finished} of its {} classes take {}; \
                    ask about single pairs with `simulates`",
                    rows.len(),
                    bytesize::ByteSize(self.bytes as u64).display().si()
                );
            }
        }
        Ok(())
    }
}
