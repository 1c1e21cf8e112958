//! Reads a model, its quotient and the certificate, and has the kernel check them.

use std::fmt;
use std::path::Path;

use super::PROPERTY_LINE;
use super::asked::{Asked, compared, properties_of, states_or_none};
use super::kernel::{Flaw, Kernel, Step, View, parse};
use crate::error::{Error, ErrorKind, Result};
use crate::expression::tokens::is_identifier;
use crate::format::ReadOptions;
use crate::import::read;
use crate::io::name::Name;
use crate::io::read_text;
use crate::minimise::MinimiseOptions;
use crate::model::{Label, Model, ModelType, Selection, State};
use crate::progress::Progress;
use crate::property::{Analysis, ForStorm, Properties};
use crate::purpose::Extent;
use crate::relation::Relation;
use crate::simulation::SimulationOptions;

/// A certificate may have this many bytes, and so many more for each transition of the input.
const FREE_BYTES: u64 = 256 << 20;
const BYTES_PER_TRANSITION: u64 = 2048;

/// The verdict on a certificate.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Verification {
    /// `None` if what was asked is preserved.
    pub failure: Option<Failure>,
    /// The names of the certificate's steps.
    pub steps: Vec<String>,
    /// What the user should know about the verdict.
    pub warnings: Vec<String>,
}

/// The first condition that does not hold. It displays as a sentence.
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Failure {
    /// The step's position, counted from 1. 0 is for the input, and one past the last step for the quotient.
    pub step: usize,
    /// The step's name, or `input` or `output`.
    pub name: String,
    /// The state, by its number when the step starts.
    pub state: Option<usize>,
    /// A state of the input that it stands for.
    pub origin: Option<usize>,
    /// What is wrong, as a clause.
    pub cause: String,
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "step {} ({}) fails", self.step, self.name)?;
        if let Some(state) = self.state {
            write!(f, " at state {state}")?;
        }
        if let Some(origin) = self.origin.filter(|&origin| Some(origin) != self.state) {
            write!(f, ", which stands for state {origin} of the input")?;
        }
        write!(f, ": {}", self.cause)
    }
}

impl Failure {
    fn of(step: usize, name: &str, Flaw { state, cause }: Flaw, origins: &[State]) -> Self {
        let origin = origins.get(state.index()).map(|origin| origin.index());
        Self { step, name: name.into(), state: state.get().map(State::index), origin, cause: cause.into() }
    }
}

impl ReadOptions {
    /// Makes these the options with which a certificate's input is read: exactly, whole, and with PRISM's numbers.
    pub(crate) fn for_certificate(&mut self) {
        self.exact = true;
        self.building.extent = Extent::Numbered;
    }
}

/// Checks that the files at `output` preserve what `options` ask of the model at `input`, by the steps of a certificate
/// that [`Quotient::write`](crate::Quotient::write) has written. Of the options, only those count that say what to preserve.
///
/// ```
/// use simmin::{MinimiseOptions, ReadOptions, WriteOptions};
///
/// let mut options = MinimiseOptions::default();
/// options.properties.add_text(r#"Pmax=? [ F<=8 "delivered" ]"#)?;
/// options.certify = true;
/// let mut reading = ReadOptions::default();
/// options.narrow(&mut reading);
/// let model = simmin::read("fixtures/relay.prism", &reading, &())?;
///
/// let folder = tempfile::tempdir()?;
/// let (output, certificate) = (folder.path().join("small.tra"), folder.path().join("small.cert"));
/// let mut writing = WriteOptions::default();
/// writing.certificate = Some(certificate.clone());
/// simmin::minimise(&model, &options, &())?.write(&output, &writing, &())?;
///
/// let verdict = simmin::verify("fixtures/relay.prism", &output, &certificate, &ReadOptions::default(), &options, &())?;
/// assert!(verdict.failure.is_none());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
/// If a file cannot be read, or the options do not fit the input. A certificate that does not hold is no error.
pub fn verify(
    input: impl AsRef<Path>,
    output: impl AsRef<Path>,
    certificate: impl AsRef<Path>,
    reading: &ReadOptions,
    options: &MinimiseOptions,
    progress: &dyn Progress,
) -> Result<Verification> {
    verify_paths([input.as_ref(), output.as_ref(), certificate.as_ref()], reading, options, progress)
}

fn verify_paths(
    [input, output, certificate]: [&Path; 3],
    reading: &ReadOptions,
    options: &MinimiseOptions,
    progress: &dyn Progress,
) -> Result<Verification> {
    let mut reading = reading.clone();
    options.narrow(&mut reading);
    reading.for_certificate();
    let model = read(input, &reading, progress)?;
    model.require_initial_states()?;
    let model = options.properties.with_time(model.with_deadlock_loops());
    let asked = Asked::new(&model, options)?;
    let (steps, plain_words) = read_certificate(certificate, model.sparse.transitions.len())?;
    let quotient = read(output, &for_checking(model.kind), progress)?;
    let quotient = quotient.with_deadlock_loops();
    let mut written = Properties::default();
    if !options.properties.is_empty() {
        written.add_file(Name::of(output).with_ending(".props"))?;
    }
    let mut verification = Verification::of(&steps);
    let kernel = Kernel::new(&asked.view(), &asked.request).map_err(|flaw| Failure::of(0, "input", flaw, &[]));
    let kernel = match kernel.and_then(|kernel| replay(kernel, &steps, progress)) {
        Ok(kernel) => kernel,
        Err(failure) => return Ok(verification.with(Err(failure))),
    };
    let ending = Ending { asked: &asked, step: steps.len() + 1 };
    let retry = (!plain_words.is_empty()).then(|| kernel.clone());
    let mut outcome = ending.check(kernel, &quotient, &written);
    if let Some(kernel) = retry.filter(|_| outcome.is_err())
        && let Some((quotient, properties)) = in_plain_words(&quotient, &plain_words, output)
    {
        outcome = ending.check(kernel, &quotient, &properties);
        let warning = "the properties were checked in PRISM's words; that Storm's mean the same is taken on trust";
        verification.warnings.push(warning.into());
    }
    Ok(verification.with(outcome))
}

/// Checks that `specification` simulates `implementation`, and with `both_ways` the converse too, by the certificate of a
/// [`Comparison`](crate::Comparison).
///
/// # Errors
/// If a file cannot be read, or the options do not fit the models. A certificate that does not hold is no error.
pub fn verify_comparison(
    [implementation, specification]: [&Path; 2],
    certificate: impl AsRef<Path>,
    reading: &ReadOptions,
    options: &SimulationOptions,
    both_ways: bool,
    progress: &dyn Progress,
) -> Result<Verification> {
    if options.relation == Relation::Weak {
        return Err(Error::of(ErrorKind::Unsupported, "weak simulation between two models has no certificate"));
    }
    let mut reading = ReadOptions { rewards: Selection::NONE, variables: Selection::NONE, ..reading.clone() };
    reading.for_certificate();
    let models = [&read(implementation, &reading, progress)?, &read(specification, &reading, progress)?];
    models.iter().try_for_each(|model| model.require_initial_states())?;
    let (views, request) = compared(&models, options)?;
    let (steps, _) = read_certificate(certificate.as_ref(), models.iter().map(|model| model.size().transitions).sum())?;
    let check = || {
        let mut kernel = Kernel::side_by_side(&views, &request).map_err(|flaw| Failure::of(0, "input", flaw, &[]))?;
        let merges = steps.iter().take_while(|step| step.name == "merge").count();
        kernel = replay(kernel, &steps[..merges], progress)?;
        let outcome = match &steps[merges..] {
            [last] if last.name == "simulate" => kernel.conclude_comparison(last, models[0].initial.len(), both_ways),
            _ => Err(Flaw { state: State::NONE, cause: "a comparison ends with this step, and before it only merges" }),
        };
        outcome.map_err(|flaw| Failure::of(merges + 1, "simulate", flaw, &kernel.automaton.origin))
    };
    Ok(Verification::of(&steps).with(check()))
}

impl Verification {
    fn of(steps: &[Step]) -> Self {
        Self { failure: None, steps: steps.iter().map(|step| step.name.clone()).collect(), warnings: Vec::new() }
    }

    fn with(self, outcome: std::result::Result<(), Failure>) -> Self {
        Self { failure: outcome.err(), ..self }
    }
}

/// The quotient is read whole. Whether its probabilities sum to 1 is for the kernel to say.
fn for_checking(kind: ModelType) -> ReadOptions {
    ReadOptions { exact: true, unchecked_as: Some(kind), ..ReadOptions::default() }
}

/// The steps, and the properties that its comments hold.
fn read_certificate(path: &Path, transitions: usize) -> Result<(Vec<Step>, String)> {
    let text = read_text(path, FREE_BYTES + BYTES_PER_TRANSITION * transitions as u64)?;
    let steps = parse(&text).map_err(|(line, cause)| {
        Error::new(cause).in_file(path).at_line(line as u64, text.lines().nth(line - 1).unwrap_or("").as_bytes())
    })?;
    Ok((
        steps,
        text.lines().filter_map(|line| line.strip_prefix(PROPERTY_LINE)).flat_map(|line| [line, "\n"]).collect(),
    ))
}

fn replay(mut kernel: Kernel, steps: &[Step], progress: &dyn Progress) -> std::result::Result<Kernel, Failure> {
    progress.stage("verifying", "steps");
    for (number, step) in (1..).zip(steps) {
        kernel.apply(step).map_err(|flaw| Failure::of(number, &step.name, flaw, &kernel.automaton.origin))?;
        progress.advance(number as u64, Some(steps.len() as u64));
    }
    Ok(kernel)
}

/// The last check: that of the quotient against what the steps have left.
struct Ending<'a> {
    asked: &'a Asked<'a>,
    step: usize,
}

impl Ending<'_> {
    fn check(&self, kernel: Kernel, quotient: &Model, written: &Properties) -> std::result::Result<(), Failure> {
        let fail = |cause: String| Failure { step: self.step, name: "output".into(), state: None, origin: None, cause };
        let analysis = Analysis::new(written, quotient).map_err(|error| fail(error.to_string()))?;
        if !names(&analysis).eq(names(&self.asked.analysis)) {
            return Err(fail("the quotient's properties have other names than those asked".into()));
        }
        self.check_mirrors(quotient).map_err(|(state, cause)| Failure { state: Some(state), ..fail(cause) })?;
        let view = self.view_of(quotient, &analysis).map_err(fail)?;
        let origins = kernel.automaton.origin.clone();
        kernel.conclude(&view, &self.asked.request).map_err(|flaw| Failure::of(self.step, "output", flaw, &origins))
    }

    /// The variable that stands for a label, for PRISM's exact mode, must agree with it: a checker may use either.
    fn check_mirrors(&self, quotient: &Model) -> std::result::Result<(), (usize, String)> {
        let Asked { model, analysis, variables, .. } = self.asked;
        let kept = analysis.needs.iter().flat_map(|(_, needs)| &needs.variables).chain(variables);
        let kept: Vec<&String> = kept.map(|&index| &model.variables[index].name).collect();
        for variable in
            quotient.variables.iter().filter(|variable| variable.is_boolean && !kept.contains(&&variable.name))
        {
            let labels = quotient.labels.iter().filter(|label| is_variant_of(&label.name, &variable.name));
            let differs = |label: &Label| {
                variable.values.iter().zip(&label.states).position(|(&value, holds)| (value != 0) != *holds)
            };
            if let Some(Some(state)) = labels.map(differs).min() {
                return Err((
                    state,
                    format!("the variable {} differs from the label that it stands for", variable.name),
                ));
            }
        }
        Ok(())
    }

    /// Finds in the quotient what is to be preserved besides the properties.
    fn view_of<'q>(&self, quotient: &'q Model, analysis: &'q Analysis) -> std::result::Result<View<'q>, String> {
        let Asked { model, labels, variables, rewards, keeps_actions, .. } = self.asked;
        let mut view = properties_of(quotient, analysis);
        for Label { name, .. } in labels {
            let known = quotient.labels.iter().map(|label| label.name.as_str());
            view.labels
                .push(states_or_none(quotient, find(name, known).map_or(name, |index| &quotient.labels[index].name)));
        }
        for name in variables.iter().map(|&index| &model.variables[index].name) {
            view.variables
                .push(find(name, quotient.variable_names()).ok_or(format!("the quotient has no variable {name}"))?);
        }
        let mut kept: Vec<usize> =
            self.asked.analysis.needs.iter().flat_map(|(_, needs)| &needs.rewards).chain(rewards).copied().collect();
        kept.sort_unstable();
        kept.dedup();
        for &index in rewards {
            let names = quotient.rewards.iter().map(|rewards| rewards.name.as_deref().unwrap_or(""));
            let found = match &model.rewards[index].name {
                Some(name) => find(name, names),
                None => kept.binary_search(&index).ok().filter(|&position| position < quotient.rewards.len()),
            };
            view.rewards.push(
                found.ok_or(format!("the quotient has no reward structure \"{}\"", model.rewards[index].title()))?,
            );
        }
        if *keeps_actions {
            let known = || quotient.actions.names.iter().map(String::as_str);
            let mut numbers = vec![u32::MAX; quotient.actions.names.len().max(1)];
            numbers[0] = 0;
            for (number, name) in (1..).zip(model.action_names()) {
                find(name, known()).into_iter().for_each(|index| numbers[index] = number);
            }
            view.actions =
                Some((0..quotient.sparse.choice_count()).map(|choice| numbers[quotient.actions.id(choice)]).collect());
        }
        Ok(view)
    }
}

/// A name that a label has too is written with underscores at its end.
fn names<'a>(analysis: &'a Analysis) -> impl Iterator<Item = Option<&'a str>> {
    analysis.names.iter().map(|name| name.as_deref().map(|name| name.trim_matches('_')))
}

/// Whether `other` is the name with underscores for its punctuation, and perhaps more before it.
fn is_variant_of(name: &str, other: &str) -> bool {
    let mended = name.replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
    other.strip_suffix(&mended).is_some_and(|start| start.bytes().all(|byte| byte == b'_'))
}

/// The position of a name, or else of the one that is written in its place where a checker would reject it.
fn find<'a>(name: &str, known: impl Iterator<Item = &'a str>) -> Option<usize> {
    let known: Vec<&str> = known.collect();
    let same = known.iter().position(|&other| other == name);
    same.or_else(|| known.iter().position(|other| is_variant_of(name, other)).filter(|_| !is_identifier(name)))
}

/// The quotient and its properties as they were before they were put in Storm's words, provided that doing so again
/// gives what is on the disk.
fn in_plain_words(quotient: &Model, text: &str, output: &Path) -> Option<(Model, Properties)> {
    let mut properties = Properties::default();
    properties.add_text(text).ok()?;
    let mut plain = quotient.clone();
    // A `.drn` does not list a label that holds nowhere.
    for name in text.lines().filter(|line| !line.starts_with("//")).flat_map(|line| line.split('"').skip(1).step_by(2))
    {
        if plain.states_labelled(name).is_err() {
            plain.add_label(name.into(), states_or_none(quotient, name));
        }
    }
    let added =
        plain.rewards.extract_if(.., |rewards| rewards.title().starts_with("zero_before_goal")).collect::<Vec<_>>();
    let for_storm = ForStorm::new(&plain, Some(text)).ok()?;
    let earned = |rewards: &crate::model::Rewards| {
        let on_states: Vec<f64> = quotient.sparse.states().map(|state| rewards.of_state(state)).collect();
        (rewards.title(), on_states, rewards.is_on_transitions())
    };
    let on_disk = read_text(&Name::of(output).with_ending(".props"), FREE_BYTES).ok()?;
    let is_same = for_storm.properties? == on_disk
        && for_storm.monitors.is_empty()
        && for_storm.more_rewards.iter().map(earned).eq(added.iter().map(earned));
    is_same.then_some((plain, properties))
}
