//! The limits that hold in every format.

use crate::error::{Error, ErrorKind, Result, bail};
use crate::io::token::Parsed;
use crate::model::{Model, ValueId};
use crate::number;

pub fn too_large(cause: String) -> Error {
    Error::of(ErrorKind::TooLarge, cause)
}

/// Labels, variables and rewards take memory for every state, however few rows their files have. This refuses
/// a number of them that a few bytes could declare and no memory could hold.
pub fn require_room(model: &Model, count: usize, bits_each: usize, what: &str) -> Parsed<()> {
    const FREE_BYTES: u64 = 64 << 20;
    const BYTES_PER_TRANSITION: u64 = 4096;
    let size = model.size();
    if (count * bits_each) as u64 * size.states as u64 / 8 > FREE_BYTES + BYTES_PER_TRANSITION * size.transitions as u64
    {
        return Err(format!(
            "{count} {what} are above the limit for a model with {} states and only {} transitions",
            size.states, size.transitions
        ));
    }
    Ok(())
}

/// Refuses to write what could not be read again. Sums and products of values within the limits can lie outside them.
/// With `has_shares`, rates are written as an exit rate and their shares of it.
pub fn require_readable(model: &Model, has_shares: bool) -> Result<()> {
    require_room(model, model.labels.len() + 1, 1, "labels").map_err(too_large)?;
    require_room(model, model.rewards.len(), 64, "reward structures").map_err(too_large)?;
    require_room(model, model.variables.len(), 32, "variables").map_err(too_large)?;
    if model.is_exact() {
        return Ok(());
    }
    let sparse = &model.sparse;
    let is_outside = |value: &f64| *value != 0.0 && !number::RANGE.contains(value);
    let outside = |id: ValueId| sparse.values.bounds(id).into_iter().find(is_outside);
    // The table is short, but may hold values that no transition has any longer.
    let is_suspect = (0..sparse.values.len()).any(|id| outside(ValueId::new(id)).is_some());
    let used = is_suspect.then(|| sparse.transitions.iter().find_map(|step| outside(step.value))).flatten();
    let mut rewards =
        model.rewards.iter().flat_map(|rewards| rewards.on_state.iter().chain(&rewards.on_choice).copied());
    let waiting =
        sparse.states().take(if has_shares { usize::MAX } else { 0 }).filter(|state| model.has_rates(state.index()));
    let mut shares = waiting.flat_map(|state| {
        let exit_rate = model.exit_rate(state);
        sparse.outgoing(state).iter().map(move |step| sparse.values[step.value] / exit_rate).chain([exit_rate])
    });
    if let Some(value) =
        used.or_else(|| rewards.find(is_outside)).or_else(|| shares.find(|share| !number::RANGE.contains(share)))
    {
        let (least, most) = number::RANGE.into_inner();
        bail!(TooLarge: "the output would hold the value {value:e}, which is outside the limits of {least:e} to {most:e}");
    }
    Ok(())
}

/// A model may have this many states more than its rows could mention. Memory is taken for each
/// state, so a header alone must not be able to ask for billions.
const MAX_ISOLATED_STATES: u64 = 1_000_000;

pub fn max_states(transitions: u64) -> u64 {
    2 * transitions + MAX_ISOLATED_STATES
}

pub fn require_few_isolated_states(states: u64, transitions: u64) -> Parsed<()> {
    if states > max_states(transitions) {
        return Err(format!(
            "the model would have {states} states for {transitions} transitions; the limit is {MAX_ISOLATED_STATES} states that no transition mentions"
        ));
    }
    Ok(())
}
