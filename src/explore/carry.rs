//! Carries a strategy from a model that was reduced while it was built to the whole model.
//!
//! Each state of the whole model has one that stands for it, with the same choices up to that standing in. Where the
//! reduced model has no such state, or gives it no choice to make, any step that moves on will do.

use std::collections::BTreeMap;

use super::plan::Plan;
use super::rules::Rules;
use super::table::Table;
use crate::model::{Choice, Model, State};
use crate::number;

/// What a build knows of the states of its model.
pub struct Stored {
    pub(super) plan: Plan,
    pub(super) rules: Rules,
    pub(super) table: Table,
}

impl Stored {
    /// `strategy` has the position of a choice for some states of `reduced`. `whole` must have all variables.
    /// The result has one for each state of `whole` that it reaches.
    pub fn carry(&self, reduced: &Model, strategy: &BTreeMap<usize, usize>, whole: &Model) -> BTreeMap<usize, usize> {
        let Self { plan, rules, table } = self;
        let mut worker = rules.worker();
        let mut stand_in = |state: State| {
            let kept = plan.program.scope.variables.iter().zip(&whole.variables);
            let mut packed =
                rules.layout.pack(kept.map(|(own, all)| all.values[state].clamp(*own.range.start(), *own.range.end())));
            rules.represent::<0>(&mut packed, &mut worker);
            packed
        };
        let number = |packed: &[u64]| table.find(packed);
        let (mut carried, mut waiting) = (BTreeMap::new(), whole.initial.clone());
        while let Some(state) = waiting.pop() {
            if carried.contains_key(&state.index()) {
                continue;
            }
            let own = stand_in(state);
            let wanted = number(&own).filter(|&small| reduced.sparse.choices(small).len() > 1);
            let wanted = wanted.and_then(|small| reduced.sparse.choices(small).nth(*strategy.get(&small.index())?));
            let fits = |choice: Choice| match wanted {
                None => whole.sparse.row(choice).iter().any(|step| stand_in(step.target) != own),
                Some(wanted) => {
                    let mut masses = BTreeMap::new();
                    whole
                        .sparse
                        .entries(choice)
                        .for_each(|(target, mass)| *masses.entry(number(&stand_in(target))).or_insert(0.0) += mass);
                    let has_mass =
                        |(target, mass)| masses.get(&Some(target)).is_some_and(|&own| number::equal(own, mass));
                    let earns_alike = reduced.rewards.iter().all(|small| {
                        let same = whole.rewards.iter().find(|rewards| rewards.position == small.position);
                        same.is_none_or(|same| number::equal(same.of_choice(choice), small.of_choice(wanted)))
                    });
                    earns_alike
                        && masses.len() == reduced.sparse.row(wanted).len()
                        && reduced.sparse.entries(wanted).all(has_mass)
                }
            };
            let position = whole.sparse.choices(state).position(fits).unwrap_or(0);
            carried.insert(state.index(), position);
            let choice = Choice(whole.sparse.choice_starts[state] + position as u32);
            waiting.extend(whole.sparse.row(choice).iter().map(|step| step.target));
        }
        carried
    }
}
