//! Follows a run of `check`, and stops it when the time is up or an interrupt comes.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use simmin::{Answer, Progress};

use super::STOPPED;
use super::record::{Record, outwards};
use crate::cli::terminal::{self, Spinner};
use crate::cli::{Outcome, process};

const POLL: Duration = Duration::from_millis(20);
/// A step that does not ask whether to stop, such as reading a file, gets this long to end.
const GRACE: Duration = Duration::from_secs(5);
const REDRAW: Duration = Duration::from_millis(100);

pub struct Watch {
    bar: ProgressBar,
    spinner: Spinner,
    /// Whether each answer is printed as it comes.
    is_streamed: bool,
    is_stopped: AtomicBool,
    seen: Mutex<Seen>,
}

struct Seen {
    records: Vec<Record>,
    title: String,
    stage: String,
    bounds: String,
    drawn: Instant,
}

impl Watch {
    pub fn new(is_quiet: bool, is_streamed: bool) -> Self {
        let bar = if is_quiet { ProgressBar::hidden() } else { ProgressBar::no_length() };
        let seen = Seen {
            records: Vec::new(),
            title: String::new(),
            stage: String::new(),
            bounds: String::new(),
            drawn: Instant::now(),
        };
        Self {
            spinner: Spinner::on(bar.clone(), ""),
            bar,
            is_streamed,
            is_stopped: AtomicBool::new(false),
            seen: Mutex::new(seen),
        }
    }

    /// Does the work. If that goes on long after it should have stopped, it gives `conclude` the answers so far, and exits.
    pub fn during<T>(
        &self,
        timeout: Option<Duration>,
        conclude: impl Fn(&[Record]) -> Outcome<()> + Send,
        work: impl FnOnce() -> T,
    ) -> T {
        let start = Instant::now();
        let (running, has_ended) = channel::<()>();
        process::defer_next_interrupt();
        let watch = move || {
            while !process::is_interrupted() && timeout.is_none_or(|timeout| start.elapsed() < timeout) {
                if has_ended.recv_timeout(POLL) != Err(RecvTimeoutError::Timeout) {
                    return;
                }
            }
            self.is_stopped.store(true, Relaxed);
            if has_ended.recv_timeout(GRACE) == Err(RecvTimeoutError::Timeout) {
                self.bar.finish_and_clear();
                terminal::report(
                    "warning",
                    "stopped in a step that yields no bounds; only the answers before it are given",
                );
                self.with_seen(|seen| {
                    if let Err(error) = conclude(&seen.records) {
                        terminal::report("error", &error.to_string());
                    }
                    simmin::files::abandon_output_and_exit(STOPPED.into())
                });
            }
        };
        std::thread::scope(|scope| {
            if let Err(error) = std::thread::Builder::new().spawn_scoped(scope, watch) {
                terminal::report(
                    "warning",
                    &format!("cannot start a thread ({error}), so only a second interrupt stops this"),
                );
            }
            let result = work();
            drop(running);
            result
        })
    }

    fn with_seen(&self, change: impl FnOnce(&mut Seen)) {
        change(&mut self.seen.lock().unwrap_or_else(PoisonError::into_inner));
    }

    fn draw(&self, seen: &mut Seen) {
        self.bar.set_prefix(format!("{}{}{}", seen.title, seen.bounds, seen.stage));
        seen.drawn = Instant::now();
    }
}

impl Progress for Watch {
    fn stage(&self, name: &str, unit: &str) {
        self.spinner.stage(name, unit);
        self.with_seen(|seen| {
            seen.stage = format!("{}{name}", if seen.title.is_empty() { "" } else { ", " });
            self.draw(seen);
        });
    }

    fn advance(&self, done: u64, total: Option<u64>) {
        self.spinner.advance(done, total);
    }

    fn frontier(&self, waiting: u64) {
        self.spinner.frontier(waiting);
    }

    fn property(&self, title: &str) {
        self.with_seen(|seen| {
            title.clone_into(&mut seen.title);
            seen.bounds.clear();
        });
    }

    fn bounds(&self, lower: f64, upper: f64) {
        self.with_seen(|seen| {
            if !self.bar.is_hidden() && seen.drawn.elapsed() > REDRAW {
                seen.bounds = format!(" in [{:?}, {:?}]", outwards(lower, upper), outwards(upper, lower));
                self.draw(seen);
            }
        });
    }

    fn answered(&self, answer: &Answer) {
        let record = Record::of(answer);
        if self.is_streamed
            && let Err(error) = self.bar.suspend(|| terminal::print(|out| out.write_all(record.text().as_bytes())))
        {
            terminal::report("error", &error.to_string());
            simmin::files::abandon_output_and_exit(crate::cli::ERROR.into());
        }
        self.with_seen(|seen| seen.records.push(record));
    }

    fn should_stop(&self) -> bool {
        self.is_stopped.load(Relaxed)
    }
}
