//! Finds where variables are dead: sure to be written before they are next read. There they can be reset.
//!
//! Each small variable in turn serves as a program counter. Its values are the nodes of a graph, the branches of
//! all commands are the edges, and liveness flows backwards along them as it does in a compiler.

use bitvec::vec::BitVec;
use rustc_hash::FxHashMap;

use crate::expression::ast::Op;
use crate::expression::scope::Scope;
use crate::expression::terms::{Substitution, Term};
use crate::language::program::{Command, Move, Program};

/// A set of a counter's values, each as its distance from the lowest.
type Places = u64;

/// Variables that are dead wherever a counter has a value.
pub struct Dead {
    pub counter: usize,
    /// For each of its values, from the lowest up.
    pub variables: Vec<Vec<usize>>,
}

/// `observed` is read in every state.
pub fn find(program: &mut Program, observed: &[Term]) -> Vec<Dead> {
    let Program { scope, moves, .. } = program;
    let mut is_counter = vec![false; scope.variables.len()];
    for command in moves.iter().flat_map(|step| &step.parts).flatten() {
        for conjunct in scope.terms.parts(Op::And, command.guard) {
            if let &[only] = scope.terms.support(conjunct) {
                is_counter[only] = (2..=Places::BITS.into()).contains(&scope.variables[only].size());
            }
        }
    }
    let counters = (0..is_counter.len()).filter(|&variable| is_counter[variable]);
    let all = counters.map(|counter| Flow::new(&mut program.scope, counter).dead(&program.moves, observed));
    all.filter(|dead| dead.variables.iter().any(|variables| !variables.is_empty())).collect()
}

struct Flow<'a> {
    scope: &'a mut Scope,
    counter: usize,
    /// For each place, puts its value for the counter.
    fixings: Vec<Substitution>,
    /// For each variable, the places at which it is live.
    live: Vec<Places>,
    /// For a term over the counter alone, its value at each place.
    tables: FxHashMap<Term, Vec<Option<f64>>>,
}

impl<'a> Flow<'a> {
    fn new(scope: &'a mut Scope, counter: usize) -> Self {
        let fixings = scope.variables[counter]
            .range
            .clone()
            .map(|value| Substitution::new([(counter, scope.value(counter, value))]))
            .collect();
        Self { live: vec![0; scope.variables.len()], scope, counter, fixings, tables: FxHashMap::default() }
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
            values.filter(|(_, value)| **value == Some(0.0)).for_each(|(place, _)| places &= !(1 << place));
        }
        places
    }

    fn read(&mut self, term: Term, places: Places) {
        self.scope.terms.support(term).iter().for_each(|&variable| self.live[variable] |= places);
    }

    /// Adds the command's edges: from a place to some places, with the variables that are overwritten.
    fn edges(&mut self, command: &Command, places: Places, edges: &mut FxHashMap<(usize, Places), BitVec>) {
        let (counter, low, everywhere) =
            (self.counter, *self.scope.variables[self.counter].range.start(), self.everywhere());
        for branch in &command.branches {
            branch.terms().for_each(|term| self.read(term, places));
            // A branch that leaves the counter alone keeps alive only what is alive there already.
            let Some(&(_, next)) = branch.assignments.iter().find(|assignment| assignment.0 == counter) else {
                continue;
            };
            let mut written = BitVec::repeat(false, self.live.len());
            branch.assignments.iter().for_each(|assignment| written.set(assignment.0, true));
            let table = self.table(next);
            for place in (0..Places::BITS as usize).filter(|place| places >> place & 1 == 1) {
                let to = table
                    .and_then(|table| table[place])
                    .and_then(|next| 1u64.checked_shl((next - f64::from(low)) as u32));
                *edges.entry((place, to.unwrap_or(everywhere))).or_insert_with(|| written.clone()) &= &written;
            }
        }
    }

    /// The variables that could be reset.
    fn others(&self) -> impl Iterator<Item = usize> {
        (0..self.live.len()).filter(|&other| other != self.counter && self.scope.variables[other].size() > 1)
    }

    fn dead(mut self, moves: &[Move], observed: &[Term]) -> Dead {
        for &term in observed {
            for place in 0..self.fixings.len() {
                let there = self.fixings[place].apply(&mut self.scope.terms, term);
                self.read(there, 1 << place);
            }
        }
        let mut taken = Vec::new();
        for step in moves {
            let parts: Vec<Vec<Places>> =
                step.parts.iter().map(|part| part.iter().map(|command| self.places(command.guard)).collect()).collect();
            let possible =
                parts.iter().fold(Places::MAX, |all, part| all & part.iter().fold(0, |any, places| any | places));
            for (command, places) in step.parts.iter().flatten().zip(parts.concat()) {
                let can_fail = self.scope.terms.can_fail(command.guard);
                self.read(command.guard, if can_fail { places } else { places & possible });
                taken.push((command, places & possible));
            }
        }
        // Where the guards alone read everything, the branches need no look.
        let undecided = self.others().fold(0, |places, other| places | !self.live[other]);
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
        let variables = (0..self.fixings.len())
            .map(|place| self.others().filter(|&other| self.live[other] >> place & 1 == 0).collect());
        Dead { counter: self.counter, variables: variables.collect() }
    }
}
