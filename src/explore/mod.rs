//! From a PRISM source to a model.
//!
//! A `Plan` settles what is observed of the `Program`, and which reductions that allows: `slice` drops variables,
//! `dead` finds where the others can be reset, `symmetry` proves that modules can be swapped, and `sure` follows sure
//! steps. `Rules` are all of that compiled to `code` over a packed `layout`. In each `step`, tables of `guards` say
//! which moves are `live`, and a `memo` what each `command` does. The `search` hands `chunk`s of states to the threads
//! of a `relay`, numbers their targets in a `table`, and appends their `rows`. `finish` makes the model.
//! `stored` relates the whole model to a reduced one, so that a strategy can be carried over.

mod branches;
mod chunk;
mod code;
mod command;
mod dead;
mod earnings;
mod equivalence;
mod fault;
mod finish;
mod found;
mod guards;
mod initial;
mod intervals;
mod layout;
mod live;
mod memo;
mod mentions;
mod options;
mod order;
mod plan;
mod relay;
mod rows;
mod rules;
mod search;
mod slice;
mod sort;
mod step;
mod stored;
mod sure;
mod symmetry;
mod table;
mod tally;

pub use self::options::{BuildOptions, Extent, Purpose, Wanted};
use self::plan::Plan;
use self::rules::Rules;
use self::search::Search;
pub use self::stored::{Stored, Widened};
use crate::error::Result;
use crate::expression::text::Text;
use crate::language::program::Program;
use crate::language::{self, Given};
use crate::model::{Model, ModelType};
use crate::progress::Progress;

/// The most bytes of a source.
pub const MAX_SOURCE: u64 = 256 << 20;

/// A source that is ready to be built.
pub struct Builder<'a> {
    options: &'a BuildOptions,
    plan: Plan,
    rules: Rules,
    warnings: Vec<String>,
}

impl<'a> Builder<'a> {
    /// `wanted` says what to keep of a model of the source's type.
    pub fn new<'w>(
        text: Text,
        options: &'a BuildOptions,
        wanted: impl FnOnce(ModelType) -> Result<Wanted<'w>>,
    ) -> Result<Self> {
        let (program, warnings) = compile(text, options)?;
        let wanted = wanted(program.kind)?;
        let plan = Plan::new(program, options, &wanted)?;
        Ok(Self { options, rules: Rules::new(&plan), plan, warnings })
    }

    pub fn build(self, progress: &dyn Progress) -> Result<Model> {
        self.finish(self.search(progress)?)
    }

    /// Also keeps the states, unless they have PRISM's numbers and so need no carrying over.
    pub fn build_and_keep(self, progress: &dyn Progress) -> Result<(Model, Option<Stored>)> {
        let search = self.search(progress)?;
        let table = (self.plan.extent != Extent::Numbered).then(|| search.table.clone());
        let model = self.finish(search)?;
        Ok((model, table.map(|table| Stored { plan: self.plan, rules: self.rules, table })))
    }

    fn search(&self, progress: &dyn Progress) -> Result<Search> {
        Search::run(&self.plan.program, &self.rules, None, self.options.max_states, progress)
    }

    fn finish(&self, search: Search) -> Result<Model> {
        let mut model =
            finish::finish(&self.plan, &self.rules, search, self.options.purpose.as_ref().map(Purpose::fingerprint))?;
        model.warnings.extend_from_slice(&self.warnings);
        Ok(model)
    }
}

/// The program, with warnings about constants that nothing uses.
fn compile(text: Text, options: &BuildOptions) -> Result<(Program, Vec<String>)> {
    let mut properties = options.purpose.as_ref().map(|purpose| purpose.properties.clone()).unwrap_or_default();
    options.constants.iter().try_for_each(|assignments| properties.set_constants(assignments))?;
    let given: Vec<Given> =
        properties.given_constants().map(|(name, value, text)| Given { name, value, text }).collect();
    let program = language::compile(text, &given)?;
    let unused =
        given.iter().filter(|given| !program.scope.names.contains_key(given.name) && !properties.mentions(given.name));
    let warnings =
        unused.map(|given| format!("{} has no constant {}", program.text.origin.display(), given.name)).collect();
    Ok((program, warnings))
}
