//! Turns a file of any format into a model.

use std::path::Path;

use crate::arithmetic::Arithmetic;
use crate::error::{Error, ErrorKind, Result};
use crate::explore::Builder;
use crate::expression::text::Text;
use crate::format::{self, Format, Input, ReadOptions};
use crate::language::program::Program;
use crate::language::{Given, MAX_SOURCE, jani, prism};
use crate::minimise::{MinimiseOptions, Strategy, carry, lift, lift_with_distances, secure};
use crate::model::{Model, ModelType, Selection};
use crate::progress::Progress;
use crate::property::Properties;
use crate::purpose::{BuildOptions, Extent, Wanted};
use crate::truncate;

/// Builds the model of a source in PRISM's language or in JANI, or reads a `.tra` with the files beside it, a `.pexp`, a `.drn` or a `.umb`.
/// Any of them may be compressed. Where the name does not tell the format, the content does.
///
/// # Errors
/// If a file cannot be read or is not sound. The error names the file and the line.
pub fn read(path: impl AsRef<Path>, options: &ReadOptions, progress: &dyn Progress) -> Result<Model> {
    if options.exact {
        truncate::refuse_exact(options.building.purpose.as_ref().and_then(|purpose| purpose.tolerance))?;
    }
    match open(path.as_ref(), options, progress)? {
        Opened::Source(source) => {
            truncate::build(&builder(source, options)?, options.building.purpose.as_ref(), progress)
        }
        Opened::Model(model) => Ok(*model),
    }
}

/// A file that has been read. A source can still be built in several ways.
pub enum Opened {
    Source(Source),
    Model(Box<Model>),
}

pub fn open(path: &Path, options: &ReadOptions, progress: &dyn Progress) -> Result<Opened> {
    let input = Input::open(path)?;
    if input.format != Format::Source {
        return Ok(Opened::Model(Box::new(format::read(input, options, progress)?)));
    }
    Source::read(input, progress).map(Opened::Source)
}

/// Like [`lift`], from a file. `reading` must be the options with which the file was read to be minimised.
///
/// It returns the whole model, with all its labels, rewards, actions and variables, and the strategy for that. So it
/// also serves a source that was reduced while it was built.
///
/// # Errors
/// As for [`read`] and [`lift`].
pub fn lift_file(
    path: impl AsRef<Path>,
    reading: &ReadOptions,
    options: &MinimiseOptions,
    strategy: &Strategy,
    progress: &dyn Progress,
) -> Result<(Model, Strategy)> {
    let input = Input::open(path.as_ref())?;
    let mut whole = ReadOptions {
        rewards: Selection::All,
        variables: Selection::All,
        skip_actions_of: Vec::new(),
        ..reading.clone()
    };
    if input.format != Format::Source {
        let mut model = format::read(input, &whole, progress)?;
        format::supply_state_number(&mut model, reading);
        return lift(&model, options, strategy, progress).map(|lifted| (model, lifted));
    }
    let source = Source::read(input, progress)?;
    let (built, stored) = builder(source.clone(), reading)?.build_and_keep(progress)?;
    let lifted = lift_with_distances(&built, options, strategy, progress)?;
    whole.building.extent = Extent::Numbered;
    whole
        .building
        .purpose
        .iter_mut()
        .for_each(|purpose| (purpose.labels, purpose.rewards) = (Selection::All, Selection::All));
    let whole = builder(source, &whole)?.build(progress)?;
    let mut carried = match stored {
        Some(stored) => carry(&lifted, &stored.widen(&whole, progress)?, &whole, progress)?,
        None => lifted.strategy.choices().collect(),
    };
    if whole.kind == ModelType::Smg {
        carried = secure(&whole, options, carried.into_iter(), progress)?;
    }
    Ok((whole, lifted.strategy.with_choices(carried)))
}

impl Properties {
    /// Adds the properties that a model's own file holds, which only one in JANI can. A pipe is passed over, since it
    /// could not be read again for the model.
    ///
    /// # Errors
    /// If the file cannot be read, or is malformed. A fault in one of its properties shows when that meets the model.
    pub fn add_source(&mut self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        if path.metadata().is_ok_and(|file| !file.is_file()) {
            return Ok(());
        }
        let mut input = Input::open(path)?;
        if !input.is_jani()? {
            return Ok(());
        }
        let text = Source::read(input, &())?.text;
        self.add(Text { content: jani::properties(&text)?, ..text })
    }
}

#[derive(Clone)]
pub struct Source {
    text: Text,
    is_jani: bool,
}

impl Source {
    fn read(mut input: Input, progress: &dyn Progress) -> Result<Self> {
        progress.stage("compiling", "");
        let is_jani = input.is_jani()?;
        let origin = input.path.clone();
        Ok(Self { text: Text { origin, content: input.into_text(MAX_SOURCE)?, is_file: true }, is_jani })
    }

    fn compile(self, given: &[Given], properties: &Properties, arithmetic: &Arithmetic) -> Result<Program> {
        if !self.is_jani {
            return prism::compile(self.text, given, arithmetic);
        }
        let used = properties.used_names();
        jani::compile(self.text, given, arithmetic, &|name| used.contains(name))
    }
}

pub fn builder(source: Source, options: &ReadOptions) -> Result<Builder<'_>> {
    static ALL: Selection = Selection::All;
    static NONE: Selection = Selection::NONE;
    let ReadOptions { model_type, lab, sta, srew, trew, rewards, variables, skip_actions_of, building, .. } = options;
    let program = compile(source, building, &Arithmetic::new(options.exact))?;
    let kind = program.kind;
    if options.exact {
        kind.require_exact().map_err(|error| error.in_file(&program.text.origin))?;
    }
    let refuse = |cause: String| Err(Error::of(ErrorKind::Options, cause).in_file(&program.text.origin));
    if let Some(given) = model_type.filter(|&given| given != kind) {
        return refuse(format!("the type is given as {given}, but the source's is {kind}"));
    }
    if lab.is_some() || sta.is_some() || !srew.is_empty() || !trew.is_empty() {
        return refuse(
            "a source has its own labels, variables and rewards; leave out `lab`, `sta`, `srew` and `trew`".into(),
        );
    }
    let wanted = if building.names_only {
        Wanted { rewards, variables: &NONE, actions: false }
    } else {
        let variables = if building.all_valuations { &ALL } else { variables };
        Wanted { rewards, variables, actions: !skip_actions_of.contains(&kind) }
    };
    Builder::new(program, building, &wanted)
}

/// The program, with warnings about constants that nothing uses.
fn compile(source: Source, options: &BuildOptions, arithmetic: &Arithmetic) -> Result<Program> {
    let mut properties = options.purpose.as_ref().map(|purpose| purpose.properties.clone()).unwrap_or_default();
    for assignments in &options.constants {
        properties.set_constants(assignments)?;
    }
    let ranges: Vec<Given> = properties.given_ranges().map(|(name, value, text)| Given { name, value, text }).collect();
    let given: Vec<Given> =
        properties.given_constants().map(|(name, value, text)| Given { name, value, text }).collect();
    let for_retry = (!ranges.is_empty()).then(|| source.clone());
    let mut program = source.compile(&given, &properties, arithmetic).map_err(|error| {
        let compiles_with_ranges = |source: Source| source.compile(&[&given[..], &ranges].concat(), &properties, arithmetic).is_ok();
        if error.kind() != ErrorKind::MissingConstant || !for_retry.is_some_and(compiles_with_ranges) {
            return error;
        }
        let cause = "the model itself depends on a range, so there is one model for each value; `simmin batch` takes such ranges";
        ranges[0].text.error(ranges[0].value.at, cause).with_kind(ErrorKind::Options)
    })?;
    for Given { name, .. } in given.into_iter().chain(ranges) {
        if !program.scope.names.contains_key(name) && !properties.mentions(name) {
            program.warnings.push(format!("{} has no constant {name}", program.text.origin.display()));
        }
    }
    Ok(program)
}
