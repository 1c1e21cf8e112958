//! Checks a quotient against its model, value by value and not by hash.

use rayon::prelude::*;

use super::project::{Mass, Projector, same_masses};
use super::{Equivalence, Role, is_open};
use crate::model::{Choice, Image, Sparse, State, System, Transition};
use crate::number;

const SLICE: usize = 4096;
/// Up to this many choices are scanned, and more are searched by halves.
const FEW: usize = 8;
/// Up to this many terms add up well within the number policy without compensation.
const PLAIN_SUM: usize = 8192;

/// Whether every state has exactly the choices of its class.
pub fn is_faithful(system: System, roles: &[Role], equivalence: Equivalence, image: &Image) -> bool {
    let states = system.sparse.state_count();
    let checker = || Checker {
        system,
        equivalence,
        image,
        projector: Projector::default(),
        matched_by: Vec::new(),
        sums: Vec::new(),
    };
    let slices =
        (0..states.div_ceil(SLICE)).into_par_iter().map(|slice| slice * SLICE..states.min((slice + 1) * SLICE));
    slices
        .map_init(checker, |checker, slice| {
            slice.map(State::new).all(|state| !is_open(roles, state) || checker.agrees(state))
        })
        .all(|agrees| agrees)
}

struct Checker<'a> {
    system: System<'a>,
    equivalence: Equivalence,
    image: &'a Image,
    projector: Projector,
    /// For each position among a class's choices, the last state that had that choice.
    matched_by: Vec<State>,
    sums: Vec<f64>,
}

impl Checker<'_> {
    #[inline]
    fn agrees(&mut self, state: State) -> bool {
        let Self { system, equivalence, image, projector, matched_by, sums } = self;
        let quotient = &image.sparse;
        let class = image.state_map[state];
        if image.state_origin[class] == state {
            return true;
        }
        let theirs = quotient.choices(class);
        if matched_by.len() < theirs.len() {
            matched_by.resize(theirs.len(), State::NONE);
        }
        let tag = |other: Choice| if system.tags.is_empty() { 0 } else { system.tag(image.choice_origin[other]) };
        let mut matched = 0;
        for choice in system.sparse.choices(state) {
            let own_tag = system.tag(choice);
            let position = match (system.sparse.row(choice), *equivalence) {
                (&[only], Equivalence::Strong) if theirs.len() <= FEW => {
                    let target = image.state_map[only.target];
                    let value = system.sparse.values[only.value];
                    theirs.clone().position(|other| {
                        matches!(quotient.row(other), [step] if step.target == target && number::equal(quotient.values[step.value], value)) && tag(other) == own_tag
                    })
                }
                (row, Equivalence::Strong) if theirs.len() <= 2 && (1..=PLAIN_SUM).contains(&row.len()) => {
                    let steps = row.iter().map(|step| (image.state_map[step.target], system.sparse.values[step.value]));
                    theirs
                        .clone()
                        .position(|other| tag(other) == own_tag && adds_up_to(steps.clone(), quotient, other, sums))
                }
                _ => {
                    let masses = projector.project_sorted(system.sparse, &image.state_map, *equivalence, state, choice);
                    if masses.is_empty() {
                        continue;
                    }
                    let skipped = choices_before(image, class, masses, |other| tag(other).cmp(&own_tag));
                    let is_same = |other| tag(other) == own_tag && same_masses(masses, quotient.entries(other));
                    theirs.clone().skip(skipped).position(is_same).map(|position| skipped + position)
                }
            };
            let Some(position) = position else { return false };
            matched += usize::from(std::mem::replace(&mut matched_by[position], state) != state);
        }
        match *equivalence {
            _ if matched == theirs.len() => true,
            Equivalence::Strong => false,
            // The class's one choice may be the loop that was added.
            Equivalence::WeakRates => theirs.clone().all(|other| image.choice_origin[other] == Choice::NONE),
            Equivalence::WeakProbabilities => true,
        }
    }
}

/// Whether steps into classes make up a choice of the quotient. Its row is sorted, so they need not be.
#[inline]
fn adds_up_to(
    steps: impl Iterator<Item = (State, f64)>,
    quotient: &Sparse,
    choice: Choice,
    sums: &mut Vec<f64>,
) -> bool {
    let row = quotient.row(choice);
    if sums.len() < row.len() {
        sums.resize(row.len(), 0.0);
    }
    let mut is_same = true;
    for (class, value) in steps {
        match row.binary_search_by_key(&class, |step| step.target) {
            Ok(place) => sums[place] += value,
            Err(_) => {
                is_same = false;
                break;
            }
        }
    }
    let agrees = |(sum, step): (&mut f64, &Transition)| number::equal(std::mem::take(sum), quotient.values[step.value]);
    sums.iter_mut().zip(row).map(agrees).fold(is_same, |all, agrees| all & agrees)
}

/// How many of the class's choices are sorted before any that could have these masses.
#[inline]
fn choices_before(
    image: &Image,
    class: State,
    masses: &[Mass],
    by_tag: impl Fn(Choice) -> std::cmp::Ordering,
) -> usize {
    let quotient = &image.sparse;
    let choices = quotient.choice_range(class);
    let mut low = choices.start;
    let mut high = choices.end;
    while high - low > FEW as u32 {
        let middle = Choice(low + (high - low) / 2);
        let row = quotient.row(middle);
        let order = row.iter().map(|step| step.target).cmp(masses.iter().map(|mass| mass.class)).then(by_tag(middle));
        if order.is_lt() || order.is_eq() && !number::at_most(masses[0].value(), quotient.values[row[0].value]) {
            low = middle.0 + 1;
        } else {
            high = middle.0;
        }
    }
    (low - choices.start) as usize
}
