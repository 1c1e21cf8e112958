//! `simmin convert`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::Outcome;
use super::args::Running;
use super::process::start;
use super::reading::{ReadingAlone, Writing};
use super::summary::Counts;
use super::terminal::{self, Spinner, counted};
use super::wording::worded;

const EXAMPLES: &str = "\
Examples:
  simmin convert model.prism model.tra --const N=20      in place of prism -exportmodel
  simmin convert model.drn model.umb";

/// Write a model in another format, without reducing it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The model, in any format that simmin reads
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// The copy: .tra, .pexp, .drn, .umb or .dot; perhaps .gz or .xz
    #[arg(value_name = "OUT")]
    output: PathBuf,
    /// Leave the rewards out
    #[arg(long)]
    no_rewards: bool,
    /// Print the summary as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: ReadingAlone,
    #[command(flatten)]
    writing: Writing,
    #[command(flatten)]
    running: Running,
}

#[derive(serde::Serialize)]
struct Summary {
    input: String,
    output: String,
    #[serde(rename = "type")]
    model_type: String,
    #[serde(flatten)]
    counts: Counts,
    files: Vec<String>,
    next_command: String,
    needs: Option<String>,
    warnings: Vec<String>,
}

pub fn run(args: &Args) -> Outcome {
    start(args.running.threads)?;
    let writing = args.writing.options();
    writing.check(&args.output, &simmin::files::model_files(&args.input, &args.reading.options()))?;
    let spinner = Spinner::new(args.running.quiet);
    let narrow = |reading: &mut simmin::ReadOptions| {
        if args.no_rewards {
            reading.rewards = simmin::Selection::NONE;
        }
    };
    let (model, _) = args.reading.read(&args.input, narrow, &spinner)?;
    let written = model.write(&args.output, &writing, &spinner)?;
    drop(spinner);
    let summary = Summary {
        input: args.input.display().to_string(),
        output: args.output.display().to_string(),
        model_type: model.model_type().to_string(),
        counts: Counts::of(&model),
        files: written.files.iter().map(|file| file.display().to_string()).collect(),
        next_command: written.next_command,
        needs: written.needs,
        warnings: worded(&[model.warnings(), &written.warnings].concat()),
    };
    terminal::warn(&summary.warnings);
    match args.json {
        _ if terminal::is_standard_output(&args.output) => {}
        true => terminal::print_json(&summary)?,
        false if !args.running.quiet => terminal::print(|out| summary.print(out))?,
        false => {}
    }
    Ok(ExitCode::SUCCESS)
}

impl Summary {
    fn print(&self, out: &mut dyn std::io::Write) -> std::io::Result<()> {
        let Self { input, output, model_type, counts, needs, next_command, .. } = self;
        let states = counted(counts.states, "state");
        let transitions = counted(counts.transitions, "transition");
        writeln!(out, "{input} -> {output} ({model_type}): {states}, {transitions}")?;
        needs.iter().try_for_each(|needs| writeln!(out, "Needs {needs}."))?;
        if next_command.is_empty() { Ok(()) } else { writeln!(out, "Next: {next_command}") }
    }
}
