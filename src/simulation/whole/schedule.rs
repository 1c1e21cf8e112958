//! The order in which rows are worked out.
//!
//! A row is ready when those of all its successors are finished. On a cycle none is, so the rows go next that have
//! the fewest candidates by one finished successor. Only where there is none does a row start from nothing.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::super::crew::SHIFT_PAIRS;
use super::super::order::successors_first;
use crate::model::{Sparse, State};

/// What a row costs besides its candidates.
const ROW_COST: u64 = 4;
/// Rows on a cycle go together if the dearest costs no more than this many times the cheapest.
const SPREAD: u64 = 4;

#[derive(Clone, Copy)]
pub struct Task {
    pub state: State,
    /// Its finished successor whose row has the fewest predecessors, or `State::NONE`.
    pub guide: State,
    /// About the number of candidates.
    pub cost: u64,
}

#[derive(Clone, Copy)]
struct Waiting {
    /// Its transitions to other states whose rows are not finished.
    unfinished: u32,
    guide: State,
    cost: u32,
    is_started: bool,
}

pub struct Schedule<'a> {
    sparse: &'a Sparse,
    states: Vec<Waiting>,
    ready: Vec<State>,
    /// Rows that are not ready but have a guide. They get on the heap only when it is needed.
    guided: Vec<State>,
    cheapest: BinaryHeap<Reverse<(u32, State)>>,
    /// The deepest last. Made when first needed.
    seeds: Vec<State>,
    finished: usize,
}

impl<'a> Schedule<'a> {
    pub fn new(sparse: &'a Sparse) -> Self {
        let waiting = |state| {
            let unfinished = sparse.outgoing(state).iter().filter(|step| step.target != state).count() as u32;
            Waiting { unfinished, guide: State::NONE, cost: u32::MAX, is_started: unfinished == 0 }
        };
        let states: Vec<Waiting> = sparse.states().map(waiting).collect();
        let ready = sparse.states().filter(|&state| states[state].is_started).collect();
        Self { sparse, states, ready, guided: Vec::new(), cheapest: BinaryHeap::new(), seeds: Vec::new(), finished: 0 }
    }

    pub fn finished(&self) -> usize {
        self.finished
    }

    /// `cost` is the number of transitions into the state and its row.
    pub fn finish(&mut self, state: State, cost: u32, predecessors: &[State]) {
        self.finished += 1;
        for &source in predecessors.iter().filter(|&&source| source != state) {
            let waiting = &mut self.states[source];
            waiting.unfinished -= 1;
            let is_better = cost < waiting.cost || waiting.guide == State::NONE;
            if is_better {
                waiting.guide = state;
                waiting.cost = cost;
            }
            if !waiting.is_started && waiting.unfinished == 0 {
                waiting.is_started = true;
                self.ready.push(source);
            } else if !waiting.is_started && is_better {
                self.guided.push(source);
            }
        }
    }

    /// Takes back rows that a shift did not come to.
    pub fn put_back(&mut self, tasks: impl Iterator<Item = Task>) {
        self.ready.extend(tasks.map(|task| task.state));
    }

    /// Rows for one shift of so many engines, ascending. Unless those are idle, only ready ones.
    pub fn due(&mut self, hands: usize, is_idle: bool) -> Vec<Task> {
        let allowance = hands as u64 * SHIFT_PAIRS;
        if self.ready.is_empty() && is_idle {
            self.break_cycles(allowance);
        }
        let mut due = Vec::new();
        let mut total = 0;
        while let Some(state) = self.ready.pop_if(|_| total < 2 * allowance) {
            let Waiting { guide, cost, .. } = self.states[state];
            // A row that outlasts the shift must not keep the other engines from getting any.
            let cost = (ROW_COST + u64::from(cost)).min(2 * SHIFT_PAIRS);
            due.push(Task { state, guide, cost });
            total += cost;
        }
        due.sort_unstable_by_key(|task| task.state);
        due
    }

    fn break_cycles(&mut self, allowance: u64) {
        let Self { sparse, states, ready, guided, cheapest, seeds, .. } = self;
        let waiting = guided.drain(..).filter(|&state| !states[state].is_started);
        cheapest.extend(waiting.map(|state| Reverse((states[state].cost, state))));
        let mut limit = u64::MAX;
        let mut total = 0;
        while let Some(&Reverse((cost, state))) = cheapest.peek() {
            let cost = ROW_COST + u64::from(cost);
            if cost > limit || total > allowance {
                break;
            }
            cheapest.pop();
            if !std::mem::replace(&mut states[state].is_started, true) {
                ready.push(state);
                limit = limit.min(SPREAD * cost);
                total += cost;
            }
        }
        if ready.is_empty() && seeds.is_empty() {
            seeds.extend(successors_first(sparse).into_iter().rev());
        }
        while let Some(state) = seeds.pop_if(|_| ready.is_empty()) {
            if !std::mem::replace(&mut states[state].is_started, true) {
                ready.push(state);
            }
        }
    }
}
