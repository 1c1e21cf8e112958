//! Builds one state for each class of a partition.

use std::cmp::Ordering;
use std::ops::Range;

use super::project::{Mass, Projector, same_masses};
use super::{Equivalence, Role, is_open};
use crate::error::Result;
use crate::model::{Choice, Image, Sparse, State, System, Transition};
use crate::number;
use crate::parallel::in_slices;

const SLICE: usize = 8192;

#[derive(Clone)]
struct ProjectedChoice {
    origin: Choice,
    tag: u32,
    masses: Range<usize>,
}

/// The projected choices of some states. Each state's are sorted, without repeats and without empty ones.
#[derive(Default)]
struct Projections {
    projector: Projector,
    masses: Vec<Mass>,
    choices: Vec<ProjectedChoice>,
    /// Where each state's choices end.
    ends: Vec<usize>,
}

fn by_classes(a: &[Mass], b: &[Mass]) -> Ordering {
    a.iter().map(|mass| mass.class).cmp(b.iter().map(|mass| mass.class))
}

impl Projections {
    fn clear(&mut self) {
        self.masses.clear();
        self.choices.clear();
        self.ends.clear();
    }

    fn add(&mut self, system: System, equivalence: Equivalence, class_of: &[State], state: State) {
        let first = self.choices.len();
        for origin in system.sparse.choices(state) {
            let masses = self.projector.project_sorted(system.sparse, class_of, equivalence, state, origin);
            if !masses.is_empty() {
                let start = self.masses.len();
                self.masses.extend_from_slice(masses);
                self.choices.push(ProjectedChoice {
                    origin,
                    tag: system.tag(origin),
                    masses: start..self.masses.len(),
                });
            }
        }
        if self.choices.len() > first + 1 {
            self.sort_and_merge(first);
        }
    }

    fn sort_and_merge(&mut self, first: usize) {
        let masses = |choice: &ProjectedChoice| &self.masses[choice.masses.clone()];
        self.choices[first..].sort_by(|a, b| {
            let values = |choice| masses(choice).iter().map(|mass| mass.value().to_bits());
            by_classes(masses(a), masses(b)).then(a.tag.cmp(&b.tag)).then_with(|| values(a).cmp(values(b)))
        });
        let mut end = first;
        for index in first..self.choices.len() {
            let choice = self.choices[index].clone();
            let own = masses(&choice);
            // Rounding may sort another choice between two equal ones, but only one with an equal first value.
            let is_near = |other: &&ProjectedChoice| {
                other.tag == choice.tag
                    && by_classes(masses(other), own).is_eq()
                    && number::equal(masses(other)[0].value(), own[0].value())
            };
            let is_same = |other| same_masses(masses(other), own.iter().map(|mass| (mass.class, mass.value())));
            if !self.choices[first..end].iter().rev().take_while(is_near).any(is_same) {
                self.choices[end] = choice;
                end += 1;
            }
        }
        self.choices.truncate(end);
    }
}

/// The quotient by classes that are numbered in order of lowest member.
///
/// Under a weak equivalence, a class that is never left gets a self-loop, so that it is no deadlock.
pub fn lump(system: System, equivalence: Equivalence, class_of: Vec<State>) -> Result<Image> {
    lump_with_roles(system, &[], equivalence, class_of)
}

/// So does a class of absorbing states.
pub fn lump_with_roles(
    system: System,
    roles: &[Role],
    equivalence: Equivalence,
    class_of: Vec<State>,
) -> Result<Image> {
    let state_origin = representatives(system.sparse, equivalence, &class_of);
    let mut sparse = Sparse::new(system.sparse.values.clone());
    let mut choice_origin = Vec::new();
    sparse.reserve_like(system.sparse);
    choice_origin.try_reserve_exact(system.sparse.choice_count()).ok();
    let project = |classes: Range<usize>, rows: &mut Projections| {
        rows.clear();
        for &state in &state_origin[classes] {
            if is_open(roles, state) {
                rows.add(system, equivalence, &class_of, state);
            }
            rows.ends.push(rows.choices.len());
        }
    };
    in_slices(state_origin.len(), SLICE, project, |rows| {
        let mut start = 0;
        for &end in &rows.ends {
            for choice in &rows.choices[start..end] {
                for mass in &rows.masses[choice.masses.clone()] {
                    let value = mass.id.get().unwrap_or_else(|| sparse.values.intern(number::tidy(mass.value())));
                    sparse.transitions.push(Transition { target: mass.class, value });
                }
                sparse.end_choice();
                choice_origin.push(choice.origin);
            }
            if start == end
                && (equivalence != Equivalence::Strong || !is_open(roles, state_origin[sparse.state_count()]))
            {
                sparse.push_sure_choice(State::new(sparse.state_count()));
                choice_origin.push(Choice::NONE);
            }
            sparse.end_state();
            start = end;
        }
        Ok(())
    })?;
    Ok(Image { sparse, state_map: class_of, state_origin, choice_origin })
}

/// Each class's lowest member. Where silent states show nothing, the lowest that leaves the class, if any.
fn representatives(sparse: &Sparse, equivalence: Equivalence, class_of: &[State]) -> Vec<State> {
    let is_silent = |state: State| sparse.outgoing(state).iter().all(|step| class_of[step.target] == class_of[state]);
    let mut lowest = Vec::new();
    for (state, &class) in sparse.states().zip(class_of) {
        if class.index() == lowest.len() {
            lowest.push(state);
        } else if equivalence == Equivalence::WeakProbabilities && !is_silent(state) && is_silent(lowest[class]) {
            lowest[class] = state;
        }
    }
    lowest
}
