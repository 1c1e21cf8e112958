//! `simmin compare`.

use std::path::PathBuf;
use std::process::ExitCode;

use simmin::{Model, ReadOptions, Selection};

use super::args::{Relating, Running};
use super::process::start;
use super::reading::{Constants, Reading};
use super::terminal::{self, Spinner};
use super::wording;
use super::{NO, Outcome};

const EXAMPLES: &str = "\
Examples:
  simmin compare impl.tra spec.tra --relation probabilistic
  simmin compare in.tra out.tra --equivalent --actions ignore      confirm a quotient

Exit codes: 0 yes, 1 no, 2 error.";

/// Check that a specification simulates an implementation, and explain it if not
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The model each of whose initial states must be simulated
    #[arg(value_name = "IMPL")]
    implementation: PathBuf,
    /// The model that must simulate it, from one of its initial states
    #[arg(value_name = "SPEC")]
    specification: PathBuf,
    /// Check the other direction too
    #[arg(long)]
    equivalent: bool,
    /// Write the weight functions of a yes to this file, for `simmin verify --compare`; implies --exact
    #[arg(long, value_name = "FILE")]
    certificate: Option<PathBuf>,
    /// Print the answer as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    relating: Relating,
    #[command(flatten)]
    reading: Reading,
    #[command(flatten)]
    constants: Constants,
    #[command(flatten)]
    running: Running,
}

pub fn run(args: &Args) -> Outcome {
    start(args.running.threads)?;
    let mut reading = args.constants.add_to(args.reading.options());
    reading.rewards = Selection::NONE;
    reading.variables = Selection::NONE;
    reading.exact |= args.certificate.is_some();
    let options = args.relating.options();
    let spinner = Spinner::new(args.running.quiet);
    let paths = [&args.implementation, &args.specification];
    let read = |reading: &ReadOptions| -> simmin::Result<[Model; 2]> {
        Ok([simmin::read(paths[0], reading, &spinner)?, simmin::read(paths[1], reading, &spinner)?])
    };
    let models = read(&reading)?;
    let mut lower = 0;
    let mut upper = 1;
    let mut comparison = simmin::compare(&models[lower], &models[upper], &options, &spinner)?;
    if comparison.holds && args.equivalent {
        (lower, upper) = (1, 0);
        comparison = simmin::compare(&models[lower], &models[upper], &options, &spinner)?;
    }
    // Only an explanation needs the variables. A pipe cannot be read again for them.
    if !comparison.holds && paths.iter().all(|path| path.is_file()) {
        reading.variables = Selection::All;
        match read(&reading) {
            Ok(full) if full.iter().all(|model| model.variable_names().next().is_none()) => {}
            Ok(full) => comparison = simmin::compare(&full[lower], &full[upper], &options, &spinner)?,
            Err(error) => comparison.warnings.push(format!("the explanation lacks the variables: {error}")),
        }
    }
    if let Some(path) = args.certificate.as_ref().filter(|_| comparison.holds) {
        let text = simmin::certify_comparison(models.each_ref(), &options, args.equivalent, &spinner)?;
        let text = text.ok_or("internal error: the answer is yes, but it has no certificate")?;
        let inputs = paths.map(|path| simmin::files::model_files(path, &reading)).concat();
        simmin::files::write_whole(path, &inputs, |out| out.write_all(text.as_bytes()))?;
    }
    drop(spinner);
    let warnings = [models[0].warnings(), models[1].warnings(), &comparison.warnings].concat();
    terminal::warn(&warnings);
    let relation = options.relation;
    let verdict = match (comparison.holds, args.equivalent) {
        (true, true) => format!("yes: {} and {} are equivalent ({relation})", paths[0].display(), paths[1].display()),
        (true, false) => format!("yes: {} is simulated by {} ({relation})", paths[0].display(), paths[1].display()),
        (false, _) => {
            format!("no: {} is not simulated by {} ({relation})", paths[lower].display(), paths[upper].display())
        }
    };
    if args.json {
        terminal::print_json(&serde_json::json!({
            "holds": comparison.holds,
            "verdict": verdict,
            "explanation": comparison.explanation,
            "warnings": wording::worded(&warnings),
        }))?;
    } else if !args.running.quiet {
        terminal::print(|out| {
            std::iter::once(&verdict).chain(&comparison.explanation).try_for_each(|line| writeln!(out, "{line}"))
        })?;
    }
    Ok(if comparison.holds { ExitCode::SUCCESS } else { ExitCode::from(NO) })
}
