//! Carries a strategy from a model that was reduced while it was built to the whole model.
//!
//! Bisimulation on the widened model says which states of the two behave alike. Each class takes the choice of its most
//! advanced member in the reduced model: members may have different choices, each of them optimal, and a mix of those
//! could go round in a circle.

use std::collections::BTreeMap;

use super::Lifted;
use crate::bisimulation::{self, Equivalence};
use crate::error::{Error, Result};
use crate::explore::Widened;
use crate::minimise::observe;
use crate::model::graph::is_end;
use crate::model::{Choice, Classes, Image, Model, ModelType, Sparse, State, System};
use crate::number;
use crate::progress::Progress;

/// The position of a choice for each state of `whole` that the strategy reaches.
pub fn carry(
    lifted: &Lifted,
    widened: &Widened,
    whole: &Model,
    progress: &dyn Progress,
) -> Result<BTreeMap<usize, usize>> {
    let Widened { model, stand_ins } = widened;
    let classes = bisimilar_states(model, &lifted.sides, progress)?;
    let class_in_whole = |state: State| classes.state_map[stand_ins[state]];
    let wanted = wanted_choices(lifted, model, &classes);
    let mut carried = BTreeMap::new();
    let mut waiting = whole.initial.clone();
    // Past an end the answer is settled. Those states come last, since some of them may be met before an end too.
    let mut past_an_end = Vec::new();
    while let Some(state) = waiting.pop() {
        let class = class_in_whole(state);
        if carried.contains_key(&state.index()) {
            continue;
        } else if is_end(&classes.sparse, class) {
            past_an_end.extend((whole.kind != ModelType::Smg).then_some(state));
            continue;
        }
        let Some(wanted) = wanted[class].get() else {
            return Err(Error::internal(format_args!(
                "the strategy reaches state {state}, and has no choice for what stands in for it"
            )));
        };
        let masses = by_class(&model.sparse, wanted, |target| classes.state_map[target]);
        let fits = |&choice: &Choice| {
            let own = by_class(&whole.sparse, choice, class_in_whole);
            own.keys().eq(masses.keys())
                && own.values().zip(masses.values()).all(|(&own, &mass)| number::equal(own, mass))
                && earns_alike((whole, choice), (model, wanted))
        };
        let Some(choice) = whole.sparse.choices(state).find(fits) else {
            return Err(Error::internal(format_args!(
                "no choice of state {state} is like that of the state which stands in for it"
            )));
        };
        carried.insert(state.index(), (choice.0 - whole.sparse.choice_starts[state]) as usize);
        waiting.extend(whole.sparse.row(choice).iter().map(|step| step.target));
    }
    while let Some(state) = past_an_end.pop() {
        carried.entry(state.index()).or_insert_with(|| {
            past_an_end
                .extend(whole.sparse.row(Choice(whole.sparse.choice_starts[state])).iter().map(|step| step.target));
            0
        });
    }
    Ok(carried)
}

/// By all that was observed while the model was built.
fn bisimilar_states(model: &Model, sides: &[u32], progress: &dyn Progress) -> Result<Image> {
    let sparse = &model.sparse;
    let mut classes = Classes::new(sparse.state_count());
    for label in model.labels[1..].iter().chain(model.origin.iter().flat_map(|origin| &origin.formulas)) {
        classes.split_by_set(&label.states);
    }
    if model.kind == ModelType::Smg {
        classes.split_by(model.players.owners.iter().map(|&owner| sides[owner as usize]));
    }
    for rewards in &model.rewards {
        classes.split_by_values(sparse.states().map(|state| rewards.of_state(state)));
    }
    let reward = |structure: usize, _, choice| model.rewards[structure].of_choice(choice);
    let tags = observe::tags(sparse, &[], model.rewards.len(), reward);
    let system = System { sparse, observations: &classes.finish(), tags: &tags };
    bisimulation::quotient(system, Equivalence::Strong, progress)
}

/// For each class, a choice of the widened model, or `Choice::NONE` if it has several and the strategy never gets there.
fn wanted_choices(lifted: &Lifted, model: &Model, classes: &Image) -> Vec<Choice> {
    let only_choice = |class: State| match classes.sparse.choices(class).len() {
        1 => classes.choice_origin[classes.sparse.choice_starts[class] as usize],
        _ => Choice::NONE,
    };
    let mut wanted: Vec<Choice> = classes.sparse.states().map(only_choice).collect();
    let mut by_distance: Vec<(usize, usize)> = lifted.strategy.choices().collect();
    by_distance.sort_by_key(|&(state, _)| (!lifted.is_decisive[state], lifted.distances[state]));
    for (state, position) in by_distance {
        let wanted = &mut wanted[classes.state_map[state]];
        *wanted = wanted.get().unwrap_or(Choice(model.sparse.choice_starts[state] + position as u32));
    }
    wanted
}

fn by_class(sparse: &Sparse, choice: Choice, class_of: impl Fn(State) -> State) -> BTreeMap<State, f64> {
    let mut masses = BTreeMap::new();
    for (target, mass) in sparse.entries(choice) {
        *masses.entry(class_of(target)).or_insert(0.0) += mass;
    }
    masses
}

fn earns_alike((whole, choice): (&Model, Choice), (reduced, wanted): (&Model, Choice)) -> bool {
    reduced.rewards.iter().all(|small| {
        let same = whole.rewards.iter().find(|rewards| rewards.position == small.position);
        same.is_none_or(|same| number::equal(same.of_choice(choice), small.of_choice(wanted)))
    })
}
