//! The order of elimination, found on the graph alone.

use crate::certify::kernel::{Automaton, OPEN};
use crate::model::graph::is_end;
use crate::model::{Choice, State};
use crate::solve::Components;

/// What elimination does to the graph. The lists may repeat an entry, or hold one that is gone, until they are next read.
struct Graph {
    targets: Vec<Vec<State>>,
    /// For each state that may go, the choices that lead to it.
    sources: Vec<Vec<Choice>>,
    may_go: Vec<bool>,
    is_gone: Vec<bool>,
    /// For each choice, whether it has gone with its state.
    is_dead: Vec<bool>,
}

/// The states with one choice, other than those whose entry decides an objective.
fn candidates(automaton: &Automaton) -> Vec<bool> {
    let sparse = &automaton.sparse;
    let mut may_go: Vec<bool> =
        sparse.states().map(|state| sparse.choices(state).len() == 1 && !is_end(sparse, state)).collect();
    for zones in &automaton.marks[1..] {
        for step in sparse.states().filter(|&state| zones[state] == OPEN).flat_map(|state| sparse.outgoing(state)) {
            may_go[step.target] &= zones[step.target] == OPEN;
        }
    }
    may_go
}

/// The states that can go, successors first, each adding at most `slack` transitions besides those into two ends.
/// With `only_sure`, just those that have one successor.
pub fn find(automaton: &Automaton, slack: usize, only_sure: bool) -> Vec<u32> {
    let sparse = &automaton.sparse;
    let mut graph = Graph {
        targets: vec![Vec::new(); sparse.choice_count()],
        sources: vec![Vec::new(); sparse.state_count()],
        may_go: candidates(automaton),
        is_gone: vec![false; sparse.state_count()],
        is_dead: vec![false; sparse.choice_count()],
    };
    for state in sparse.states() {
        for choice in sparse.choices(state) {
            graph.connect(state, choice, automaton.targets(choice));
        }
    }
    let mut is_initial = vec![false; sparse.state_count()];
    for &state in &automaton.initial {
        is_initial[state] = true;
    }
    let ends: Vec<bool> = sparse.states().map(|state| is_end(sparse, state)).collect();
    let owners: Vec<State> = sparse.states().flat_map(|state| sparse.choices(state).map(move |_| state)).collect();
    let mut order = Vec::new();
    let mut work_left = (1 << 20) + 16 * sparse.transitions.len();
    for state in Components::new(sparse, |_, _| true).order {
        if !graph.may_go[state] {
            continue;
        }
        let own = Choice(sparse.choice_starts[state]);
        let (sources, targets) = graph.take(state, own);
        let counted = targets.len() - targets.iter().filter(|&&target| ends[target]).count().min(2);
        let removed = sources.len() + if is_initial[state] { 0 } else { counted };
        let work = sources.len() * targets.len();
        let pays =
            sources.len() * counted <= removed + slack && work <= work_left && (!only_sure || targets.len() == 1);
        if targets.is_empty() || sources.is_empty() || !pays {
            graph.may_go[state] = false;
            continue;
        }
        work_left -= work;
        order.push(state.0);
        graph.is_gone[state] = true;
        graph.may_go[state] = false;
        graph.is_dead[own] = !is_initial[state];
        for source in sources {
            graph.connect(owners[source], source, targets.iter().copied());
        }
    }
    order
}

impl Graph {
    /// Only what a later turn will read is noted.
    fn connect(&mut self, state: State, choice: Choice, targets: impl Iterator<Item = State>) {
        for target in targets.filter(|&target| target != state) {
            if self.may_go[state] {
                self.targets[choice].push(target);
            }
            if self.may_go[target] {
                self.sources[target].push(choice);
            }
        }
    }

    /// The choices that lead to a state, and the other states that it leads to.
    fn take(&mut self, state: State, own: Choice) -> (Vec<Choice>, Vec<State>) {
        let mut sources = std::mem::take(&mut self.sources[state]);
        sources.retain(|&choice| !self.is_dead[choice]);
        sources.sort_unstable();
        sources.dedup();
        let mut targets = std::mem::take(&mut self.targets[own]);
        targets.retain(|&target| !self.is_gone[target]);
        targets.sort_unstable();
        targets.dedup();
        (sources, targets)
    }
}
