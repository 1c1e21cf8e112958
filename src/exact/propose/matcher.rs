//! The greatest simulation in rationals, among the pairs that doubles accept.
//!
//! Doubles forgive small differences, so they accept every pair that holds, and seldom more. A pair is assumed when a
//! match uses it. If one of its own choices then has no match, it fails, and the matches that used it are sought again.

use indexmap::{IndexMap, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};

use super::stutter;
use super::weights::{self, Flow};
use crate::certify::kernel::{Fit, Kernel, Number, Numbers, ONE, Pace, Step, ZERO};
use crate::model::{Choice, State};
use crate::relation::Relation;
use crate::simulation::Oracle;

type Pair = (State, State);

/// A choice with its state, and the state that is to match it.
type Task = (Choice, Pair);

struct Match {
    parts: Vec<(Choice, Number)>,
    flows: Vec<Flow>,
}

pub struct Matcher<'a> {
    kernel: &'a Kernel,
    /// The kernel's, and those of the weights.
    numbers: Numbers,
    oracle: Oracle<'a>,
    relation: Relation,
    /// The choices that no match may use. One for which its own state has no match is taken off.
    pub is_dropped: Vec<bool>,
    /// The pairs that it relates need no match.
    pub pace: Option<Pace<'a>>,
    /// Whether a match has relied on that.
    needs_pace: bool,
    /// For each pair that has been assumed, the tasks that rest on it.
    users: FxHashMap<Pair, Vec<Task>>,
    failed: FxHashSet<Pair>,
    tasks: Vec<Task>,
    matches: IndexMap<Task, Match, FxBuildHasher>,
    pub keeps_matches: bool,
}

impl<'a> Matcher<'a> {
    pub fn new(kernel: &'a Kernel, oracle: Oracle<'a>, relation: Relation) -> Self {
        Self {
            is_dropped: vec![false; kernel.automaton.sparse.choice_count()],
            kernel,
            numbers: kernel.numbers.clone(),
            oracle,
            relation,
            pace: None,
            needs_pace: false,
            users: FxHashMap::default(),
            failed: FxHashSet::default(),
            tasks: Vec::new(),
            matches: IndexMap::default(),
            keeps_matches: true,
        }
    }

    /// Whether the second state simulates the first.
    pub fn holds(&mut self, lower: State, upper: State) -> bool {
        if lower != upper && self.kernel.fit(lower, upper) == Fit::IfMatched && (self.oracle)(lower, upper) {
            self.assume((lower, upper));
            self.work();
            return !self.failed.contains(&(lower, upper));
        }
        lower == upper
    }

    /// Finds a match for each dropped choice among the choices that its state keeps.
    pub fn justify_drops(&mut self) {
        let sparse = &self.kernel.automaton.sparse;
        for state in sparse.states() {
            let dropped = sparse.choices(state).filter(|&choice| self.is_dropped[choice]);
            self.tasks.extend(dropped.map(|choice| (choice, (state, state))));
        }
        self.work();
    }

    fn assume(&mut self, pair: Pair) -> &mut Vec<Task> {
        self.users.entry(pair).or_insert_with(|| {
            self.tasks.extend(self.kernel.automaton.sparse.choices(pair.0).map(|choice| (choice, pair)));
            Vec::new()
        })
    }

    fn work(&mut self) {
        while let Some(task @ (choice, pair)) = self.tasks.pop() {
            if self.failed.contains(&pair) {
                continue;
            }
            match self.seek(task) {
                Some(found) => {
                    for &(from, to, _) in &found.flows {
                        if from != to && self.kernel.fit(from, to) == Fit::IfMatched {
                            match self.pace.is_some_and(|pace| pace.relates(from, to)) {
                                true => self.needs_pace = true,
                                false => self.assume((from, to)).push(task),
                            }
                        }
                    }
                    if self.keeps_matches {
                        self.matches.insert(task, found);
                    }
                }
                None if pair.0 == pair.1 => self.is_dropped[choice] = false,
                None => {
                    self.failed.insert(pair);
                    self.tasks.extend(self.users.get_mut(&pair).map(std::mem::take).unwrap_or_default());
                }
            }
        }
    }

    fn seek(&mut self, (choice, (lower, upper)): Task) -> Option<Match> {
        let Self { kernel, numbers, oracle, failed, is_dropped, pace, .. } = self;
        let sparse = &kernel.automaton.sparse;
        let is_usable = |&other: &Choice| !is_dropped[other] && kernel.admits(choice, other);
        let mut candidates: Vec<Choice> = sparse.choices(upper).filter(is_usable).collect();
        candidates.sort_by_key(|&other| sparse.row(other) != sparse.row(choice));
        let mut is_related = |from: State, to: State| match kernel.fit_at(*pace, from, to) {
            Fit::IfMatched => from == to || !failed.contains(&(from, to)) && oracle(from, to),
            fit => fit == Fit::Always,
        };
        let row = sparse.row(choice);
        if self.relation == Relation::Weak {
            let mut flows = Vec::new();
            let mut noting = |from, to| is_related(from, to).then(|| flows.push((from, to, ZERO))).is_some();
            let holds = stutter::holds(kernel, lower, upper, &mut noting);
            return holds.then_some(Match { parts: Vec::new(), flows });
        }
        for &other in &candidates {
            if let Some(flows) = weights::between(row, sparse.row(other), numbers, &mut is_related) {
                return Some(Match { parts: vec![(other, ONE)], flows });
            }
        }
        if self.relation != Relation::Probabilistic || candidates.len() < 2 {
            return None;
        }
        let rows: Vec<_> = candidates.iter().map(|&other| sparse.row(other)).collect();
        let (weights, flows) = weights::to_mixture(row, &rows, numbers, &mut is_related)?;
        Some(Match {
            parts: candidates.into_iter().zip(weights).filter(|&(_, weight)| weight != ZERO).collect(),
            flows,
        })
    }

    /// A step with this first list, and all the matches that stand. If those need the pace, it is an `outrun`.
    pub fn into_step(self, name: &str, first: Vec<u32>) -> Step {
        let mut fractions: IndexSet<Number, FxBuildHasher> = IndexSet::default();
        let mut position = |number: Number| fractions.insert_full(number).0 as u32;
        let mut lists = vec![first];
        let pace = self.pace.filter(|_| self.needs_pace);
        lists.extend(pace.iter().flat_map(|pace| pace.0.clone()));
        for ((choice, pair), Match { parts, flows }) in self.matches {
            if self.failed.contains(&pair) || pair.0 == pair.1 && !self.is_dropped[choice] {
                continue;
            }
            let mut list = vec![choice.0, pair.1.0, parts.len() as u32];
            list.extend(parts.into_iter().flat_map(|(part, weight)| [part.0, position(weight)]));
            list.extend(flows.into_iter().flat_map(|(from, to, mass)| [from.0, to.0, position(mass)]));
            lists.push(list);
        }
        let fractions = fractions.into_iter().map(|number| self.numbers[number].clone()).collect();
        Step { name: if pace.is_some() { "outrun" } else { name }.into(), fractions, lists }
    }
}
