//! Works out rows, one candidate at a time. It can stop after any of them, and go on in the next shift.

use super::super::condition::{Condition, Pair, Status};
use super::super::crew::{SHIFT, SHIFT_PAIRS};
use super::super::engine::{Engine, Question};
use super::super::knowledge::{Knowledge, OpenRow};
use super::super::upset::UpSet;
use super::candidates::{Candidates, Stutter};
use super::schedule::Task;
use super::sure::SureSteps;
use crate::model::State;

/// With no more false candidates than this for each true one, a better list is not worth making.
const FALSE_PER_TRUE: usize = if cfg!(test) { 0 } else { 4 };

#[derive(Default)]
pub struct Worker {
    /// The rows to start, the last first.
    pub queue: Vec<Task>,
    /// Each with its cost as a guide.
    pub finished: Vec<(State, UpSet, u32)>,
    /// A candidate that a whole shift did not settle.
    pub hard: Option<Pair>,
    /// How many false candidates it has had, beyond the few that each true one pays for.
    pub wasted: u64,
    is_started: bool,
    row: OpenRow,
    /// The candidates that are left, the last first.
    waiting: Vec<State>,
    /// If the predecessors of simulators are candidates: how many of `row.holding` have had theirs listed.
    followed: Option<usize>,
}

impl Worker {
    pub fn is_busy(&self) -> bool {
        self.is_started || !self.queue.is_empty()
    }

    pub fn work<C: Condition>(&mut self, candidates: &Candidates, engine: &mut Engine<C>, mut known: Knowledge) {
        let mut listed = 0;
        while engine.budget.steps() + listed < SHIFT {
            if !self.is_started {
                let Some(task) = self.queue.pop() else { return };
                self.start(task, candidates, &known);
                listed += (self.row.holding.len() + self.row.failing.len() + self.waiting.len()) as u64;
            }
            if self.ask(candidates, engine, &mut known) {
                self.finish(candidates);
            } else {
                return;
            }
        }
    }

    fn start(&mut self, task: Task, candidates: &Candidates, known: &Knowledge) {
        let Self { row, waiting, .. } = self;
        let filter = &known.common.filter;
        self.is_started = true;
        row.lower = task.state;
        row.statuses.resize(filter.automaton.system.sparse.state_count(), Status::Open);
        row.settle(task.state, true);
        if candidates.stutter != Stutter::None {
            settle_common_simulators(task, known, row);
        }
        let sure_steps = (candidates.stutter == Stutter::None)
            .then(|| SureSteps::new(filter.automaton, task.state, &known.common.rows));
        let follows = candidates.list(task, filter, &known.common.rows, |state| {
            if row.statuses[state] == Status::Open {
                match sure_steps.as_ref().map_or(Status::Open, |steps| steps.judge(state)) {
                    Status::Open => waiting.push(state),
                    settled => row.settle(state, settled == Status::Holds),
                }
            }
        });
        self.followed = follows.then_some(0);
    }

    /// Says whether it came to the end of the candidates.
    fn ask<C: Condition>(&mut self, candidates: &Candidates, engine: &mut Engine<C>, known: &mut Knowledge) -> bool {
        let Self { row, waiting, followed, .. } = self;
        loop {
            if let Some(followed) = followed.as_mut().filter(|_| waiting.is_empty()) {
                for &simulator in &row.holding[std::mem::replace(followed, row.holding.len())..] {
                    let sources = candidates.predecessors.of(simulator).iter();
                    waiting.extend(sources.filter(|&&source| row.statuses[source] == Status::Open));
                }
            }
            let Some(&upper) = waiting.last() else { return true };
            if engine.budget.steps() >= SHIFT {
                return false;
            }
            let pair = Pair::new(row.lower, upper);
            if row.statuses[upper] == Status::Open {
                let mut known = Knowledge { common: known.common, notes: known.notes, row: Some(row) };
                match known.status(pair) {
                    Status::Open => {
                        engine.budget.ration(SHIFT_PAIRS);
                        if engine.decide(Question::Pair(pair), &mut known).is_err() {
                            self.hard = Some(pair);
                            return false;
                        }
                    }
                    settled => row.settle(upper, settled == Status::Holds),
                }
            }
            waiting.pop();
        }
    }

    fn finish(&mut self, candidates: &Candidates) {
        let OpenRow { lower, statuses, holding, failing } = &mut self.row;
        let row = UpSet::new(&mut holding[1..]);
        self.wasted += failing.len().saturating_sub(FALSE_PER_TRUE * holding.len()) as u64;
        let cost = candidates.cost(*lower, &row);
        self.finished.push((*lower, row, cost));
        for state in holding.drain(..).chain(failing.drain(..)) {
            statuses[state] = Status::Open;
        }
        self.is_started = false;
    }
}

/// In weak simulation, a state that simulates all the successors of another simulates that too, by standing still.
fn settle_common_simulators(task: Task, known: &Knowledge, row: &mut OpenRow) {
    let system = known.common.filter.automaton.system;
    let successors =
        system.sparse.outgoing(task.state).iter().map(|step| step.target).filter(|&next| next != task.state);
    let row_of = |next: State| {
        let agrees = system.observations[next] == system.observations[task.state];
        Some((next, known.common.rows[next].as_ref().filter(|_| agrees)?))
    };
    let Some(mut rows) = successors.map(row_of).collect::<Option<Vec<_>>>() else { return };
    let Some(position) = rows.iter().position(|&(next, _)| next == task.guide) else { return };
    let (_, guide) = rows.swap_remove(position);
    guide.for_each(|upper| {
        if upper != task.state && rows.iter().all(|&(next, row)| row.contains(upper) || next == upper) {
            row.settle(upper, true);
        }
    });
}
