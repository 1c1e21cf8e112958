//! Answers properties, with bounds.
//!
//! [`check`] goes through the `ranges` of the constants and through the properties. For each it has a source built, as
//! far as that property needs, and has the property evaluated, to `tighten` its answer until that is precise. What it
//! cannot answer is handed over: the quotient is written for another checker. An exact model gets a `fraction` first.

mod answer;
mod fraction;
mod options;
mod ranges;
mod source;
mod tighten;

use std::borrow::Cow;
use std::path::{Path, PathBuf};

pub use self::answer::{Answer, Estimate, Verdict};
pub use self::options::{CheckOptions, Subject};
use crate::error::{ErrorKind, Result, bail};
use crate::format::ReadOptions;
use crate::import::{self, Opened, Source};
use crate::io::name::split_ending;
use crate::minimise::{MinimiseOptions, minimise};
use crate::model::Model;
use crate::progress::Progress;
use crate::property::Properties;
use crate::purpose::Extent;

/// Computes the value of each property in the initial states, between bounds that are proved.
///
/// It takes a path, as [`read`](crate::read) does, or a [`Model`]. There is one [`Answer`] for each property and each
/// combination of the constants' values. Once [`Progress::should_stop`] is true, it returns the bounds that it has.
///
/// ```
/// use simmin::{CheckOptions, Verdict};
///
/// let mut options = CheckOptions::default();
/// options.properties.add_text(r#"Pmax=? [ F<=K "delivered" ]"#)?;
/// options.properties.set_constants("K=4:4:12")?;
/// let answers = simmin::check("fixtures/relay.prism", &options, &())?;
///
/// assert_eq!(answers.len(), 3);
/// for answer in answers {
///     let Verdict::Number(number) = answer.verdict else { panic!("a probability is a number") };
///     assert!(number.upper - number.lower <= 2e-6 * number.value);
///     println!("K = {}: {}", answer.constants[0].1, number.value);
/// }
/// # Ok::<(), simmin::Error>(())
/// ```
///
/// # Errors
/// If the model or a property is not sound, or a constant has no value. A property that simmin cannot answer is no
/// error: its verdict is [`Missing`](Verdict::Missing).
pub fn check<'a>(
    subject: impl Into<Subject<'a>>,
    options: &CheckOptions,
    progress: &dyn Progress,
) -> Result<Vec<Answer>> {
    check_subject(subject.into(), options, progress)
}

fn check_subject(subject: Subject, options: &CheckOptions, progress: &dyn Progress) -> Result<Vec<Answer>> {
    if options.properties.is_empty() {
        bail!(Options: "there is no property to check; give `properties`");
    } else if !(options.precision > 0.0 && options.precision < 1.0) {
        bail!(Options: "`precision` must be above 0 and below 1");
    }
    let mut common = options.properties.clone();
    let experiment = ranges::Experiment::new(&mut common)?;
    let mut opened = None;
    let mut answers = Vec::new();
    for constants in experiment.combinations() {
        let mut properties = common.clone();
        for (name, value) in &constants {
            properties.set_constants(&format!("{name}={value}"))?;
        }
        let input = match subject {
            Subject::File(path) => match &mut opened {
                Some(opened) => Input::of(opened),
                none => Input::of(none.insert(import::open(path, &options.reading_for(&properties), progress)?)),
            },
            Subject::Model(model) => {
                options.minimising_for(&properties).require_fit_for(model)?;
                Input::Model(model)
            }
        };
        for (name, alone) in properties.each() {
            let mut answer = Answer::new(name, alone.first_text(), constants.clone());
            let question = Question { input, properties: &alone, options, progress };
            match question.answer(&mut answer) {
                Err(error) if error.kind() == ErrorKind::Stopped => answer.is_stopped = true,
                Err(error) if options.keep_going => answer.verdict = Verdict::Refused(error.to_string()),
                outcome => outcome?,
            }
            progress.answered(&answer);
            answers.push(answer);
        }
    }
    Ok(answers)
}

#[derive(Clone, Copy)]
enum Input<'a> {
    Source(&'a Source),
    Model(&'a Model),
}

impl<'a> Input<'a> {
    fn of(opened: &'a Opened) -> Self {
        match opened {
            Opened::Source(text) => Self::Source(text),
            Opened::Model(model) => Self::Model(model),
        }
    }
}

/// One property, with all its constants.
struct Question<'a> {
    input: Input<'a>,
    properties: &'a Properties,
    options: &'a CheckOptions,
    progress: &'a dyn Progress,
}

impl Question<'_> {
    fn answer(&self, answer: &mut Answer) -> Result<()> {
        let Self { properties, options, progress, .. } = *self;
        if progress.should_stop() {
            answer.is_stopped = true;
            return Ok(());
        }
        progress.property(&answer.title());
        let mut exact = None;
        if self.is_exact() {
            exact = self.answer_exactly(answer)?;
            if answer.is_precise {
                return Ok(());
            }
        }
        let reading = ReadOptions { exact: false, ..options.reading_for(properties) };
        let model = match self.input {
            Input::Model(model) => model.in_doubles(),
            Input::Source(source) => match self.build(source, &reading, answer)? {
                Some(model) => Cow::Owned(model),
                None => return Ok(()),
            },
        };
        tighten::answer(&model, properties, options.precision, progress, answer)?;
        if let (Verdict::Missing(_), Some(path)) = (&answer.verdict, &options.quotient) {
            let quotient = minimise(&exact.unwrap_or(model), &options.minimising_for(properties), progress)?;
            let written = quotient.write(named_after(path, answer), &options.writing, progress)?;
            answer.warnings.extend(quotient.report().warnings.iter().chain(&written.warnings).cloned());
            answer.quotient = Some(written);
        }
        Ok(())
    }
}

/// As `out-NAME.tra`, or `out-NAME-N=4.tra` in an experiment.
fn named_after(path: &Path, answer: &Answer) -> PathBuf {
    let (stem, ending) = split_ending(path);
    let values = answer.constants.iter().map(|(name, value)| format!("{name}={value}"));
    let title = std::iter::once(answer.name.clone()).chain(values).collect::<Vec<_>>().join("-");
    let title = title.replace(|letter: char| !letter.is_alphanumeric() && !"-_=".contains(letter), "_");
    let mut name = stem.into_os_string();
    name.push(format!("-{title}{ending}"));
    name.into()
}

impl CheckOptions {
    fn minimising_for(&self, properties: &Properties) -> MinimiseOptions {
        MinimiseOptions { properties: properties.clone(), tolerance: None, ..self.minimising.clone() }
    }

    fn reading_for(&self, properties: &Properties) -> ReadOptions {
        let mut reading = self.minimising_for(properties).narrowed(&self.reading);
        if self.build_all {
            reading.building.extent = Extent::Whole;
        }
        reading
    }
}
