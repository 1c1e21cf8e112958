//! Runs one worker, holds it to its time, and turns however it ends into rows of the report.

use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Read};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use simmin::Progress;

use super::Args;
use super::suite::Entry;
use super::table::{Row, Status};
use super::worker::{Cause, Message, Task};
use crate::cli::check::record::Record;

struct Ending {
    /// `None` if its time ran out.
    status: Option<ExitStatus>,
    /// Its last word, if it got to say one.
    last: Option<Message>,
    /// Whatever else it printed, as a crash does.
    complaint: String,
}

/// `line` holds the batch's arguments, but for the constants.
pub fn run(args: &Args, line: &[OsString], entry: &Entry, threads: usize, progress: &dyn Progress) -> Vec<Row> {
    let started = Instant::now();
    let row = |status, figures, error| Row {
        model: entry.name.clone(),
        status,
        seconds: started.elapsed().as_secs_f64(),
        error,
        figures,
        answer: None,
    };
    let failure = |status, error: String| vec![row(status, None, Some(error))];
    if let Some((status, cause)) = &entry.obstacle {
        return failure(*status, cause.clone());
    }
    let task = Task { input: entry.input.clone(), output: entry.output.clone(), threads };
    let Ending { status, last, complaint } = match watch(
        task.command(&entry.instance.command_line(line)),
        args.timeout.and_then(|timeout| started.checked_add(timeout)),
        progress,
    ) {
        Ok(ending) => ending,
        Err(error) => return failure(Status::Failed, format!("cannot run the worker: {error}")),
    };
    let (cause, text) = match last {
        Some(Message::Done { was_skipped, figures, refusals }) => {
            let status = if was_skipped { Status::Skipped } else { Status::Ok };
            let done = figures.into_iter().map(|figures| row(status, Some(figures), None));
            return done.chain(refusals.into_iter().map(|refusal| row(Status::Failed, None, Some(refusal)))).collect();
        }
        Some(Message::Checked { was_skipped, answers }) => {
            let status = if was_skipped { Status::Skipped } else { Status::Ok };
            let checked = |answer: Record| {
                if answer.error.is_some() {
                    return row(Status::Failed, None, answer.error);
                }
                let status = if answer.stopped { Status::Timeout } else { status };
                Row { answer: Some(answer), ..row(status, None, None) }
            };
            return answers.into_iter().map(checked).collect();
        }
        Some(Message::Failed { cause, text }) => (cause, text),
        _ => (cause_of_crash(&complaint), complaint.trim().trim_start_matches("error: ").to_owned()),
    };
    simmin::files::remove_abandoned_output(&entry.output);
    let lacked_memory =
        cause == Cause::OutOfMemory || args.memory_limit.is_some() && cause_of_crash(&text) == Cause::OutOfMemory;
    let is_unfit = match cause {
        Cause::StateLimit => true,
        Cause::UnsupportedModel => !entry.is_named && entry.is_source(),
        Cause::MissingConstant => entry.is_unlisted,
        Cause::OutOfMemory | Cause::Other => false,
    };
    match (status, args.memory_limit) {
        (Some(_), _) if is_unfit => failure(Status::Skipped, text.lines().next().unwrap_or_default().to_owned()),
        (None, _) => failure(
            Status::Timeout,
            format!("it ran past the timeout of {}", humantime::format_duration(args.timeout.unwrap_or_default())),
        ),
        (_, Some(limit)) if lacked_memory => failure(
            Status::Memory,
            format!("it needs more than the memory limit of {}", bytesize::ByteSize(limit).display().si()),
        ),
        (_, None) if lacked_memory => failure(Status::Memory, "the machine ran out of memory".into()),
        (Some(status), _) if was_killed(status) => {
            failure(Status::Memory, "it was killed, which is what the system does when it runs out of memory".into())
        }
        (Some(status), _) if text.is_empty() => failure(Status::Failed, format!("the worker ended with {status}")),
        _ => failure(Status::Failed, text),
    }
}

/// An allocation that fails in the runtime, in the system or in a C library leaves only a message.
fn cause_of_crash(complaint: &str) -> Cause {
    let signs = ["memory allocation of", "not enough memory", "allocate memory", "out of memory", "bad_alloc"];
    if signs.iter().any(|sign| complaint.contains(sign)) { Cause::OutOfMemory } else { Cause::Other }
}

#[cfg(unix)]
fn was_killed(status: ExitStatus) -> bool {
    std::os::unix::process::ExitStatusExt::signal(&status) == Some(rustix::process::Signal::KILL.as_raw())
}

#[cfg(not(unix))]
fn was_killed(_: ExitStatus) -> bool {
    false
}

fn watch(command: io::Result<Command>, deadline: Option<Instant>, progress: &dyn Progress) -> io::Result<Ending> {
    // One pipe for both streams, so that neither can fill up while the other is read.
    let (reader, writer) = io::pipe()?;
    let mut child = command?.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer).spawn()?;
    let (sender, lines) = mpsc::channel();
    std::thread::Builder::new().spawn(move || forward(reader, &sender))?;
    let mut ending = Ending { status: None, last: None, complaint: String::new() };
    loop {
        let patience = deadline.map_or(Duration::MAX, |deadline| deadline.saturating_duration_since(Instant::now()));
        match if patience.is_zero() { Err(RecvTimeoutError::Timeout) } else { lines.recv_timeout(patience) } {
            Ok(line) => match serde_json::from_str(&line) {
                Ok(Message::Stage { name, unit }) => progress.stage(&name, &unit),
                Ok(Message::Advance { done, total }) => progress.advance(done, total),
                Ok(last) => ending.last = Some(last),
                Err(_) => ending.complaint += &(line + "\n"),
            },
            Err(RecvTimeoutError::Disconnected) => return Ok(Ending { status: Some(child.wait()?), ..ending }),
            Err(RecvTimeoutError::Timeout) => return stop(child).map(|()| ending),
        }
    }
}

fn forward(pipe: impl Read, sender: &mpsc::Sender<String>) {
    let mut lines = BufReader::new(pipe).split(b'\n').map_while(Result::ok);
    lines.try_for_each(|line| sender.send(String::from_utf8_lossy(&line).into_owned())).ok();
}

/// Asks first, so that the worker can remove its unfinished output.
fn stop(mut child: Child) -> io::Result<()> {
    #[cfg(unix)]
    if rustix::process::kill_process(rustix::process::Pid::from_child(&child), rustix::process::Signal::TERM).is_ok() {
        for _ in 0..200 {
            if child.try_wait()?.is_some() {
                return Ok(());
            }
            std::thread::sleep(Duration::from_millis(5));
        }
    }
    child.kill()?;
    child.wait().map(drop)
}
