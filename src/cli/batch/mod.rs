//! `simmin batch`: whole suites, each model in a process of its own.
//!
//! `suite` finds the models and their `instances`. For each, `supervise` starts this same command again as a `worker`, which runs
//! the main job and leaves a `stamp` for `--resume`. The results become the rows of a `table`, which
//! `report` writes as text or as an `html` page.

mod html;
mod instances;
mod pipes;
mod qvbs;
mod report;
mod stamp;
mod suite;
mod supervise;
mod table;
mod worker;

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressDrawTarget, ProgressStyle};

use self::report::Format;
use self::suite::{Entry, Shard};
use self::table::{Row, Status};
use super::args::{Preserving, Running, thread_count};
use super::check::duration;
use super::reading::{Reading, Writing};
use super::terminal::{self, Spinner};
use super::{ERROR, Outcome};

const EXAMPLES: &str = "\
Examples:
  simmin batch suite/ --out-dir small/ --report report.html
  simmin batch suite/ --out-dir small/ --sibling-props --timeout 10m --memory-limit 4G --resume
  simmin batch prism-benchmarks/models --sources --max-states 1000000 --out-dir small/
  simmin batch model.prism --const N=2:2:8 --out-dir small/
  simmin batch suite/ --out-dir rest/ --sibling-props --check --report answers.csv
  simmin batch suite/ --out-dir small/ --shard 2/8 --report shard2.csv

Exit codes: 0 if every model succeeded or was skipped, else 2.";

/// Minimise every model of a suite, into a folder with the same layout
#[derive(clap::Parser)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// Models, lists with lines like `model.nm -const N=2`, and folders to search for .tra and .pexp files
    #[arg(value_name = "DIR_OR_FILE", required = true)]
    inputs: Vec<PathBuf>,
    /// Where the quotients go
    #[arg(long, value_name = "DIR")]
    out_dir: PathBuf,
    /// Search the folders for PRISM sources too, and take their instances from any list named `models`
    #[arg(long)]
    sources: bool,
    /// Search the folders for files of these formats too
    #[arg(long, value_name = "drn,umb", value_delimiter = ',', value_parser = suite::EXCHANGED)]
    find: Vec<String>,
    /// The ending of the quotients, such as tra, pexp.xz or drn [default: each input's own, and tra for a source]
    #[arg(long, value_name = "ENDING")]
    format: Option<String>,
    /// Preserve the properties in the .props, .pctl or .csl file beside each model
    #[arg(long)]
    sibling_props: bool,
    /// Check the properties, and report their values; only what simmin cannot answer gets a quotient
    #[arg(long, conflicts_with_all = ["map", "certificate"])]
    check: bool,
    /// With --check: how far apart the bounds may be, as a share of the value [default: 2e-6]
    #[arg(long, value_name = "EPS", requires = "check")]
    precision: Option<f64>,
    /// Write each input state's class to a .map file beside each quotient
    #[arg(long)]
    map: bool,
    /// Write a .cert file beside each quotient, and verify it; implies --exact and --build-all
    #[arg(long)]
    certificate: bool,
    /// Minimise this many models at once [default: one a core]
    #[arg(long, short, value_name = "N", value_parser = thread_count)]
    jobs: Option<NonZeroUsize>,
    /// Give up on a model after this long: seconds, or as in 500ms, 10m or 2h
    #[arg(long, value_name = "TIME", value_parser = duration)]
    timeout: Option<Duration>,
    /// Give up on a model that asks for more memory: megabytes, or as in 500M or 4GiB
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory_limit: Option<u64>,
    /// Skip the models whose output is complete, and was made from the same input and options
    #[arg(long)]
    resume: bool,
    /// Take only every Nth model, from the Ith on; I counts from 1
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
    /// Write the table to a .csv, .json, .md or .html file; may be repeated
    #[arg(long, value_name = "FILE")]
    report: Vec<PathBuf>,
    /// Print the table as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    preserving: Preserving,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    writing: Writing,
    #[command(flatten)]
    running: Running,
}

fn size(text: &str) -> Result<u64, String> {
    let parsed = match text.parse::<f64>() {
        Ok(megabytes) => Some((megabytes * 1e6) as u64),
        Err(_) => text.parse::<bytesize::ByteSize>().ok().map(|size| size.0),
    };
    parsed.filter(|&bytes| bytes > 0).ok_or("expected a size above zero, like 500, 500M or 4GiB".into())
}

pub fn run(args: &Args) -> Outcome {
    if let Some(task) = worker::Task::from_environment() {
        return worker::run(args, &task);
    }
    super::process::start(Some(NonZeroUsize::MIN))?;
    let mut line = pipes::command_line(args)?;
    let shared = instances::take_constants(&mut line)?;
    let args = &<Args as clap::Parser>::try_parse_from(instances::expand(&[], &shared)?[0].command_line(&line))?;
    let formats: Vec<Format> = args.report.iter().map(|path| Format::of(path)).collect::<Outcome<_>>()?;
    // A fault in the shared options is reported once, and not for every model.
    let mut preserving = args.preserving.clone();
    preserving.only.clear();
    preserving.options(None, &[])?;
    let entries = suite::find(args, &shared)?;
    args.report.iter().filter_map(|path| path.parent()).chain([args.out_dir.as_path()]).try_for_each(create_folder)?;
    let rows = run_all(args, &line, &entries);
    for row in &rows {
        let warnings = row.figures.iter().flat_map(|figures| &figures.warnings);
        let warnings =
            warnings.chain(row.answer.iter().flat_map(|answer| &answer.warnings)).map(|warning| ("warning", warning));
        let level = if row.status == Status::Skipped { "skipped" } else { "error" };
        warnings
            .chain(row.error.iter().map(|error| (level, error)))
            .for_each(|(level, text)| terminal::report(level, &format!("{}: {text}", row.model)));
    }
    if args.json || !args.running.quiet {
        terminal::print(|out| report::write(if args.json { Format::Json } else { Format::Text }, &rows, out))?;
    }
    for (path, format) in args.report.iter().zip(formats) {
        simmin::files::write_whole(path, &args.preserving.props, |out| report::write(format, &rows, out))?;
    }
    let all_succeeded = rows.iter().all(|row| matches!(row.status, Status::Ok | Status::Skipped));
    Ok(if all_succeeded { ExitCode::SUCCESS } else { ExitCode::from(ERROR) })
}

fn create_folder(folder: &Path) -> Outcome<()> {
    std::fs::create_dir_all(folder)
        .map_err(|error| format!("{}: cannot create the folder: {error}", folder.display()).into())
}

/// The rows, in the order of the entries.
fn run_all(args: &Args, line: &[OsString], entries: &[Entry]) -> Vec<Row> {
    let cores = std::thread::available_parallelism().map_or(1, NonZeroUsize::get);
    let jobs = args.jobs.map_or(cores, NonZeroUsize::get).min(entries.len()).max(1);
    let threads = args.running.threads.map_or((cores / jobs).max(1), NonZeroUsize::get);
    let bars = MultiProgress::with_draw_target(if args.running.quiet {
        ProgressDrawTarget::hidden()
    } else {
        ProgressDrawTarget::stderr()
    });
    let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} models, {elapsed}")
        .unwrap_or_else(|_| ProgressStyle::default_bar());
    let suite = bars.add(ProgressBar::new(entries.len() as u64).with_style(style));
    suite.enable_steady_tick(Duration::from_millis(250));
    let next = AtomicUsize::new(0);
    let work = || {
        let indices = std::iter::repeat_with(|| next.fetch_add(1, Relaxed)).take_while(|&index| index < entries.len());
        let run = |index: usize| {
            let bar = bars.add(ProgressBar::no_length());
            let rows = supervise::run(
                args,
                line,
                &entries[index],
                threads,
                &Spinner::on(bar.clone(), &format!("{} ", table::one_line(&entries[index].name))),
            );
            bars.remove(&bar);
            suite.inc(1);
            (index, rows)
        };
        indices.map(run).collect::<Vec<_>>()
    };
    let mut results: Vec<(usize, Vec<Row>)> = std::thread::scope(|scope| {
        let helpers: Vec<_> =
            (1..jobs).filter_map(|_| std::thread::Builder::new().spawn_scoped(scope, work).ok()).collect();
        let own = work();
        helpers
            .into_iter()
            .flat_map(|helper| helper.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
            .chain(own)
            .collect()
    });
    suite.finish_and_clear();
    results.sort_by_key(|result| result.0);
    results.into_iter().flat_map(|result| result.1).collect()
}
