//! The whole preorder, and single questions about it.

use super::automaton::Automaton;
use super::budget::Budget;
use super::condition::{Condition, Pair};
use super::query::{Query, Task};
use super::store::{Matrix, Store};
use super::{Algorithm, SimulationOptions, basic};
use crate::error::{Result, bail};
use crate::model::{Model, State};
use crate::progress::Progress;
use crate::relation::Relation;

/// Which states simulate which, for all states of a model.
///
/// Probabilistic simulation on a CTMDP is, as the paper defines it, not always transitive. Its classes
/// then join the states that are linked by mutual simulation.
///
/// The methods panic if they are given a state that does not exist.
pub struct Preorder {
    /// Over bisimulation classes, which are called nodes here.
    matrix: Matrix,
    node_of: Vec<State>,
    /// The model's states, and where each node's start among them.
    states_by_node: Vec<State>,
    node_starts: Vec<usize>,
    /// For each node its equivalence class, or `usize::MAX` if it holds no state of the model.
    class_of_node: Vec<usize>,
    classes: Vec<Vec<usize>>,
}

/// Computes the whole preorder as the paper defines it: on all states, with absorbing states and missing
/// probability mass simulated by anything. Rewards play no part.
///
/// # Errors
/// If the relation is not defined on the model, or if the matrix would not fit in memory.
pub fn preorder(model: &Model, options: &SimulationOptions, progress: &dyn Progress) -> Result<Preorder> {
    let query = Query::new(model, options, progress)?;
    let mut matrix = match options.relation {
        Relation::Bisimulation => Matrix::new(&(0..query.system().observations.len() as u32).collect::<Vec<_>>(), 1)?,
        _ => query.run(AllPairs)?,
    };
    query.system().sparse.states().for_each(|node| matrix.set(Pair::new(node, node), true));

    let node_of: Vec<State> = model.sparse.states().map(|state| query.class_of(state)).collect();
    let mut states_by_node: Vec<State> = model.sparse.states().collect();
    states_by_node.sort_by_key(|&state| node_of[state]);
    let mut class_of_node = vec![usize::MAX; query.system().sparse.state_count()];
    let mut classes: Vec<Vec<usize>> = Vec::new();
    for (state, &node) in node_of.iter().enumerate() {
        if class_of_node[node] == usize::MAX {
            let mut stack = vec![node];
            while let Some(lower) = stack.pop() {
                for upper in matrix.row(lower) {
                    if class_of_node[upper] == usize::MAX && matrix.get(Pair::new(upper, lower)) {
                        class_of_node[upper] = classes.len();
                        stack.push(upper);
                    }
                }
            }
            classes.push(Vec::new());
        }
        classes[class_of_node[node]].push(state);
    }
    let node_starts = (0..=class_of_node.len())
        .map(|node| states_by_node.partition_point(|&state| node_of[state].index() < node))
        .collect();
    Ok(Preorder { matrix, node_of, states_by_node, node_starts, class_of_node, classes })
}

struct AllPairs;

impl Task for AllPairs {
    type Output = Matrix;

    fn run<'a>(self, query: &'a Query, automaton: &'a Automaton<'a>, condition: impl Condition) -> Result<Matrix> {
        let observations = automaton.system.observations;
        if query.options.algorithm == Algorithm::Basic {
            return basic::refine(condition, observations);
        }
        let store = Store::dense(observations)?;
        let mut budget = Budget::new(query.options.max_pairs);
        let mut engine = query.engine(automaton, condition, store, &mut budget);
        let mut peers: Vec<State> = automaton.system.sparse.states().collect();
        peers.sort_by_key(|&state| observations[state]);
        // Later states tend to lie deeper, so going backwards finds most successors settled.
        for peers in peers.chunk_by(|&a, &b| observations[a] == observations[b]) {
            for &lower in peers.iter().rev() {
                peers.iter().rev().try_for_each(|&upper| engine.holds(Pair::new(lower, upper)).map(drop))?;
            }
        }
        match engine.store {
            Store::Dense { holds, .. } => Ok(holds),
            Store::Sparse(_) => unreachable!("the engine keeps the store that it was given"),
        }
    }
}

/// Whether `upper` simulates `lower`. It looks only at the pairs that the answer depends on, so it needs no matrix.
///
/// # Errors
/// If a state does not exist, or the relation is not defined on the model.
pub fn simulates(
    model: &Model,
    lower: usize,
    upper: usize,
    options: &SimulationOptions,
    progress: &dyn Progress,
) -> Result<bool> {
    let states = model.sparse.state_count();
    if lower.max(upper) >= states {
        bail!(Options: "state {} does not exist; the model has {states} states (0 to {})", lower.max(upper), states - 1);
    }
    let query = Query::new(model, options, progress)?;
    let pair = Pair::new(query.class_of(State::new(lower)), query.class_of(State::new(upper)));
    if pair.lower == pair.upper || options.relation == Relation::Bisimulation {
        return Ok(pair.lower == pair.upper);
    }
    query.run(pair)
}

impl Task for Pair {
    type Output = bool;

    fn run<'a>(self, query: &'a Query, automaton: &'a Automaton<'a>, condition: impl Condition) -> Result<bool> {
        let mut budget = Budget::new(query.options.max_pairs);
        Ok(query.engine(automaton, condition, Store::sparse(), &mut budget).holds(self)?)
    }
}

impl Preorder {
    /// Whether `upper` simulates `lower`.
    pub fn holds(&self, lower: usize, upper: usize) -> bool {
        self.matrix.get(Pair::new(self.node_of[lower], self.node_of[upper]))
    }

    /// The states that simulate `lower`, ascending, itself included.
    pub fn simulators(&self, lower: usize) -> Vec<usize> {
        let members = |node: State| &self.states_by_node[self.node_starts[node]..self.node_starts[node.index() + 1]];
        let mut states: Vec<usize> =
            self.matrix.row(self.node_of[lower]).flat_map(members).map(|state| state.index()).collect();
        states.sort_unstable();
        states
    }

    /// The equivalence classes: states that simulate each other. Each is ascending, and so are their first states.
    pub fn classes(&self) -> &[Vec<usize>] {
        &self.classes
    }

    /// The class of a state and those above it, each once.
    fn classes_from(&self, lower: usize) -> impl Iterator<Item = usize> {
        let leads = |node: State, class: usize| self.node_of[self.classes[class][0]] == node;
        self.matrix
            .row(self.node_of[lower])
            .filter_map(move |node| Some(self.class_of_node[node]).filter(|&class| leads(node, class)))
    }

    /// The edges of the Hasse diagram, as positions in [`Preorder::classes`]: each class with those directly above it.
    pub fn hasse_edges(&self) -> Vec<(usize, usize)> {
        let first = |class: usize| self.classes[class][0];
        let above_counts: Vec<usize> =
            (0..self.classes.len()).map(|class| self.classes_from(first(class)).count()).collect();
        let mut edges = Vec::new();
        for lower in 0..self.classes.len() {
            // A lower class has more above it, so each class comes after all that lie between.
            let mut above: Vec<usize> = self.classes_from(first(lower)).filter(|&class| class != lower).collect();
            above.sort_by_key(|&class| std::cmp::Reverse(above_counts[class]));
            let start = edges.len();
            for upper in above {
                if !edges[start..].iter().any(|&(_, between)| self.holds(first(between), first(upper))) {
                    edges.push((lower, upper));
                }
            }
        }
        edges.sort_unstable();
        edges
    }
}
