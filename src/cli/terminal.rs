//! Standard output, standard error and progress. A closed pipe is never a panic.

use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::Duration;

use indicatif::{HumanCount, ProgressBar, ProgressState, ProgressStyle};
use simmin::Progress;

use super::Outcome;
use super::wording::{Harmless, with_flags};

/// Writes to standard output. If the reader has gone, as `head` does, that is no error.
pub fn print(write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Outcome<()> {
    let mut out = BufWriter::with_capacity(1 << 16, Harmless::new(io::stdout().lock()));
    match write(&mut out).and_then(|()| out.flush()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            Err(format!("cannot write to standard output: {error}").into())
        }
        _ => Ok(()),
    }
}

/// Whether a model written here would have a summary printed into it.
pub fn is_standard_output(path: &Path) -> bool {
    ["/dev/stdout", "/dev/fd/1", "/proc/self/fd/1"].map(Path::new).contains(&path)
}

pub fn print_json(value: &impl serde::Serialize) -> Outcome<()> {
    let text = serde_json::to_string_pretty(value)?;
    print(|out| writeln!(out, "{text}"))
}

pub fn report(level: &str, message: &str) {
    let line = format!("{level}: {}\n", with_flags(message));
    Harmless::new(io::stderr()).write_all(line.as_bytes()).ok();
}

/// With `SIMMIN_ERRORS=json`, it is one line of JSON.
pub fn report_failure(error: &(dyn std::error::Error + 'static)) {
    if std::env::var_os("SIMMIN_ERRORS").is_none_or(|form| form != "json") {
        return report("error", &error.to_string());
    }
    let known = error.downcast_ref::<simmin::Error>();
    let mut kind = String::new();
    for letter in known.map_or("Other".into(), |own| format!("{:?}", own.kind())).chars() {
        kind.extend((letter.is_uppercase() && !kind.is_empty()).then_some('_'));
        kind.push(letter.to_ascii_lowercase());
    }
    // A text from the command line goes by a name in angle brackets.
    let file = known.and_then(simmin::Error::path).map(Path::to_string_lossy).filter(|file| !file.starts_with('<'));
    let fields = serde_json::json!({
        "kind": kind,
        "message": with_flags(&error.to_string()),
        "file": file,
        "line": known.and_then(simmin::Error::line),
        "column": known.and_then(simmin::Error::column),
    });
    writeln!(io::stderr(), "{fields}").ok();
}

pub fn warn<'a>(warnings: impl IntoIterator<Item = &'a String>) {
    for warning in warnings {
        report("warning", warning);
    }
}

/// As in `1 state` and `1,024 states`.
pub fn counted(count: usize, noun: &str) -> String {
    let ending = match count {
        1 => "",
        _ if noun.ends_with('s') => "es",
        _ => "s",
    };
    format!("{} {noun}{ending}", HumanCount(count as u64))
}

/// One line on standard error that follows a run. It draws only on a terminal, and is gone when dropped.
pub struct Spinner {
    bar: ProgressBar,
    calls: AtomicU64,
}

impl Spinner {
    pub fn new(is_quiet: bool) -> Self {
        Self::on(if is_quiet { ProgressBar::hidden() } else { ProgressBar::no_length() }, "")
    }

    pub fn on(bar: ProgressBar, title: &str) -> Self {
        let count = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
            let total = state.len().map_or(String::new(), |total| format!(" of {}", HumanCount(total)));
            write!(out, "{}{total}", HumanCount(state.pos())).ok();
        };
        let style = ProgressStyle::with_template("{spinner} {elapsed:>3} {title}{prefix}: {count} {wide_msg}");
        let title = title.to_owned();
        let title = move |_: &ProgressState, out: &mut dyn std::fmt::Write| out.write_str(&title).unwrap_or_default();
        bar.set_style(
            style
                .unwrap_or_else(|_| ProgressStyle::default_spinner())
                .with_key("count", count)
                .with_key("title", title),
        );
        if !bar.is_hidden() {
            bar.set_prefix("starting");
            bar.enable_steady_tick(Duration::from_millis(100));
        }
        Self { bar, calls: AtomicU64::new(0) }
    }
}

impl Progress for Spinner {
    fn stage(&self, name: &str, unit: &str) {
        self.bar.update(|state| state.set_pos(0));
        self.bar.unset_length();
        self.bar.set_prefix(name.to_owned());
        self.bar.set_message(unit.to_owned());
        self.calls.store(0, Relaxed);
    }

    fn advance(&self, done: u64, total: Option<u64>) {
        // A deep model reports millions of times, and each update reads the clock.
        let calls = self.calls.fetch_add(1, Relaxed);
        if calls < 1 << 12 || calls.is_multiple_of(256) {
            if let Some(total) = total {
                self.bar.set_length(total);
            }
            self.bar.set_position(done);
        }
    }

    fn frontier(&self, waiting: u64) {
        let calls = self.calls.load(Relaxed);
        if !self.bar.is_hidden() && (calls < 1 << 12 || calls.is_multiple_of(256)) {
            let pace = self.bar.position() as f64 / self.bar.elapsed().as_secs_f64().max(1e-3);
            self.bar.set_message(format!(
                "states, {} a second, {} in the frontier",
                HumanCount(pace as u64),
                HumanCount(waiting)
            ));
        }
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
