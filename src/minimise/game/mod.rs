//! The pipeline for games.
//!
//! A game is an MDP whose states also show who chooses in them, so merging, eliminating and cutting at a horizon work as
//! they are. What differs is here: the `sides` that matter, how states are settled, alternating simulation, and the
//! `best` choices of both sides. End components are never collapsed.

mod best;
mod goal;
mod sides;

use bitvec::vec::BitVec;

pub use self::goal::{Pursuit, settle_shared};
pub use self::sides::Sides;
use super::draft::Draft;
use super::method::Method;
use super::wanted::Extras;
use crate::error::{Result, bail};
use crate::model::{Model, Split};
use crate::progress::Progress;
use crate::property::Needs;
use crate::relation::Relation;
use crate::simulation::alternating::{Alternation, Floats};
use crate::simulation::{Automaton, Budget, LittleBrothers};
use crate::soundness::{Case, Objection, Reduction};

/// Alternating simulation where the table allows it, and else bisimulation.
pub fn method(
    model: &Model,
    asked: Option<Relation>,
    (case, needs): (&Case, &[(String, Needs)]),
    extras: &Extras,
) -> Result<Method> {
    let splits: Vec<&Split> = needs.iter().flat_map(|(_, needs)| &needs.splits).collect();
    let has_same_sides = splits.windows(2).all(|pair| pair[0] == pair[1]);
    let objection = match case.objection(Reduction::LittleBrothers, |_| has_same_sides) {
        _ if splits.is_empty() || extras.forms(model).next().is_some() => {
            Some("every coalition is to be served, and so each state keeps its owner".to_owned())
        }
        None => None,
        Some(Objection::Form(form)) => {
            let title = needs.iter().find(|(_, needs)| needs.has(form)).map_or("", |(title, _)| title);
            Some(format!("the property {title} {}", form.clause()))
        }
        Some(Objection::SwitchedOff) => Some(format!("`without` has {}", Reduction::LittleBrothers)),
        Some(_) => Some("the coalitions part the players in different ways".to_owned()),
    };
    let (relation, reason) = match (asked, objection) {
        (None, None) => {
            (Relation::Strong, "the same two sides play for every property, so simulation alternates".into())
        }
        (None, Some(reason)) => (Relation::Bisimulation, reason),
        (Some(relation @ Relation::Bisimulation), _) | (Some(relation @ Relation::Strong), None) => {
            (relation, "it was asked for".into())
        }
        (Some(Relation::Strong), Some(reason)) => {
            bail!(Options: "`relation = strong` could change a result: {reason}; leave `relation` out, or use bisimulation")
        }
        (Some(other), _) => {
            bail!(Options: "`relation = {other}` is not defined on games; leave it out, or use bisimulation")
        }
    };
    Ok(Method { relation, reason })
}

/// The choices that are no better for their owner than a sibling. The automaton's observations leave out the owners.
pub fn little_brothers(
    automaton: &Automaton,
    draft: &Draft,
    budget: &mut Budget,
    progress: &dyn Progress,
) -> LittleBrothers {
    let sparse = draft.sparse();
    if sparse.choice_count() == sparse.state_count() {
        return LittleBrothers { choices: BitVec::repeat(false, sparse.choice_count()), is_complete: true };
    }
    let opponents = match draft.plan.directed_goal() {
        Some(goal) => &goal.opponents,
        None => &draft.plan.splits[0],
    };
    let climbs = !draft.states_of(opponents);
    Alternation::new(automaton, &climbs, Floats::new(automaton), budget, progress).little_brothers(&draft.roots)
}
