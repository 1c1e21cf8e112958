//! The command line: one file a subcommand, over the library's public API. Only this module prints.

mod args;
mod batch;
mod check;
mod compare;
mod convert;
mod info;
mod lift;
mod manual;
mod minimise;
mod preorder;
mod process;
mod reading;
mod summary;
mod terminal;
mod verify;
mod wording;

use std::process::ExitCode;

use clap::{Parser, Subcommand};
use simmin::LpSolver;

/// Any failure. It is printed, and the exit code is 2.
type Outcome<T = ExitCode> = Result<T, Box<dyn std::error::Error + Send + Sync>>;

const NO: u8 = 1;
const ERROR: u8 = 2;

const EXAMPLES: &str = "\
Examples:
  simmin model.prism out.tra --props model.props    build a source, and shrink it for these properties
  prism -importmodel out.all out.props -mdp -explicit
                                                    check the quotient; simmin prints this command
  simmin in.tra out.tra                             from an export: preserve every label and reward structure
  simmin model.prism out.drn --const N=4 --property 'Pmax=? [ F<=40 s=5 ]'
                                                    write for Storm
  simmin batch suite/ --out-dir small/ --report report.html

Exit codes: 0 done, 1 \"no\" from compare or verify, 2 error, 130 interrupted.";

/// Shrinks probabilistic models by simulation, before PRISM or Storm checks them.
#[derive(Parser)]
#[command(name = "simmin", version = version(), after_help = EXAMPLES, max_term_width = 110)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true, arg_required_else_help = true)]
struct Cli {
    #[command(subcommand)]
    command: Option<Command>,
    #[command(flatten)]
    minimise: minimise::Args,
}

#[derive(Subcommand)]
enum Command {
    Check(check::Args),
    Preorder(preorder::Args),
    Compare(compare::Args),
    Verify(verify::Args),
    Lift(lift::Args),
    Batch(batch::Args),
    Convert(convert::Args),
    Info(info::Args),
    Completions(manual::Completions),
    Man(manual::Man),
}

fn version() -> String {
    let solvers = if LpSolver::Cbc.is_available() { "cbc, exact" } else { "exact" };
    format!("{} (LP solvers: {solvers})", env!("CARGO_PKG_VERSION"))
}

pub fn run() -> ExitCode {
    let cli = Cli::parse();
    let outcome = match cli.command {
        None => minimise::run(&cli.minimise),
        Some(Command::Check(args)) => check::run(&args),
        Some(Command::Preorder(args)) => preorder::run(&args),
        Some(Command::Compare(args)) => compare::run(&args),
        Some(Command::Verify(args)) => verify::run(&args),
        Some(Command::Lift(args)) => lift::run(&args),
        Some(Command::Batch(args)) => batch::run(&args),
        Some(Command::Convert(args)) => convert::run(&args),
        Some(Command::Info(args)) => info::run(&args),
        Some(Command::Completions(args)) => manual::completions(&args),
        Some(Command::Man(args)) => manual::man(&args),
    };
    outcome.unwrap_or_else(|error| {
        terminal::report_failure(&*error);
        ExitCode::from(ERROR)
    })
}
