//! The process that minimises one model of a batch, and the lines in which it reports to its parent.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::process::{Command, ExitCode};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use simmin::files::{split_ending, with_ending};
use simmin::{ErrorKind, Progress};

use super::stamp::Stamp;
use super::{Args, create_folder, suite};
use crate::cli::check::{self, record::Record};
use crate::cli::minimise::{Done, Job};
use crate::cli::process::{INTERRUPTED, start};
use crate::cli::summary::Figures;
use crate::cli::wording::with_flags;
use crate::cli::{ERROR, Outcome, terminal};

/// One line of the worker's standard output, as JSON.
#[derive(Serialize, Deserialize)]
pub enum Message {
    Stage { name: String, unit: String },
    Advance { done: u64, total: Option<u64> },
    Done { was_skipped: bool, figures: Vec<Figures>, refusals: Vec<String> },
    Checked { was_skipped: bool, answers: Vec<Record> },
    Failed { cause: Cause, text: String },
}

/// The kinds of failure that a batch tells apart.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub enum Cause {
    StateLimit,
    UnsupportedModel,
    MissingConstant,
    OutOfMemory,
    Other,
}

impl Message {
    fn send(&self) -> Outcome<()> {
        let line = serde_json::to_string(self)?;
        terminal::print(|out| writeln!(out, "{line}"))
    }
}

/// What a worker is told besides the batch's own arguments.
pub struct Task {
    pub input: PathBuf,
    pub output: PathBuf,
    pub threads: usize,
}

const VARIABLES: [&str; 3] = ["SIMMIN_WORKER_INPUT", "SIMMIN_WORKER_OUTPUT", "SIMMIN_WORKER_THREADS"];

impl Task {
    pub fn command(&self, line: &[OsString]) -> std::io::Result<Command> {
        let mut command = Command::new(std::env::current_exe()?);
        let values: [OsString; 3] =
            [self.input.clone().into(), self.output.clone().into(), self.threads.to_string().into()];
        command.args(line).envs(VARIABLES.into_iter().zip(values));
        Ok(command)
    }

    pub fn from_environment() -> Option<Self> {
        let [input, output, threads] = VARIABLES.map(std::env::var_os);
        Some(Self { input: input?.into(), output: output?.into(), threads: threads?.to_str()?.parse().ok()? })
    }
}

/// Passes progress on, at most ten times a second.
struct Relay {
    last: Mutex<Instant>,
    is_stopped: Arc<AtomicBool>,
}

impl Progress for Relay {
    fn stage(&self, name: &str, unit: &str) {
        Message::Stage { name: name.into(), unit: unit.into() }.send().ok();
    }

    fn advance(&self, done: u64, total: Option<u64>) {
        if let Ok(mut last) = self.last.try_lock()
            && last.elapsed() > Duration::from_millis(100)
        {
            *last = Instant::now();
            Message::Advance { done, total }.send().ok();
        }
    }

    fn should_stop(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }
}

pub fn run(args: &Args, task: &Task) -> Outcome {
    work(args, task).or_else(|error| {
        let cause = match error.downcast_ref::<simmin::Error>().map(simmin::Error::kind) {
            Some(ErrorKind::StateLimit) => Cause::StateLimit,
            Some(ErrorKind::UnsupportedModel) => Cause::UnsupportedModel,
            Some(ErrorKind::MissingConstant) => Cause::MissingConstant,
            Some(ErrorKind::OutOfMemory) => Cause::OutOfMemory,
            _ => Cause::Other,
        };
        Message::Failed { cause, text: with_flags(&error.to_string()) }.send()?;
        Ok(ExitCode::from(ERROR))
    })
}

fn work(args: &Args, task: &Task) -> Outcome {
    start(NonZeroUsize::new(task.threads))?;
    end_with_parent();
    args.memory_limit.map_or(Ok(()), limit_memory)?;
    let props = if args.sibling_props { suite::sibling_props(&task.input) } else { Vec::new() };
    let mut job = Job::new(&task.input, &task.output, &args.preserving, &props, args.reading.options())?;
    job.writing = args.writing.options();
    simmin::files::remove_abandoned_output(&task.output);

    let relay = Relay { last: Mutex::new(Instant::now()), is_stopped: Arc::default() };
    relay.stage("hashing", "");
    let inputs = [job.inputs(), args.preserving.props.clone(), props.clone()].concat();
    let options = format!("{:?}", (&args.preserving, &args.reading, args.map, args.certificate, job.writing.headings));
    if args.check {
        let stamp = Stamp::new(&task.output, &format!("{options} checked to {:?}", args.precision), &inputs)?;
        return check(args, task, &props, stamp, &relay);
    }
    let stamp = Stamp::new(&task.output, &options, &inputs)?;
    if let Some(figures) = args.resume.then(|| stamp.still_true()).flatten() {
        Message::Done { was_skipped: true, figures, refusals: Vec::new() }.send()?;
        return Ok(ExitCode::SUCCESS);
    }

    task.output.parent().map_or(Ok(()), create_folder)?;
    job.writing.force |= stamp.exists();
    job.writing.map = args.map.then(|| with_ending(&split_ending(&task.output).0, ".map"));
    job.writing.certificate = args.certificate.then(|| with_ending(&split_ending(&task.output).0, ".cert"));
    let Done { mut quotients, mut refusals } = job.run(&relay)?;
    for (summary, files) in quotients.iter_mut().filter(|_| args.certificate) {
        let verification = job.verify(summary, files, &relay)?;
        summary.figures.verified = Some(verification.failure.is_none());
        summary.figures.warnings.extend(verification.warnings);
        refusals.extend(verification.failure.map(|failure| format!("{} is not verified: {failure}", summary.output)));
    }
    let (mut figures, files): (Vec<Figures>, Vec<Vec<PathBuf>>) =
        quotients.into_iter().map(|(summary, files)| (summary.figures, files)).unzip();
    if let Some(first) = figures.first_mut().filter(|_| args.sibling_props && props.is_empty()) {
        first.warnings.push("no property file lies beside it".into());
    }
    // What was refused is tried again on resuming.
    if refusals.is_empty() {
        stamp.write(&files.concat(), &figures, &[])?;
    }
    Message::Done { was_skipped: false, figures, refusals }.send()?;
    Ok(ExitCode::SUCCESS)
}

fn check(args: &Args, task: &Task, props: &[PathBuf], stamp: Stamp, relay: &Relay) -> Outcome {
    if let Some(answers) = args.resume.then(|| stamp.answers()).flatten() {
        Message::Checked { was_skipped: true, answers }.send()?;
        return Ok(ExitCode::SUCCESS);
    }
    task.output.parent().map_or(Ok(()), create_folder)?;
    let mut options = check::options(&task.input, &args.preserving, props, args.reading.options())?;
    options.precision = args.precision.unwrap_or(options.precision);
    options.quotient = Some(task.output.clone());
    options.writing = args.writing.options();
    options.writing.force |= stamp.exists();
    if let Some(timeout) = args.timeout {
        let is_stopped = Arc::clone(&relay.is_stopped);
        // Somewhat before the batch ends this process, so that the bounds so far are reported.
        std::thread::Builder::new().spawn(move || {
            std::thread::sleep(timeout.mul_f64(0.8).max(timeout.saturating_sub(Duration::from_secs(5))));
            is_stopped.store(true, Relaxed);
        })?;
    }
    let answers = simmin::check(&task.input, &options, relay)?;
    let files: Vec<PathBuf> =
        answers.iter().flat_map(|answer| &answer.quotient).flat_map(|written| written.files.clone()).collect();
    let answers: Vec<Record> = answers.iter().map(Record::of).collect();
    if answers.iter().all(|answer| !answer.stopped) {
        stamp.write(&files, &[], &answers)?;
    }
    Message::Checked { was_skipped: false, answers }.send()?;
    Ok(ExitCode::SUCCESS)
}

/// A worker that outlived a killed batch would race the one that resumes it.
fn end_with_parent() {
    #[cfg(target_os = "linux")]
    rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::TERM)).ok();
    // The parent may have gone before that took effect. Then nobody reads this line.
    if std::io::Write::write_all(&mut std::io::stdout(), b"\n").is_err() {
        simmin::files::abandon_output_and_exit(INTERRUPTED);
    }
}

#[cfg(target_os = "linux")]
fn limit_memory(bytes: u64) -> Outcome<()> {
    use rustix::process::{Resource, getrlimit, setrlimit};
    let mut limit = getrlimit(Resource::Data);
    limit.current = Some(limit.current.map_or(bytes, |current| current.min(bytes)));
    Ok(setrlimit(Resource::Data, limit)?)
}

#[cfg(not(target_os = "linux"))]
fn limit_memory(_: u64) -> Outcome<()> {
    Err("--memory-limit works on Linux only".into())
}
