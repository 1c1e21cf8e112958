//! The last steps of reading that several formats share.

use std::path::Path;

use super::options::ReadOptions;
use crate::error::{Error, Result, bail};
use crate::model::sums::Remark;
use crate::model::{Model, ModelType, Rewards, Selection, unknown};
use crate::number;

/// The structures that are wanted. A name that none has is an error, and so is one that two have.
pub fn select_rewards(mut all: Vec<Rewards>, wanted: &Selection) -> Result<Vec<Rewards>> {
    let mut names = std::collections::HashSet::new();
    if let Some(name) = all.iter().flat_map(|rewards| &rewards.name).find(|name| !names.insert(*name)) {
        bail!("two reward structures are named \"{name}\"");
    }
    if let Some(name) = wanted.names().iter().find(|name| !all.iter().any(|rewards| rewards.answers_to(name))) {
        return Err(unknown("reward structure", name, all.iter().map(Rewards::title)));
    }
    all.retain(|rewards| wanted.includes(|name| rewards.answers_to(name)));
    Ok(all)
}

/// Finishes a model from a file that names its type. With `exit_rates`, one a state, the values are probabilities
/// that become rates; in a Markov automaton, those of a state's first choice, if its exit rate is not 0. `at` finds
/// the place of a choice in the file.
pub fn settle(
    model: &mut Model,
    exit_rates: &[f64],
    options: &ReadOptions,
    path: &Path,
    at: impl Fn(&Model, Remark) -> Error,
) -> Result<()> {
    let kind = model.kind;
    if let Some(given) = options.model_type.filter(|&given| given != kind) {
        bail!("the type is given as {given}, but the file holds a model of type {kind}");
    }
    if !exit_rates.is_empty() {
        model.kind = if kind.is_chain() { ModelType::Dtmc } else { ModelType::Mdp };
    }
    let may_lack_mass = options.model_type.is_some() && matches!(kind, ModelType::Dtmc | ModelType::Mdp);
    if !model.kind.has_rates() {
        let rescaled =
            model.require_distributions(options.tolerance(), may_lack_mass).map_err(|remark| at(model, remark))?;
        let warning = rescaled.map(|remark| at(model, remark).in_file(path).to_string());
        model.warnings.extend(warning);
    }
    model.kind = kind;
    if !exit_rates.is_empty() {
        multiply(model, exit_rates).map_err(|remark| at(model, remark))?;
    }
    if !exit_rates.is_empty() && kind != ModelType::Ma {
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

fn multiply(model: &mut Model, exit_rates: &[f64]) -> std::result::Result<(), Remark> {
    let sparse = &mut model.sparse;
    let probabilities = std::mem::take(&mut sparse.values);
    for (state, &exit_rate) in sparse.states().zip(exit_rates) {
        for (position, choice) in sparse.choices(state).enumerate() {
            let is_scaled = exit_rate > 0.0 && (position == 0 || model.kind != ModelType::Ma);
            for index in sparse.span(choice) {
                let value = probabilities[sparse.transitions[index].value] * if is_scaled { exit_rate } else { 1.0 };
                if !number::RANGE.contains(&value) {
                    return Err((choice, format!("state {state} has the rate {value:e}, which is outside the limits")));
                }
                sparse.transitions[index].value = sparse.values.intern(value);
            }
        }
    }
    Ok(())
}
