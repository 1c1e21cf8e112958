//! `simmin preorder`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::ValueEnum;
use simmin::{Algorithm, Preorder, Selection};

use super::Outcome;
use super::args::{Relating, Running, mirror};
use super::process::start;
use super::reading::{Constants, ReadingOne};
use super::terminal::{self, Spinner};

const EXAMPLES: &str = "\
Examples:
  simmin preorder in.tra                         a line `s t` for each pair where t simulates s
  simmin preorder in.tra --relation weak --classes
  simmin preorder in.tra --dot -o order.dot
  simmin preorder in.tra --pair 17 42            does 42 simulate 17?";

mirror!(AlgorithmArg of Algorithm: Filtered, Incremental, Basic);

/// Print which states simulate which, by the paper's definitions
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The model
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// Write to this file, and not to standard output
    #[arg(long, short, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Print the equivalence classes, one a line
    #[arg(long)]
    classes: bool,
    /// Print the Hasse diagram of the classes, for Graphviz
    #[arg(long)]
    dot: bool,
    /// Print only whether T simulates S, as yes or no; this needs no matrix, and --max-pairs bounds its work
    #[arg(long, num_args = 2, value_names = ["S", "T"], conflicts_with_all = ["classes", "dot"], action = clap::ArgAction::Set)]
    pair: Option<Vec<usize>>,
    /// For benchmarks: leave out bisimulation and the filter (incremental), or rebuild every network too (basic)
    #[arg(long, value_enum, default_value = "filtered")]
    algorithm: AlgorithmArg,
    #[command(flatten)]
    relating: Relating,
    #[command(flatten)]
    reading: ReadingOne,
    #[command(flatten)]
    constants: Constants,
    #[command(flatten)]
    running: Running,
}

enum Answer {
    Pair(bool),
    Whole(Preorder),
}

pub fn run(args: &Args) -> Outcome {
    start(args.running.threads)?;
    let (mut reading, mut options) = (args.constants.add_to(args.reading.options()), args.relating.options());
    (reading.rewards, reading.variables, options.algorithm) = (Selection::NONE, Selection::NONE, args.algorithm.into());
    let spinner = Spinner::new(args.running.quiet);
    let model = simmin::read(&args.input, &reading, &spinner)?;
    let answer = match args.pair.as_deref() {
        Some(&[lower, upper]) => Answer::Pair(simmin::simulates(&model, lower, upper, &options, &spinner)?),
        _ => Answer::Whole(simmin::preorder(&model, &options, &spinner)?),
    };
    drop(spinner);
    terminal::warn(model.warnings());
    let write = |out: &mut dyn Write| match &answer {
        Answer::Pair(holds) => writeln!(out, "{}", if *holds { "yes" } else { "no" }),
        Answer::Whole(preorder) if args.dot => write_diagram(preorder, out),
        Answer::Whole(preorder) if args.classes => {
            preorder.classes().iter().try_for_each(|class| writeln!(out, "{}", spaced(class)))
        }
        Answer::Whole(preorder) => write_pairs(preorder, model.size().states, out),
    };
    match &args.output {
        Some(path) => simmin::files::write_whole(path, &simmin::files::model_files(&args.input, &reading), write)?,
        None => terminal::print(write)?,
    }
    Ok(ExitCode::SUCCESS)
}

fn spaced(states: &[usize]) -> String {
    states.iter().map(usize::to_string).collect::<Vec<_>>().join(" ")
}

fn write_pairs(preorder: &Preorder, states: usize, out: &mut dyn Write) -> io::Result<()> {
    let mut lines = String::new();
    for lower in 0..states {
        let start = format!("{lower} ");
        lines.clear();
        preorder
            .simulators(lower)
            .into_iter()
            .for_each(|upper| lines.extend([&start, itoa::Buffer::new().format(upper), "\n"]));
        out.write_all(lines.as_bytes())?;
    }
    Ok(())
}

/// An arrow leads up from a class to one that simulates it.
fn write_diagram(preorder: &Preorder, out: &mut dyn Write) -> io::Result<()> {
    const SHOWN: usize = 12;
    writeln!(out, "digraph preorder {{\n  rankdir=BT;\n  node [shape=box, style=rounded];")?;
    for (index, class) in preorder.classes().iter().enumerate() {
        let more = if class.len() > SHOWN { format!(" and {} more", class.len() - SHOWN) } else { String::new() };
        writeln!(out, "  c{index} [label=\"{}{more}\"];", spaced(&class[..class.len().min(SHOWN)]))?;
    }
    preorder.hasse_edges().into_iter().try_for_each(|(lower, upper)| writeln!(out, "  c{lower} -> c{upper};"))?;
    writeln!(out, "}}")
}
