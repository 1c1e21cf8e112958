//! The last steps of reading that several formats share.

use std::collections::HashSet;
use std::ops::Range;
use std::path::Path;

use rayon::prelude::*;

use super::interning::{PartValues, join};
use super::options::ReadOptions;
use crate::error::{Error, Result, bail};
use crate::model::sums::Remark;
use crate::model::{Choice, Model, ModelType, Rewards, Selection, Sparse, Transition, unknown};
use crate::number;

/// The structures that are wanted. A name that none has is an error, and so is one that two have.
pub fn select_rewards(mut all: Vec<Rewards>, wanted: &Selection) -> Result<Vec<Rewards>> {
    let mut names = HashSet::new();
    if let Some(name) = all.iter().flat_map(|rewards| &rewards.name).find(|name| !names.insert(*name)) {
        bail!("two reward structures are named \"{name}\"");
    }
    let keys = |rewards: &Rewards| rewards.name.clone().into_iter().chain([rewards.position.to_string()]);
    let key = |name: &String| name.parse::<usize>().map_or_else(|_| name.clone(), |position| position.to_string());
    let known: HashSet<String> = all.iter().flat_map(keys).collect();
    if let Some(name) = wanted.names().iter().find(|name| !known.contains(*name) && !known.contains(&key(name))) {
        return Err(unknown("reward structure", name, all.iter().map(Rewards::title)));
    }
    let named: HashSet<String> = wanted.names().iter().flat_map(|name| [name.clone(), key(name)]).collect();
    all.retain(|rewards| *wanted == Selection::All || keys(rewards).any(|own| named.contains(&own)));
    Ok(all)
}

/// Finishes a model from a file that names its type. With `exit_rates`, one a state, the values are probabilities
/// that become rates; in a Markov automaton, those of a state's first choice, if its exit rate is not 0. `at` finds
/// the place of a choice in the file.
pub fn complete(
    model: &mut Model,
    exit_rates: &[f64],
    options: &ReadOptions,
    path: &Path,
    at: impl Fn(&Model, Remark) -> Error,
) -> Result<()> {
    let kind = model.kind;
    if let Some(given) = options.model_type.filter(|&given| given != kind) {
        bail!(Options: "the type is given as {given}, but the file holds a model of type {kind}");
    }
    if !exit_rates.is_empty() {
        model.kind = if kind.is_chain() { ModelType::Dtmc } else { ModelType::Mdp };
    }
    let may_lack_mass = options.model_type.is_some() && matches!(kind, ModelType::Dtmc | ModelType::Mdp);
    if !model.kind.has_rates() {
        let rescaled = options.require_distributions(model, may_lack_mass).map_err(|remark| at(model, remark))?;
        let warning = rescaled.map(|remark| at(model, remark).in_file(path).to_string());
        model.warnings.extend(warning);
    }
    model.kind = kind;
    if !exit_rates.is_empty() {
        multiply(model, exit_rates).map_err(|remark| at(model, remark))?;
    }
    if kind != ModelType::Ma && exit_rates.contains(&0.0) {
        model.retain_choices(|_, state, _| exit_rates[state] > 0.0);
    }
    model.drop_idle_choices();
    if kind == ModelType::Ma {
        model.markovian = exit_rates.iter().map(|&rate| rate > 0.0).collect();
        model.apply_maximal_progress();
    }
    if model.initial.is_empty() {
        model.make_every_state_initial();
    }
    model.sources = vec![path.to_owned()];
    Ok(())
}

/// A rate was divided to be stored. Where the product misses a short decimal only by that rounding, this is the decimal.
fn undo_rounding(rate: f64) -> f64 {
    let short = format!("{rate:.11e}").parse().unwrap_or(rate);
    if (short - rate).abs() <= 2.0 * f64::EPSILON * rate { short } else { rate }
}

fn multiply(model: &mut Model, exit_rates: &[f64]) -> std::result::Result<(), Remark> {
    const STATES: usize = 1 << 14;
    let is_automaton = model.kind == ModelType::Ma;
    let arithmetic = &model.arithmetic;
    let Sparse { choice_starts, transition_starts, transitions, values } = &mut model.sparse;
    let start = |state: usize| transition_starts[choice_starts[state] as usize] as usize;
    let mut parts = Vec::new();
    let mut rest = &mut transitions[..];
    for first in (0..exit_rates.len()).step_by(STATES) {
        let states = first..exit_rates.len().min(first + STATES);
        let (steps, after) = rest.split_at_mut(start(states.end) - start(first));
        parts.push((states, steps));
        rest = after;
    }
    let scale = |(states, steps): &mut (Range<usize>, &mut [Transition])| {
        let mut rates = PartValues::new();
        let offset = start(states.start);
        for state in states.clone() {
            let choice = choice_starts[state] as usize;
            for index in start(state)..start(state + 1) {
                let is_scaled =
                    exit_rates[state] > 0.0 && (!is_automaton || index < transition_starts[choice + 1] as usize);
                let step = &mut steps[index - offset];
                let rate = arithmetic.multiply(values[step.value], if is_scaled { exit_rates[state] } else { 1.0 });
                step.value = rates.id(rate.to_bits(), || {
                    match if arithmetic.is_exact() { rate } else { undo_rounding(rate) } {
                        rate if number::RANGE.contains(&rate) => Ok([rate; 2]),
                        _ => Err((
                            Choice::new(choice),
                            format!("state {state} has the rate {rate:e}, which is outside the limits"),
                        )),
                    }
                })?;
            }
        }
        Ok(rates.list)
    };
    let lists: Vec<std::result::Result<_, Remark>> = parts.par_iter_mut().map(scale).collect();
    let lists = lists.into_iter().collect::<std::result::Result<Vec<_>, _>>()?;
    *values = join(parts.into_iter().map(|(_, steps)| steps).zip(lists));
    Ok(())
}
