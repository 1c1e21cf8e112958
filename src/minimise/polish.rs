//! Takes out of a quotient's values the roundings that would change a verdict.

use rayon::prelude::*;

use crate::model::{Choice, Model};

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
