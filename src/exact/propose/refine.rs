//! Partition refinement in rationals, round by round: for the few models that doubles get wrong, and for the horizon.

use indexmap::IndexMap;
use rustc_hash::{FxBuildHasher, FxHashMap};

use super::shadow::observations;
use crate::certify::kernel::{Automaton, Forms, Kernel, Step};
use crate::exact::replay::step;
use crate::model::graph::Predecessors;
use crate::model::{Classes, State};

pub struct Refinement {
    classes: Vec<State>,
    sizes: Vec<usize>,
    predecessors: Predecessors<State>,
    /// The states with a successor that has just moved, ascending.
    stale: Vec<State>,
}

impl Refinement {
    pub fn new(automaton: &Automaton, classes: Vec<State>) -> Self {
        let mut sizes = vec![0; classes.iter().max().map_or(0, |last| last.index() + 1)];
        for &class in &classes {
            sizes[class] += 1;
        }
        let sparse = &automaton.sparse;
        Self { classes, sizes, predecessors: Predecessors::new(sparse), stale: sparse.states().collect() }
    }

    /// Splits the states that still matter by their choices. Returns each that moves, followed by its new class.
    fn round(&mut self, kernel: &mut Kernel, matters: impl Fn(State) -> bool) -> Vec<u32> {
        let mut forms = Forms::default();
        let mut groups: IndexMap<(State, Vec<u32>), Vec<State>, FxBuildHasher> = IndexMap::default();
        for state in self.stale.drain(..).filter(|&state| matters(state)) {
            let form = forms.of(&kernel.automaton, &mut kernel.numbers, &self.classes, state);
            groups.entry((self.classes[state], form.to_vec())).or_default().push(state);
        }
        let mut groups: Vec<Vec<State>> = groups.into_values().collect();
        groups.sort_by_key(Vec::len);
        let mut moves = Vec::new();
        for group in groups {
            let old = self.classes[group[0]];
            if self.sizes[old] == group.len() {
                continue;
            }
            self.sizes[old] -= group.len();
            let new = State::new(self.sizes.len());
            self.sizes.push(group.len());
            for state in group {
                self.classes[state] = new;
                moves.extend([state.0, new.0]);
                self.stale.extend(self.predecessors.of(state));
            }
        }
        self.stale.sort_unstable();
        self.stale.dedup();
        moves
    }

    /// The coarsest bisimulation within the first classes, numbered as they first appear.
    pub fn finish(mut self, kernel: &mut Kernel) -> Vec<u32> {
        while !self.round(kernel, |_| true).is_empty() {}
        let mut numbered = Classes::new(self.classes.len());
        numbered.split_by(&self.classes);
        numbered.finish()
    }
}

/// Each state's stand-in is the nearest one that agrees with it for the steps that it has left.
pub fn horizon_step(kernel: &mut Kernel, horizon: u32) -> Step {
    let sparse = &kernel.automaton.sparse;
    let mut left = vec![0; sparse.state_count()];
    let mut is_seen = vec![false; sparse.state_count()];
    let mut nearest_first = kernel.roots();
    nearest_first.retain(|&root| !std::mem::replace(&mut is_seen[root], true));
    for &root in &nearest_first {
        left[root] = horizon;
    }
    let mut next = 0;
    while let Some(&state) = nearest_first.get(next).filter(|&&state| left[state] > 0) {
        next += 1;
        for step in sparse.outgoing(state).iter().filter(|step| !std::mem::replace(&mut is_seen[step.target], true)) {
            left[step.target] = left[state] - 1;
            nearest_first.push(step.target);
        }
    }
    let mut stand_ins: Vec<u32> = sparse.states().map(|state| state.0).collect();
    let first_classes = observations(&kernel.automaton);
    let mut refinement = Refinement::new(&kernel.automaton, first_classes.iter().copied().map(State).collect());
    let mut rounds: Vec<Vec<u32>> = Vec::new();
    loop {
        let mut nearest = FxHashMap::default();
        for &state in &nearest_first {
            stand_ins[state] = *nearest.entry(refinement.classes[state]).or_insert(state.0);
        }
        if rounds.len() == horizon as usize || rounds.last().is_some_and(Vec::is_empty) {
            break;
        }
        let matters = |state: State| left[state] as usize > rounds.len();
        nearest_first.retain(|&state| matters(state));
        let moves = refinement.round(kernel, matters);
        rounds.push(moves);
    }
    let mut step = step("horizon", [left, stand_ins, first_classes]);
    step.lists.extend(rounds);
    step
}
