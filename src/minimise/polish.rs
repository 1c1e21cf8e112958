//! Takes out of a quotient's values the roundings that would change a verdict.

use rayon::prelude::*;

use crate::model::{Choice, Model, ValueId};
use crate::number;

/// A probability beside another is less than 1, even if it rounds to 1. A checker would take the step for sure.
pub fn keep_short_of_one(model: &mut Model) {
    if model.kind.has_rates() || model.kind.has_intervals() {
        return;
    }
    let sparse = &model.sparse;
    let is_suspect = |&choice: &Choice| {
        sparse.row(choice).len() > 1
            && sparse.entries(choice).any(|(_, value)| value >= 1.0)
            && !model.has_rates(sparse.owner(choice).index())
    };
    let suspects: Vec<Choice> = sparse.par_choices().filter(is_suspect).collect();
    let sparse = &mut model.sparse;
    for choice in suspects {
        for index in sparse.span(choice) {
            if sparse.values[sparse.transitions[index].value] >= 1.0 {
                sparse.transitions[index].value = sparse.values.intern(1f64.next_down());
            }
        }
    }
}

/// Sums of decimals are decimals: 0.1 and 0.2 make 0.3, and a threshold of 0.3 must not see more.
pub fn shorten(model: &mut Model) {
    let values = std::mem::take(&mut model.sparse.values);
    let short = |index| model.sparse.values.intern_interval(values.bounds(ValueId::new(index)).map(number::shortened));
    let ids: Vec<ValueId> = (0..values.len()).map(short).collect();
    for transition in &mut model.sparse.transitions {
        transition.value = ids[transition.value];
    }
    for rewards in &mut model.rewards {
        for reward in rewards.on_state.iter_mut().chain(&mut rewards.on_choice).filter(|reward| reward.fract() != 0.0) {
            *reward = number::shortened(*reward);
        }
    }
}
