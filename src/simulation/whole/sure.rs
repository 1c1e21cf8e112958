//! What a state's sure steps say of its candidates, with no network.
//!
//! A sure step has one weight function only, which uses every pair. So a choice matches it if all its successors are
//! in the row of the step's target. A combination adds nothing, since each of its parts would match alone.

use super::super::automaton::Automaton;
use super::super::condition::Status;
use super::super::upset::UpSet;
use crate::model::{Choice, State};
use crate::number;

/// The further choices of a wide state are left to the filter and the engine, whose work the budget counts.
const MOST: usize = 16;

struct SureStep<'a> {
    choice: Choice,
    mass: f64,
    target: State,
    row: &'a UpSet,
}

/// Those sure steps of one state whose targets have finished rows. For strong and probabilistic simulation.
pub struct SureSteps<'a> {
    automaton: &'a Automaton<'a>,
    observation: u32,
    steps: Vec<SureStep<'a>>,
    /// Whether the state has no other choice.
    are_all: bool,
}

impl<'a> SureSteps<'a> {
    pub fn new(automaton: &'a Automaton<'a>, state: State, rows: &'a [Option<UpSet>]) -> Self {
        let sparse = automaton.system.sparse;
        let sure_step = |choice| match sparse.row(choice) {
            [step] if number::equal(automaton.mass(choice), 1.0) => {
                let row = rows[step.target].as_ref()?;
                Some(SureStep { choice, mass: automaton.mass(choice), target: step.target, row })
            }
            _ => None,
        };
        let steps: Vec<SureStep> = sparse.choices(state).take(MOST).filter_map(sure_step).collect();
        let are_all = steps.len() == sparse.choices(state).len();
        Self { automaton, observation: automaton.system.observations[state], steps, are_all }
    }

    #[inline]
    pub fn judge(&self, upper: State) -> Status {
        let automaton = self.automaton;
        let sparse = automaton.system.sparse;
        let is_matched = |step: &SureStep| {
            sparse.choices(upper).any(|choice| {
                sparse.row(choice).iter().all(|to| step.row.contains(to.target) || to.target == step.target)
                    && automaton.admits(step.choice, choice)
                    && number::equal(step.mass, automaton.mass(choice))
            })
        };
        if automaton.system.observations[upper] != self.observation || !self.steps.iter().all(is_matched) {
            Status::Fails
        } else if self.are_all {
            Status::Holds
        } else {
            Status::Open
        }
    }
}
