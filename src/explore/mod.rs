//! From a `Program` to a model. It knows no language.
//!
//! `analyse` plans what can be left out, `compile` turns the blueprint into code over packed states, and `search` runs
//! that. `finish` makes the model of what was found. `stored` relates the whole model to a reduced one, so that a
//! strategy can be carried over.

mod analyse;
mod compile;
mod finish;
mod search;
mod stored;

use self::analyse::blueprint::Blueprint;
use self::compile::rules::Rules;
use self::search::Search;
pub use self::search::unfolding::Unfolding;
pub use self::stored::{Stored, Widened};
use crate::error::Result;
use crate::language::program::Program;
use crate::model::{Model, State};
use crate::progress::Progress;
use crate::purpose::{BuildOptions, Extent, Purpose, Wanted};
use crate::soundness::Case;

/// A program that is ready to be built.
pub struct Builder<'a> {
    options: &'a BuildOptions,
    blueprint: Blueprint,
    rules: Rules,
    warnings: Vec<String>,
}

impl<'a> Builder<'a> {
    pub fn new(mut program: Program, options: &'a BuildOptions, wanted: &Wanted) -> Result<Self> {
        let warnings = std::mem::take(&mut program.warnings);
        let blueprint = Blueprint::new(program, options, wanted)?;
        Ok(Self { options, rules: Rules::new(&blueprint), blueprint, warnings })
    }

    pub fn build(&self, progress: &dyn Progress) -> Result<Model> {
        self.finish(self.search(progress)?)
    }

    /// Also keeps the states, unless they have PRISM's numbers and so need no carrying over.
    pub fn build_and_keep(self, progress: &dyn Progress) -> Result<(Model, Option<Stored>)> {
        let search = self.search(progress)?;
        let table = (self.blueprint.extent != Extent::Numbered).then(|| search.table.clone());
        let model = self.finish(search)?;
        Ok((model, table.map(|table| Stored { blueprint: self.blueprint, rules: self.rules, table })))
    }

    /// As it is built, with its reductions.
    pub fn program(&self) -> &Program {
        &self.blueprint.program
    }

    /// What the table of what is sound is asked about, if the model is reduced while it is built.
    pub fn case(&self) -> Option<&Case> {
        self.blueprint.case.as_ref()
    }

    pub fn unfold<'b>(&'b self, progress: &'b dyn Progress) -> Result<Unfolding<'b>> {
        Unfolding::new(&self.blueprint.program, &self.rules, self.options.max_states, progress)
    }

    /// The model of what has been unfolded, and its sink if there is more.
    pub fn finish_part(&self, unfolding: &Unfolding) -> Result<(Model, Option<State>)> {
        let (search, sink) = unfolding.so_far()?;
        Ok((self.finish(search)?, sink))
    }

    fn search(&self, progress: &dyn Progress) -> Result<Search> {
        Search::run(&self.blueprint.program, &self.rules, None, self.options.max_states, progress)
    }

    fn finish(&self, search: Search) -> Result<Model> {
        let mut model = finish::finish(
            &self.blueprint,
            &self.rules,
            search,
            self.options.purpose.as_ref().map(Purpose::fingerprint),
        )?;
        model.warnings.extend_from_slice(&self.warnings);
        Ok(model)
    }
}
