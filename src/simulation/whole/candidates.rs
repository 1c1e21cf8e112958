//! The states that could simulate a given one, found without looking at the others.
//!
//! There are three lists, each of which has them all, and the shortest is taken: the state's peers, the states that
//! lead into a successor's row, and those that no number of the filter rules out.

use super::super::buckets::Buckets;
use super::super::dominance::Dominance;
use super::super::filter::Filter;
use super::super::upset::UpSet;
use super::schedule::Task;
use crate::model::State;
use crate::model::graph::Predecessors;

/// The index is made once this many candidates a state have been listed in vain.
const WASTED_PER_STATE: u64 = if cfg!(test) { 1 } else { 256 };
/// A step in the index costs about as much as screening this many candidates.
const INDEX_STEP: usize = if cfg!(test) { 1 } else { 8 };

/// Which steps of a simulating state may be left unmatched.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Stutter {
    /// Strong and probabilistic simulation.
    None,
    /// Weak simulation in continuous time: it may stand still while the lower state moves.
    Lower,
    /// In discrete time, it may also move on through other simulators before it matches a step.
    Both,
}

/// The filter's numbers as they were at one depth.
struct Index {
    depth: u64,
    tree: Dominance<State>,
}

pub struct Candidates {
    pub stutter: Stutter,
    pub predecessors: Predecessors<State>,
    /// For each state, the number of transitions into those before it.
    incoming: Vec<u32>,
    by_observation: Buckets,
    by_kin: Buckets,
    index: Option<Index>,
    /// How many candidates have been listed in vain since the index was made.
    wasted: u64,
}

impl Candidates {
    pub fn new(filter: &Filter, stutter: Stutter) -> Self {
        let system = filter.automaton.system;
        let predecessors = Predecessors::new(system.sparse);
        let mut incoming = vec![0];
        for state in system.sparse.states() {
            incoming.push(incoming[state] + predecessors.of(state).len() as u32);
        }
        let classes = system.observations.iter().max().map_or(0, |&last| last as usize + 1);
        let by_observation = Buckets::new(classes, system.observations.iter().copied());
        let by_kin = Buckets::new(filter.kin.len(), filter.kin.iter().map(|kin| kin.0));
        Self { stutter, predecessors, incoming, by_observation, by_kin, index: None, wasted: 0 }
    }

    /// The number of candidates that a finished row gives its state's predecessors.
    pub fn cost(&self, state: State, row: &UpSet) -> u32 {
        (row.total(&self.incoming) + self.predecessors.of(state).len() as u64) as u32
    }

    /// Visits the candidates of a row, some perhaps more than once. Says whether those that lead to a simulator are
    /// candidates too.
    pub fn list(&self, task: Task, filter: &Filter, rows: &[Option<UpSet>], mut visit: impl FnMut(State)) -> bool {
        let peers = match filter.kin.get(task.state.index()).and_then(|kin| kin.get()) {
            Some(kin) => self.by_kin.of(kin.0),
            None => self.by_observation.of(filter.automaton.system.observations[task.state]),
        };
        let guide = task.guide.get().and_then(|guide| rows[guide].as_ref()).filter(|_| peers.len() > 1);
        let cost = guide.map_or(usize::MAX, |row| self.cost(task.guide, row) as usize);
        let indexed = self.look_up(task.state, filter, cost.min(peers.len()) / INDEX_STEP);
        let (Some(row), None, true) = (guide, &indexed, cost < peers.len()) else {
            for &state in indexed.as_deref().unwrap_or(peers) {
                visit(state);
            }
            return false;
        };
        let mut visit_sources = |target: State| {
            if self.stutter != Stutter::None {
                visit(target);
            }
            for &source in self.predecessors.of(target) {
                visit(source);
            }
        };
        visit_sources(task.guide);
        row.for_each(visit_sources);
        self.stutter == Stutter::Both
    }

    /// `None` if there is no index, or it takes more steps than these.
    fn look_up(&self, state: State, filter: &Filter, steps: usize) -> Option<Vec<State>> {
        let index = self.index.as_ref().filter(|index| index.depth == filter.horizon.depth() && steps > 0)?;
        let mut search = index.tree.search(filter.numbers(state)[0]);
        let found = search.by_ref().take(steps).flatten().collect();
        search.next().is_none().then_some(found)
    }

    pub fn note_wasted(&mut self, count: u64, filter: &Filter) {
        let sparse = filter.automaton.system.sparse;
        let depth = filter.horizon.depth();
        self.wasted += count;
        let is_stale = self.index.as_ref().is_none_or(|index| index.depth != depth);
        if is_stale && self.wasted > WASTED_PER_STATE * sparse.state_count() as u64 {
            self.index = None;
            let points = sparse.states().map(|state| (state, filter.numbers(state)[1])).collect();
            self.index = Some(Index { depth, tree: Dominance::new(points) });
            self.wasted = 0;
        }
    }
}
