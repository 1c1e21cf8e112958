//! `simmin lift IN STRATEGY OUT`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::ValueEnum;
use indicatif::HumanCount;
use simmin::{Strategy, StrategyStyle};

use super::Outcome;
use super::args::{Preserving, Running, mirror};
use super::process::start;
use super::reading::{ReadingOne, Writing};
use super::terminal::{self, Spinner};

mirror!(StyleArg of StrategyStyle: Indices, Actions);

/// Turns a strategy for a quotient into one for the model; give the options that made the quotient
#[derive(clap::Args)]
pub struct Args {
    /// The model that was minimised
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The quotient's strategy, in lines of state=choice, as from PRISM's -exportstrat FILE:type=indices
    #[arg(value_name = "STRATEGY")]
    strategy: PathBuf,
    /// The lifted strategy; with the ending of a model, such as .tra, the chain that it induces
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// Name states and choices by their numbers, or by valuations and actions
    #[arg(long, value_enum, ignore_case = true, default_value = "indices")]
    show: StyleArg,
    #[command(flatten)]
    preserving: Preserving,
    #[command(flatten)]
    reading: ReadingOne,
    #[command(flatten)]
    writing: Writing,
    #[command(flatten)]
    running: Running,
}

pub fn run(args: &Args) -> Outcome {
    start(args.running.threads)?;
    if args.preserving.each {
        return Err("a strategy is lifted for one property; give that one, and leave --each out".into());
    }
    let options = args.preserving.options(Some(&args.input), &[])?;
    let strategy = Strategy::read(&args.strategy)?;
    let reading = args.preserving.reading(&options, &args.reading.options());
    let progress = Spinner::new(args.running.quiet);
    let (model, lifted) = simmin::lift_file(&args.input, &reading, &options, &strategy, &progress)?;
    let mut warnings = model.warnings().to_vec();
    if is_model_name(&args.output) {
        warnings
            .extend(lifted.induced_chain(&model)?.write(&args.output, &args.writing.options(), &progress)?.warnings);
    } else {
        lifted.write(&args.output, &model, args.show.into())?;
    }
    drop(progress);
    terminal::warn(&warnings);
    if !args.running.quiet {
        let reached = HumanCount(lifted.choices().len() as u64);
        let all = HumanCount(model.size().states as u64);
        let strategy = args.strategy.display();
        let output = args.output.display();
        terminal::print(|out| {
            writeln!(out, "{strategy} -> {output}: a choice for each of the {reached} states that it reaches, of {all}")
        })?;
    }
    Ok(ExitCode::SUCCESS)
}

fn is_model_name(path: &Path) -> bool {
    let ending = simmin::files::split_ending(path).1.to_ascii_lowercase();
    matches!(ending.split('.').nth(1), Some("tra" | "pexp" | "drn" | "umb" | "dot"))
}
