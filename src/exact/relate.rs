//! Confirms in rationals what doubles say of a relation. Where doubles say no, that stands: they only forgive.

use super::propose::Matcher;
use super::replay::Replay;
use crate::certify::kernel::Kernel;
use crate::certify::{Certificate, compared, refused};
use crate::error::Result;
use crate::model::{Model, State};
use crate::progress::Progress;
use crate::relation::Relation;
use crate::simulation::{Oracle, SimulationOptions};

/// The models side by side and merged, and for each class one of their states, numbered through.
fn merged<'a>(
    models: &[&Model],
    options: &SimulationOptions,
    certifies: bool,
    progress: &'a dyn Progress,
) -> Result<(Replay<'a>, Vec<State>)> {
    let (views, request) = compared(models, options)?;
    let kernel = Kernel::side_by_side(&views, &request).map_err(|flaw| refused("input", flaw))?;
    let mut replay = Replay::new(kernel, certifies, progress);
    replay.merge()?;
    let mut members = vec![State::NONE; replay.kernel.automaton.sparse.state_count()];
    for (state, &class) in replay.class_of.iter().enumerate() {
        members[class] = State::new(state);
    }
    Ok((replay, members))
}

/// Runs a task with a matcher over the classes. `oracle` is asked about the models' own states.
fn with_matcher<T>(
    kernel: &Kernel,
    members: &[State],
    options: &SimulationOptions,
    oracle: Oracle,
    task: impl FnOnce(Matcher) -> T,
) -> T {
    let mut on_classes = |lower: State, upper: State| {
        options.relation != Relation::Bisimulation && oracle(members[lower], members[upper])
    };
    let mut matcher = Matcher::new(kernel, &mut on_classes, options.relation);
    matcher.keeps_matches = false;
    task(matcher)
}

/// Whether the second state simulates the first.
pub fn confirm_pair(
    model: &Model,
    [lower, upper]: [State; 2],
    options: &SimulationOptions,
    oracle: Oracle,
    progress: &dyn Progress,
) -> Result<bool> {
    let (Replay { kernel, class_of, .. }, members) = merged(&[model], options, false, progress)?;
    Ok(with_matcher(&kernel, &members, options, oracle, |mut matcher| matcher.holds(class_of[lower], class_of[upper])))
}

/// For each class the others that simulate it, ascending, and each state's class. `above` lists the states that
/// simulate one in doubles, and `oracle` agrees with it.
pub fn confirm_preorder(
    model: &Model,
    options: &SimulationOptions,
    above: impl Fn(State) -> Vec<usize>,
    oracle: Oracle,
    progress: &dyn Progress,
) -> Result<(Vec<Vec<State>>, Vec<State>)> {
    let (Replay { kernel, class_of, .. }, members) = merged(&[model], options, false, progress)?;
    progress.stage("replaying in fractions", "classes");
    let rows = with_matcher(&kernel, &members, options, oracle, |mut matcher| {
        let row = |(lower, &member): (usize, &State)| {
            progress.advance(lower as u64, Some(members.len() as u64));
            let mut row: Vec<State> = above(member).into_iter().map(|state| class_of[state]).collect();
            row.sort_unstable();
            row.dedup();
            row.retain(|&upper| upper.index() != lower && matcher.holds(State::new(lower), upper));
            row
        };
        members.iter().enumerate().map(row).collect()
    });
    Ok((rows, class_of))
}

/// The certificate, if one is wanted, or else the position of an initial state that no initial state of the other model
/// simulates. Those of the first model come first, and those of the second count only with `both_ways`.
pub fn confirm_comparison(
    models: [&Model; 2],
    both_ways: bool,
    certifies: bool,
    options: &SimulationOptions,
    oracle: Oracle,
    progress: &dyn Progress,
) -> Result<std::result::Result<Option<Certificate>, usize>> {
    let (mut replay, members) = merged(&models, options, certifies, progress)?;
    let (initial, first) = (&replay.kernel.automaton.initial, models[0].initial.len());
    let found = with_matcher(&replay.kernel, &members, options, oracle, |mut matcher| {
        matcher.keeps_matches = certifies;
        let mut partners = Vec::new();
        for (position, &lower) in initial.iter().enumerate().take(if both_ways { usize::MAX } else { first }) {
            let mut others = if position < first { first..initial.len() } else { 0..first };
            let same = others.clone().find(|&other| initial[other] == lower);
            let partner = same.or_else(|| others.find(|&other| matcher.holds(lower, initial[other])));
            partners.push(partner.ok_or(position)? as u32);
        }
        Ok(matcher.into_step("simulate", partners))
    });
    let step = match found {
        Ok(step) if certifies => step,
        other => return Ok(other.map(|_| None)),
    };
    replay.kernel.conclude_comparison(&step, first, both_ways).map_err(|flaw| refused("simulate", flaw))?;
    replay.record(&step, &Vec::new());
    Ok(Ok(replay.certificate))
}
