//! Finds where variables are dead: sure to be written before they are next read. There they can be reset.
//!
//! Each small variable in turn serves as a program counter. Its values are the nodes of a graph, the branches of
//! all commands are the edges, and liveness flows backwards along them as it does in a compiler. Only the
//! moves that test or set the counter are looked at, since what another reads is live everywhere.

use std::collections::BTreeMap;

use bitvec::vec::BitVec;
use rustc_hash::FxHashMap;

use super::steps::Step;
use crate::expression::ast::Op;
use crate::expression::scope::Scope;
use crate::expression::terms::{Substitution, Term};
use crate::language::program::{Command, Move, Program};

/// A set of a counter's values, each as its distance from the lowest.
type Places = u64;

/// The commands and operands to look at, for all counters together.
const PATIENCE: usize = 4_000_000;

/// Variables that are dead wherever a counter has a value.
pub struct Dead {
    pub counter: usize,
    /// For each of its values, from the lowest up.
    pub variables: Vec<Vec<usize>>,
}

/// `observed` is read in every state.
pub fn find(program: &mut Program, observed: &[Term]) -> Vec<Dead> {
    let Program { scope, moves, .. } = program;
    let steps: Vec<Step> = moves.iter().flat_map(Move::steps).collect();
    let count = scope.variables.len();
    let mut is_counter = vec![false; count];
    // For each variable: the steps that test it by itself or set it, and how many read it.
    let mut steered = vec![Vec::new(); count];
    let mut readers = vec![0; count];
    let mut reads = Vec::new();
    for (index, step) in steps.iter().enumerate() {
        let mut steers = |variable: usize| {
            if steered[variable].last() != Some(&index) {
                steered[variable].push(index);
            }
        };
        let mut read = Vec::new();
        for command in step.iter().copied().flatten() {
            for conjunct in scope.terms.parts(Op::And, command.guard) {
                if let &[only] = scope.terms.support(conjunct) {
                    is_counter[only] = (2..=Places::BITS.into()).contains(&scope.variables[only].size());
                    steers(only);
                }
            }
            for &(variable, _) in command.branches.iter().flat_map(|branch| &branch.assignments) {
                steers(variable);
            }
            read.extend(command.terms().flat_map(|term| scope.terms.support(term)));
        }
        read.sort_unstable();
        read.dedup();
        for &variable in &read {
            readers[variable] += 1;
        }
        reads.push(read);
    }
    let unread: Vec<usize> =
        (0..count).filter(|&variable| readers[variable] == 0 && scope.variables[variable].size() > 1).collect();

    let mut found = Vec::new();
    let mut work = 0;
    for counter in (0..count).filter(|&variable| is_counter[variable]) {
        let mut seen: BTreeMap<usize, usize> = unread.iter().map(|&variable| (variable, 0)).collect();
        for &variable in steered[counter].iter().flat_map(|&step| &reads[step]) {
            *seen.entry(variable).or_default() += 1;
        }
        work += unread.len() + steered[counter].iter().map(|&step| reads[step].len()).sum::<usize>();
        seen.retain(|&other, seen| *seen == readers[other] && other != counter && scope.variables[other].size() > 1);
        if !seen.is_empty() {
            let flow = Flow::new(scope, counter, seen.into_keys().collect());
            let dead = flow.dead(steered[counter].iter().map(|&step| &steps[step]), observed, &mut work);
            found.extend(dead.variables.iter().any(|variables| !variables.is_empty()).then_some(dead));
        }
        if work > PATIENCE {
            break;
        }
    }
    found
}

struct Flow<'a> {
    scope: &'a mut Scope,
    counter: usize,
    /// For each place, puts its value for the counter.
    fixings: Vec<Substitution>,
    /// The variables that could be reset, ascending, and for each the places at which it is live.
    others: Vec<usize>,
    live: Vec<Places>,
    /// For a term over the counter alone, its value at each place.
    tables: FxHashMap<Term, Vec<Option<f64>>>,
}

impl<'a> Flow<'a> {
    fn new(scope: &'a mut Scope, counter: usize, others: Vec<usize>) -> Self {
        let fixings = scope.variables[counter]
            .range
            .clone()
            .map(|value| Substitution::new([(counter, scope.value(counter, value))]))
            .collect();
        Self { live: vec![0; others.len()], others, scope, counter, fixings, tables: FxHashMap::default() }
    }

    fn everywhere(&self) -> Places {
        Places::MAX >> (Places::BITS as usize - self.fixings.len())
    }

    /// `None` if the term depends on another variable.
    fn table(&mut self, term: Term) -> Option<&[Option<f64>]> {
        let terms = &mut self.scope.terms;
        if terms.support(term).iter().any(|&variable| variable != self.counter) {
            return None;
        }
        let value = |fixing: &mut Substitution| Some(fixing.apply(terms, term)).and_then(|value| terms.number(value));
        Some(self.tables.entry(term).or_insert_with(|| self.fixings.iter_mut().map(value).collect()))
    }

    /// The places at which a guard may hold.
    fn places(&mut self, guard: Term) -> Places {
        let mut places = self.everywhere();
        for conjunct in self.scope.terms.parts(Op::And, guard) {
            // This one is evaluated wherever those before it hold, and a reset must not make it fail.
            if self.scope.terms.can_fail(conjunct) {
                break;
            }
            let values = self.table(conjunct).unwrap_or_default().iter().enumerate();
            for (place, _) in values.filter(|(_, value)| **value == Some(0.0)) {
                places &= !(1 << place);
            }
        }
        places
    }

    fn read(&mut self, term: Term, places: Places) {
        for other in
            self.scope.terms.support(term).iter().filter_map(|variable| self.others.binary_search(variable).ok())
        {
            self.live[other] |= places;
        }
    }

    /// Adds the command's edges: from a place to some places, with the variables that are overwritten.
    fn edges(&mut self, command: &Command, places: Places, edges: &mut FxHashMap<(usize, Places), BitVec>) {
        let counter = self.counter;
        let low = *self.scope.variables[self.counter].range.start();
        let everywhere = self.everywhere();
        for branch in &command.branches {
            for term in branch.terms() {
                self.read(term, places);
            }
            // A branch that leaves the counter alone keeps alive only what is alive there already.
            let Some(&(_, next)) = branch.assignments.iter().find(|assignment| assignment.0 == counter) else {
                continue;
            };
            let mut written = BitVec::repeat(false, self.live.len());
            for other in branch.assignments.iter().filter_map(|write| self.others.binary_search(&write.0).ok()) {
                written.set(other, true);
            }
            let table = self.table(next);
            for place in (0..Places::BITS as usize).filter(|place| places >> place & 1 == 1) {
                let to = table
                    .and_then(|table| table[place])
                    .and_then(|next| 1u64.checked_shl((next - f64::from(low)) as u32));
                *edges.entry((place, to.unwrap_or(everywhere))).or_insert_with(|| written.clone()) &= &written;
            }
        }
    }

    /// Whether the term reads a variable that may yet be dead somewhere.
    fn can_decide(&self, term: Term) -> bool {
        let support = self.scope.terms.support(term);
        let mut open = self.others.iter().zip(&self.live).filter(|(_, live)| **live != self.everywhere());
        open.any(|(other, _)| support.binary_search(other).is_ok())
    }

    fn dead<'s>(mut self, steps: impl Iterator<Item = &'s Step<'s>>, observed: &[Term], work: &mut usize) -> Dead {
        let mut taken = Vec::new();
        for step in steps {
            let parts: Vec<Vec<Places>> =
                step.iter().map(|part| part.iter().map(|command| self.places(command.guard)).collect()).collect();
            let possible =
                parts.iter().fold(Places::MAX, |all, part| all & part.iter().fold(0, |any, places| any | places));
            for (command, places) in step.iter().copied().flatten().zip(parts.concat()) {
                let can_fail = self.scope.terms.can_fail(command.guard);
                self.read(command.guard, if can_fail { places } else { places & possible });
                taken.push((command, places & possible));
            }
        }
        *work += taken.len() + observed.len();
        for &term in observed {
            for place in 0..self.fixings.len() {
                if !self.can_decide(term) {
                    break;
                }
                let there = self.fixings[place].apply(&mut self.scope.terms, term);
                self.read(there, 1 << place);
                *work += self.scope.terms.support(term).len();
            }
        }
        // Where the guards alone read everything, the branches need no look.
        let undecided = self.live.iter().fold(0, |places, live| places | !live);
        let mut edges = FxHashMap::default();
        for (command, places) in taken.into_iter().filter(|(_, places)| places & undecided != 0) {
            self.edges(command, places & undecided, &mut edges);
        }
        let mut is_changing = true;
        while std::mem::take(&mut is_changing) {
            for (&(from, to), written) in &edges {
                for variable in written.iter_zeros() {
                    if self.live[variable] & to != 0 && self.live[variable] >> from & 1 == 0 {
                        (self.live[variable], is_changing) = (self.live[variable] | 1 << from, true);
                    }
                }
            }
        }
        let dead_at = |place: usize| {
            let all = self.others.iter().zip(&self.live);
            all.filter(|(_, live)| **live >> place & 1 == 0).map(|(&other, _)| other).collect()
        };
        let variables = (0..self.fixings.len()).map(dead_at);
        Dead { counter: self.counter, variables: variables.collect() }
    }
}
