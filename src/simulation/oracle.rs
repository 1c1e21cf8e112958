//! Lets a caller ask about pairs, one after the other. It serves the search for exact witnesses.

use bitvec::vec::BitVec;

use super::automaton::Automaton;
use super::budget::Budget;
use super::condition::{Condition, Pair};
use super::crew::Crew;
use super::filter::{Filter, Insight};
use super::probabilistic::Probabilistic;
use super::query::{Query, Task};
use super::redundant::Redundant;
use super::strong::Strong;
use crate::error::Result;
use crate::lp::LpSolver;
use crate::model::{Choice, State};
use crate::relation::Relation;

/// Whether, in doubles, the second state simulates the first.
pub type Oracle<'a> = &'a mut dyn FnMut(State, State) -> bool;

/// For an automaton from which little brothers are to be `dropped`. Once the budget is spent, the answer is no.
pub fn consult_about<T>(
    automaton: &Automaton,
    dropped: &BitVec,
    solver: Option<LpSolver>,
    budget: &mut Budget,
    ask: impl FnOnce(Oracle) -> T,
) -> T {
    let redundant = Redundant::new(dropped.len());
    for choice in dropped.iter_ones().map(Choice::new) {
        redundant.drop_choice(choice);
    }
    redundant.publish(dropped.iter_ones().map(Choice::new));
    let condition = Probabilistic::new(Strong::without(automaton, &redundant), solver);
    let mut crew = Crew::new(condition, Filter::new(automaton, Insight::Steps, Vec::new()), budget, &());
    ask(&mut |lower, upper| crew.holds(Pair::new(lower, upper)).unwrap_or(false))
}

impl Query<'_> {
    /// For the states of the model.
    pub(super) fn consult<T>(&self, ask: impl FnOnce(Oracle) -> Result<T>) -> Result<T> {
        match self.options.relation {
            Relation::Bisimulation => ask(&mut |lower, upper| self.class_of(lower) == self.class_of(upper)),
            _ => self.run(Consultation(ask)),
        }
    }
}

struct Consultation<Ask>(Ask);

impl<T, Ask: FnOnce(Oracle) -> Result<T>> Task for Consultation<Ask> {
    type Output = T;

    fn run<'a>(self, query: &'a Query, automaton: &'a Automaton<'a>, condition: impl Condition) -> Result<T> {
        let mut budget = Budget::new(query.options.max_pairs);
        let mut crew = query.crew(automaton, condition, &mut budget);
        let mut outcome = Ok(());
        let answer = self.0(&mut |lower, upper| {
            let pair = Pair::new(query.class_of(lower), query.class_of(upper));
            pair.lower == pair.upper || crew.holds(pair).map_err(|spent| outcome = Err(spent)).unwrap_or(false)
        });
        outcome?;
        answer
    }
}
