//! The states of a model that was reduced while it was built, and how those of the whole model relate to them.

use super::analyse::blueprint::Blueprint;
use super::compile::rules::Rules;
use super::finish::finish;
use super::search::Search;
use super::search::table::{Table, hash};
use crate::error::{Error, Result};
use crate::model::{Model, State};
use crate::progress::Progress;

/// What a build knows of the states of its model.
pub struct Stored {
    pub(super) blueprint: Blueprint,
    pub(super) rules: Rules,
    pub(super) table: Table,
}

/// The reduced model, widened until every state of the whole model has one that behaves as it does.
pub struct Widened {
    /// The reduced model's states come first, with their numbers. No step is skipped.
    pub model: Model,
    /// For each state of the whole model, the one that stands in for it.
    pub stand_ins: Vec<State>,
}

impl Stored {
    /// `whole` must have all variables.
    ///
    /// A stand-in need not be among the reduced model's states, because resets and sorting give no normal form: two
    /// states that behave alike can have different ones, depending on the path to them.
    pub fn widen(self, whole: &Model, progress: &dyn Progress) -> Result<Widened> {
        let Self { blueprint, mut rules, mut table } = self;
        rules.follows_sure_steps = false;
        let mut worker = rules.worker();
        let mut stand_ins = Vec::with_capacity(whole.sparse.state_count());
        let mut numbers = Vec::new();
        for state in whole.sparse.states() {
            let kept = blueprint.program.scope.variables.iter().zip(&whole.variables);
            let mut packed =
                rules.layout.pack(kept.map(|(own, all)| all.values[state].clamp(*own.range.start(), *own.range.end())));
            rules.represent::<0>(&mut packed, &mut worker);
            table.reserve(1).map_err(Error::out_of_memory)?;
            table.insert_all::<0>(&[hash(&packed)], &packed, &mut numbers);
            stand_ins.push(numbers[0]);
        }
        let search = Search::run(&blueprint.program, &rules, Some(table), None, progress)?;
        Ok(Widened { model: finish(&blueprint, &rules, search, None)?, stand_ins })
    }
}
