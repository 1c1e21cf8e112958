//! `simmin verify`.

use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Instant;

use simmin::{Failure, Progress, Verification};

use super::args::{Preserving, Running};
use super::process::start;
use super::reading::ReadingOne;
use super::terminal::{self, Spinner, counted};
use super::wording::with_flags;
use super::{NO, Outcome};

const EXAMPLES: &str = "\
Examples:
  simmin model.prism out.tra --props model.props --certificate out.cert
  simmin verify model.prism out.tra --props model.props --certificate out.cert

  simmin compare impl.tra spec.tra --certificate yes.cert
  simmin verify impl.tra spec.tra --compare --certificate yes.cert

Exit codes: 0 verified, 1 not verified, 2 error.";

/// Check by its certificate that a quotient preserves what was asked of a model
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The model
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The quotient, with its files and its properties beside it
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// The certificate that was written with it
    #[arg(long, value_name = "FILE")]
    certificate: PathBuf,
    /// Check a yes of `simmin compare` in its place: that OUT simulates IN
    #[arg(long, conflicts_with_all = ["props", "property", "lab", "sta", "srew", "trew"])]
    compare: bool,
    /// With --compare: check the other direction too
    #[arg(long, requires = "compare")]
    equivalent: bool,
    /// Print the verdict as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    preserving: Preserving,
    #[command(flatten)]
    reading: ReadingOne,
    #[command(flatten)]
    running: Running,
}

pub fn run(args: &Args) -> Outcome {
    start(args.running.threads)?;
    let clock = Instant::now();
    let Verification { failure, steps, warnings, .. } = verify(args, &Spinner::new(args.running.quiet))?;
    terminal::warn(&warnings);
    let input = args.input.display();
    let output = args.output.display();
    let verdict = match &failure {
        Some(failure) => with_flags(&format!("not verified: {failure}")),
        None if args.equivalent => format!("verified: {input} and {output} are equivalent"),
        None if args.compare => format!("verified: {input} is simulated by {output}"),
        None => format!("verified: {output} preserves what was asked of {input}, by {}", counted(steps.len(), "step")),
    };
    if args.json {
        let fields = |Failure { step, name, state, origin, cause, .. }: &Failure| serde_json::json!({ "step": step, "name": name, "state": state, "origin": origin, "cause": cause });
        terminal::print_json(&serde_json::json!({
            "verified": failure.is_none(),
            "verdict": verdict,
            "failure": failure.as_ref().map(fields),
            "steps": steps,
            "seconds": clock.elapsed().as_secs_f64(),
            "warnings": warnings,
        }))?;
    } else if failure.is_some() || !args.running.quiet {
        terminal::print(|out| writeln!(out, "{verdict}"))?;
    }
    Ok(if failure.is_none() { ExitCode::SUCCESS } else { ExitCode::from(NO) })
}

fn verify(args: &Args, progress: &dyn Progress) -> Outcome<Verification> {
    let Args { input, output, certificate, preserving, .. } = args;
    let mut reading = args.reading.options();
    if args.compare {
        reading.building.constants.clone_from(&preserving.constants);
        let options = preserving.relating.options();
        return Ok(simmin::verify_comparison(
            [input, output],
            certificate,
            &reading,
            &options,
            args.equivalent,
            progress,
        )?);
    }
    let options = preserving.options(Some(input), &[])?;
    if preserving.each {
        return Err("verify takes one quotient; in the place of --each, name its property with --only".into());
    } else if options.properties.is_empty() && preserving.names_properties() {
        return Err("the files and texts given as properties hold no property".into());
    }
    Ok(simmin::verify(input, output, certificate, &reading, &options, progress)?)
}
