//! The finished preorder, and single questions about it.

use std::cmp::Reverse;

use bitvec::prelude::*;
use rayon::prelude::*;

use super::automaton::Automaton;
use super::buckets::Buckets;
use super::budget::Budget;
use super::condition::{Condition, Pair};
use super::crew::Crew;
use super::query::{Query, Task};
use super::upset::UpSet;
use super::whole::{self, Stutter};
use super::{Algorithm, SimulationOptions, basic};
use crate::error::{Result, bail};
use crate::exact::{confirm_pair, confirm_preorder};
use crate::model::{Model, State};
use crate::progress::Progress;
use crate::relation::Relation;

/// Which states simulate which, for all states of a model. It takes room only for the pairs that are related.
///
/// Probabilistic simulation on a CTMDP is, as the paper defines it, not always transitive. Its classes
/// then join the states that are linked by mutual simulation.
///
/// The methods panic if they are given a state that does not exist.
pub struct Preorder {
    /// Over bisimulation classes, which are called nodes here.
    rows: Vec<UpSet>,
    node_of: Vec<State>,
    /// The model's states, by node.
    members: Buckets,
    /// For each node its equivalence class, or `NO_CLASS` if it holds no state of the model.
    class_of_node: Vec<u32>,
    classes: Vec<Vec<usize>>,
    /// For each node, how many states simulate its own.
    heights: Vec<u32>,
}

const NO_CLASS: u32 = u32::MAX;

/// Computes the whole preorder as the paper defines it: on all states, with absorbing states and missing
/// probability mass simulated by anything. Rewards play no part.
///
/// # Errors
/// If the relation is not defined on the model, or if its pairs do not fit in memory.
pub fn preorder(model: &Model, options: &SimulationOptions, progress: &dyn Progress) -> Result<Preorder> {
    let query = Query::new(model, options, progress)?;
    let rows = match options.relation {
        Relation::Bisimulation => vec![UpSet::default(); query.system().sparse.state_count()],
        _ => query.run(AllPairs)?,
    };
    let is_transitive = !(options.relation == Relation::Probabilistic && model.kind.has_rates());
    let found = Preorder::new(rows, model.sparse.states().map(|state| query.class_of(state)).collect(), is_transitive);
    if !model.is_exact() {
        return Ok(found);
    }
    let above = |state: State| found.simulators(state.index());
    let mut holds = |lower: State, upper: State| found.holds(lower.index(), upper.index());
    let (rows, class_of) = confirm_preorder(model, options, above, &mut holds, progress)?;
    Ok(Preorder::new(rows.into_iter().map(|mut row| UpSet::new(&mut row)).collect(), class_of, is_transitive))
}

struct AllPairs;

impl Task for AllPairs {
    type Output = Vec<UpSet>;

    fn run<'a>(self, query: &'a Query, automaton: &'a Automaton<'a>, condition: impl Condition) -> Result<Vec<UpSet>> {
        let mut budget = Budget::new(query.options.max_pairs);
        match query.options.algorithm {
            Algorithm::Basic => return Ok(basic::basic(condition, automaton.system.observations)?.rows()),
            Algorithm::Incremental => {
                return Ok(basic::incremental(condition, query.filter(automaton, Vec::new()), budget)?.rows());
            }
            Algorithm::Filtered => {}
        }
        let sparse = automaton.system.sparse;
        let kin = query.kin(automaton);
        if kin.iter().copied().eq(sparse.states()) {
            return Ok(vec![UpSet::default(); sparse.state_count()]);
        }
        let stutter = match query.options.relation {
            Relation::Weak if automaton.has_rates() => Stutter::Lower,
            Relation::Weak => Stutter::Both,
            _ => Stutter::None,
        };
        query.progress.stage("simulation", "classes");
        whole::rows(Crew::new(condition, query.filter(automaton, kin), &mut budget, &()), stutter, query.progress)
    }
}

/// Whether `upper` simulates `lower`. It looks only at the pairs that the answer depends on.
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
    if model.is_exact() {
        return query.consult(|oracle| confirm_pair(model, [lower, upper].map(State::new), options, oracle, progress));
    }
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
        Ok(query.crew(automaton, condition, &mut budget).holds(self)?)
    }
}

/// The pairs of nodes that simulate each other. In a transitive relation, those have equal heights.
fn mutual_pairs(rows: &[UpSet], heights: &[u32], is_transitive: bool) -> Vec<(State, State)> {
    let mutual = |(lower, row): (usize, &UpSet)| {
        let lower = State::new(lower);
        let is_mutual =
            |&upper: &State| (heights[upper] == heights[lower] || !is_transitive) && rows[upper].contains(lower);
        let mut pairs = Vec::new();
        row.for_each_run(|run| {
            let mut later = (run.start.max(lower.0)..run.end).map(State).filter(is_mutual);
            if !is_transitive {
                pairs.extend(later.map(|upper| (lower, upper)));
            } else if pairs.is_empty() {
                // Each member of a class links to the next.
                pairs.extend(later.next().map(|upper| (lower, upper)));
            }
        });
        pairs
    };
    rows.par_iter().enumerate().flat_map_iter(mutual).collect()
}

/// For each node, the first that these pairs link it with.
fn leaders(nodes: usize, pairs: Vec<(State, State)>) -> Vec<State> {
    let mut leaders: Vec<State> = (0..nodes).map(State::new).collect();
    let find = |leaders: &mut [State], mut node: State| {
        while leaders[node] != node {
            leaders[node] = leaders[leaders[node]];
            node = leaders[node];
        }
        node
    };
    for (one, other) in pairs {
        let [one, other] = [one, other].map(|node| find(&mut leaders, node));
        leaders[one.max(other)] = one.min(other);
    }
    for node in 0..nodes {
        leaders[node] = leaders[leaders[node]];
    }
    leaders
}

impl Preorder {
    fn new(rows: Vec<UpSet>, node_of: Vec<State>, is_transitive: bool) -> Self {
        let members = Buckets::new(rows.len(), node_of.iter().map(|node| node.0));
        let height =
            |(node, row): (usize, &UpSet)| (row.total(members.starts()) + members.of(node as u32).len() as u64) as u32;
        let heights: Vec<u32> = rows.par_iter().enumerate().map(height).collect();
        let leaders = leaders(rows.len(), mutual_pairs(&rows, &heights, is_transitive));
        let mut class_of_node = vec![NO_CLASS; rows.len()];
        let mut classes: Vec<Vec<usize>> = Vec::new();
        for (state, &node) in node_of.iter().enumerate() {
            if class_of_node[leaders[node]] == NO_CLASS {
                class_of_node[leaders[node]] = classes.len() as u32;
                classes.push(Vec::new());
            }
            class_of_node[node] = class_of_node[leaders[node]];
            classes[class_of_node[node] as usize].push(state);
        }
        Self { rows, node_of, members, class_of_node, classes, heights }
    }

    /// Whether `upper` simulates `lower`.
    pub fn holds(&self, lower: usize, upper: usize) -> bool {
        let [lower, upper] = [lower, upper].map(|state| self.node_of[state]);
        lower == upper || self.rows[lower].contains(upper)
    }

    /// The number of pairs of distinct states in which the second simulates the first.
    pub fn pair_count(&self) -> u64 {
        self.node_of.iter().map(|&node| u64::from(self.heights[node] - 1)).sum()
    }

    /// The states that simulate `lower`, ascending, itself included.
    pub fn simulators(&self, lower: usize) -> Vec<usize> {
        let node = self.node_of[lower];
        let members = |nodes| self.members.of_all(nodes).iter().map(|state| state.index());
        let mut states = Vec::with_capacity(self.heights[node] as usize);
        states.extend(members(node.0..node.0 + 1));
        self.rows[node].for_each_run(|nodes| states.extend(members(nodes)));
        if states.is_sorted() {
            return states;
        }
        if states.len() < self.node_of.len() / 256 {
            states.sort_unstable();
            return states;
        }
        let mut set = bitvec![0; self.node_of.len()];
        for state in states.drain(..) {
            set.set(state, true);
        }
        states.extend(set.iter_ones());
        states
    }

    /// The equivalence classes: states that simulate each other. Each is ascending, and so are their first states.
    pub fn classes(&self) -> &[Vec<usize>] {
        &self.classes
    }

    /// The classes directly above that of `lower`, as ascending positions in [`Preorder::classes`].
    pub fn covers(&self, lower: usize) -> Vec<usize> {
        let own = self.class_of_node[self.node_of[lower]];
        let first_node = |class: u32| self.node_of[self.classes[class as usize][0]];
        let mut above = Vec::new();
        self.rows[first_node(own)].for_each(|node| {
            let class = self.class_of_node[node];
            if class != own && class != NO_CLASS && first_node(class) == node {
                above.push(node);
            }
        });
        // A lower class has more above it, so each class comes after all that lie between.
        above.sort_unstable_by_key(|&node| (Reverse(self.heights[node]), node));
        let mut covers: Vec<State> = Vec::new();
        for upper in above {
            match covers.iter().position(|&between| self.rows[between].contains(upper)) {
                // A cover that hides one class is likely to hide the next.
                Some(position) => covers.swap(position, position / 2),
                None => covers.push(upper),
            }
        }
        let mut covers: Vec<usize> = covers.into_iter().map(|node| self.class_of_node[node] as usize).collect();
        covers.sort_unstable();
        covers
    }

    /// The edges of the Hasse diagram, as positions in [`Preorder::classes`]: each class with those directly above it.
    pub fn hasse_edges(&self) -> Vec<(usize, usize)> {
        let edges =
            |(lower, class): (usize, &Vec<usize>)| self.covers(class[0]).into_iter().map(move |upper| (lower, upper));
        self.classes.par_iter().enumerate().flat_map_iter(edges).collect()
    }
}
