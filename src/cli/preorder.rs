//! `simmin preorder`.

use std::io::{self, IsTerminal, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use clap::ValueEnum;
use simmin::{Algorithm, Preorder, Progress, ReadOptions, Selection};

use super::Outcome;
use super::args::{Relating, Running, mirror};
use super::process::start;
use super::reading::ReadingAlone;
use super::terminal::{self, Spinner};
use super::wording;

const EXAMPLES: &str = "\
Examples:
  simmin preorder in.tra                         a line `s t` for each pair where t simulates s
  simmin preorder in.tra --relation weak --classes
  simmin preorder in.tra --count --json          the numbers of states, classes and pairs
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
    /// Print only whether T simulates S, as yes or no; this looks only at the pairs that the answer depends on
    #[arg(long, num_args = 2, value_names = ["S", "T"], conflicts_with_all = ["classes", "dot"], action = clap::ArgAction::Set)]
    pair: Option<Vec<usize>>,
    /// Print only the numbers of states, of classes and of related pairs of distinct states
    #[arg(long, conflicts_with_all = ["classes", "dot", "pair"])]
    count: bool,
    /// Print the same as one JSON object
    #[arg(long)]
    json: bool,
    /// For benchmarks: leave out bisimulation and the filter (incremental), or rebuild every network too (basic)
    #[arg(long, value_enum, default_value = "filtered")]
    algorithm: AlgorithmArg,
    #[command(flatten)]
    relating: Relating,
    #[command(flatten)]
    reading: ReadingAlone,
    #[command(flatten)]
    running: Running,
}

enum Answer {
    Pair(bool),
    Whole(Preorder),
}

pub fn run(args: &Args) -> Outcome {
    start(args.running.threads)?;
    let narrow = |reading: &mut ReadOptions| {
        reading.rewards = Selection::NONE;
        reading.variables = Selection::NONE;
    };
    let mut options = args.relating.options();
    options.algorithm = args.algorithm.into();
    let spinner = Spinner::new(args.running.quiet);
    let (model, files) = args.reading.read(&args.input, narrow, &spinner)?;
    let answer = match args.pair.as_deref() {
        Some(&[lower, upper]) => Answer::Pair(simmin::simulates(&model, lower, upper, &options, &spinner)?),
        _ => Answer::Whole(simmin::preorder(&model, &options, &spinner)?),
    };
    drop(spinner);
    terminal::warn(model.warnings());
    let states = model.size().states;
    let write = |out: &mut dyn Write| match args.json {
        true => write_json(args, &answer, states, model.warnings(), out),
        false => write_text(args, &answer, states, out),
    };
    match &args.output {
        Some(path) => simmin::files::write_whole(path, &files, write)?,
        None => terminal::print(write)?,
    }
    Ok(ExitCode::SUCCESS)
}

fn write_text(args: &Args, answer: &Answer, states: usize, out: &mut dyn Write) -> io::Result<()> {
    match answer {
        Answer::Pair(holds) => writeln!(out, "{}", if *holds { "yes" } else { "no" }),
        Answer::Whole(preorder) if args.dot => write_diagram(preorder, out),
        Answer::Whole(preorder) if args.classes => {
            preorder.classes().iter().try_for_each(|class| writeln!(out, "{}", spaced(class)))
        }
        Answer::Whole(preorder) if args.count => {
            writeln!(out, "states {states}\nclasses {}\npairs {}", preorder.classes().len(), preorder.pair_count())
        }
        Answer::Whole(preorder) => write_pairs(args, preorder, states, ["", "", " ", "\n"], out),
    }
}

/// Lists can be far too long to hold as JSON values, so they are written as they come.
fn write_json(args: &Args, answer: &Answer, states: usize, warnings: &[String], out: &mut dyn Write) -> io::Result<()> {
    write!(out, "{{\n  \"states\": {states},\n  ")?;
    match answer {
        Answer::Pair(holds) => write!(out, "\"holds\": {holds}")?,
        Answer::Whole(preorder) if args.dot || args.classes => {
            write!(out, "\"classes\": ")?;
            serde_json::to_writer(&mut *out, preorder.classes())?;
            if args.dot {
                write!(out, ",\n  \"edges\": ")?;
                serde_json::to_writer(&mut *out, &preorder.hasse_edges())?;
            }
        }
        Answer::Whole(preorder) if args.count => {
            write!(out, "\"classes\": {},\n  \"pairs\": {}", preorder.classes().len(), preorder.pair_count())?;
        }
        Answer::Whole(preorder) => {
            write!(out, "\"pairs\": [")?;
            write_pairs(args, preorder, states, [",", "\n    [", ",", "]"], out)?;
            write!(out, "\n  ]")?;
        }
    }
    writeln!(out, ",\n  \"warnings\": {}\n}}", serde_json::to_string(&wording::worded(warnings))?)
}

fn spaced(states: &[usize]) -> String {
    states.iter().map(usize::to_string).collect::<Vec<_>>().join(" ")
}

/// Writes one state's pairs at a time, with these marks between pairs, and before, within and after each.
fn write_pairs(
    args: &Args,
    preorder: &Preorder,
    states: usize,
    marks: [&str; 4],
    out: &mut dyn Write,
) -> io::Result<()> {
    let [between, before, within, after] = marks;
    // On one screen with the pairs, it would only be in their way.
    let spinner = Spinner::new(args.running.quiet || args.output.is_none() && io::stdout().is_terminal());
    spinner.stage("writing", "pairs");
    let total = preorder.pair_count() + states as u64;
    let mut written = 0;
    let mut text = Vec::new();
    let mut digits = itoa::Buffer::new();
    for lower in 0..states {
        let start = format!("{between}{before}{lower}{within}");
        let simulators = preorder.simulators(lower);
        text.clear();
        for &upper in &simulators {
            text.extend_from_slice(start.as_bytes());
            text.extend_from_slice(digits.format(upper).as_bytes());
            text.extend_from_slice(after.as_bytes());
        }
        out.write_all(&text[if lower == 0 { between.len() } else { 0 }..])?;
        written += simulators.len() as u64;
        spinner.advance(written, Some(total));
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
