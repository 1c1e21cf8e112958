//! `simmin check`: the values of properties, with bounds.
//!
//! A `watch` follows the run and stops it. Each answer becomes a `record`, which is printed as text or JSON. Ranges of
//! constants give a `table`, and a `plot` of that.

mod plot;
pub mod record;
mod table;
mod watch;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use simmin::{CheckOptions, ReadOptions};

use self::record::Record;
use self::table::Table;
use self::watch::Watch;
use super::args::{Preserving, Running};
use super::reading::{ReadingOne, Writing};
use super::{ERROR, Outcome, process, terminal};

/// The exit code if the time ran out or an interrupt came, and the bounds so far were printed.
const STOPPED: u8 = 3;

const EXAMPLES: &str = "\
Examples:
  simmin check model.prism --props model.props --const N=8
  simmin check model.prism --property 'P=? [ F<=T \"down\" ]' --const T=0:10:100 --csv down.csv --plot down.svg

Exit codes: 0 done, 2 error, 3 stopped early, with the bounds so far.";

/// Compute the values of properties, between bounds that are proved
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The model: a source, a .tra with the files beside it, a .pexp, a .drn or a .umb; perhaps .gz or .xz
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// How far apart the bounds may be, as a share of the value
    #[arg(long, value_name = "EPS", default_value = "2e-6")]
    precision: f64,
    /// Stop after this long, as in 90 or 5min, and print the bounds so far
    #[arg(long, value_name = "TIME", value_parser = duration)]
    timeout: Option<Duration>,
    /// Print the answers as JSON
    #[arg(long)]
    json: bool,
    /// Write the answers as a table, with a row for each value of the ranges in --const
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Draw the answers over the last range in --const, as an SVG picture
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Where the quotient goes for a property that simmin cannot answer, with that property's name added [default:
    /// the input's name with .tra, in the current folder]
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    preserving: Preserving,
    #[command(flatten)]
    reading: ReadingOne,
    #[command(flatten)]
    writing: Writing,
    #[command(flatten)]
    running: Running,
}

pub fn duration(text: &str) -> Result<Duration, String> {
    let parsed = match text.parse() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text).ok(),
    };
    parsed.filter(|duration| !duration.is_zero()).ok_or("expected a time above zero, like 90, 500ms or 10m".into())
}

/// The options that the flags of the main job stand for.
pub fn options(
    input: &Path,
    preserving: &Preserving,
    more_props: &[PathBuf],
    reading: ReadOptions,
) -> Outcome<CheckOptions> {
    let mut options = CheckOptions::default();
    options.minimising = preserving.options(Some(input), more_props)?;
    options.properties = std::mem::take(&mut options.minimising.properties);
    options.build_all = preserving.build_all;
    options.keep_going = preserving.keep_going;
    options.reading = reading;
    Ok(options)
}

pub fn run(args: &Args) -> Outcome {
    process::start(args.running.threads)?;
    let mut options = options(&args.input, &args.preserving, &[], args.reading.options())?;
    options.precision = args.precision;
    if options.minimising.tolerance.is_some() {
        terminal::report("warning", "--tolerance has no effect on `check`; --precision says how much it may leave out");
    }
    options.writing = args.writing.options();
    options.quotient = Some(args.out.clone().unwrap_or_else(|| default_quotient(&args.input)));
    let has_ranges = args.preserving.constants.iter().any(|text| text.contains(':') && !text.contains('?'));
    if args.plot.is_some() && !has_ranges {
        return Err("--plot needs a range in --const, as in T=0:10".into());
    }
    let inputs = [simmin::files::model_files(&args.input, &options.reading), args.preserving.props.clone()].concat();
    let is_streamed = !args.json && !has_ranges;
    let watch = Watch::new(args.running.quiet, is_streamed);
    let conclude = |records: &[Record]| conclude(args, &inputs, records, is_streamed);
    let answers = watch.during(args.timeout, conclude, || simmin::check(&args.input, &options, &watch))?;
    drop(watch);
    let records: Vec<Record> = answers.iter().map(Record::of).collect();
    conclude(&records)?;
    if records.iter().any(|record| record.error.is_some()) {
        return Ok(ExitCode::from(ERROR));
    }
    Ok(if answers.iter().any(|answer| answer.is_stopped) { ExitCode::from(STOPPED) } else { ExitCode::SUCCESS })
}

fn default_quotient(input: &Path) -> PathBuf {
    let (stem, _) = simmin::files::split_ending(input);
    simmin::files::with_ending(stem.file_name().unwrap_or("quotient".as_ref()), ".tra")
}

fn conclude(args: &Args, inputs: &[PathBuf], records: &[Record], is_streamed: bool) -> Outcome<()> {
    let mut seen = std::collections::HashSet::new();
    terminal::warn(records.iter().flat_map(|record| &record.warnings).filter(|&warning| seen.insert(warning)));
    for record in records {
        if let Some(error) = record.error.as_ref().filter(|&error| seen.insert(error)) {
            terminal::report("error", &format!("the property {} has no answer: {error}", record.name));
        }
    }
    let table = Table::of(records);
    if args.json {
        terminal::print_json(&records)?;
    } else if !is_streamed {
        terminal::print(|out| table.print(out))?;
    }
    if let Some(path) = &args.csv {
        simmin::files::write_whole(path, inputs, |out| table.write_csv(out))?;
    }
    if let Some(path) = &args.plot {
        simmin::files::write_whole(path, inputs, |out| out.write_all(plot::svg(records).as_bytes()))?;
    }
    Ok(())
}
