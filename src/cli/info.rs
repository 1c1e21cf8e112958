//! `simmin info`.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use serde::Serialize;
use simmin::{Extent, Model};

use super::Outcome;
use super::args::Running;
use super::process::start;
use super::reading::ReadingAlone;
use super::summary::Counts;
use super::terminal::{self, Spinner, counted};
use super::wording::worded;

/// Validate a model's files, and print what they hold
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  simmin info model.prism --const N=20\n  simmin info in.tra\n  simmin info in.pexp.xz --json"
)]
pub struct Args {
    /// The model
    #[arg(value_name = "IN")]
    input: PathBuf,
    /// Print it as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    reading: ReadingAlone,
    #[command(flatten)]
    running: Running,
}

#[derive(Serialize)]
struct Label {
    name: String,
    states: usize,
}

#[derive(Serialize, Default)]
struct FanOut {
    /// The most transitions of one state, over all its choices.
    max_transitions: usize,
    mean_transitions: f64,
    max_choices: usize,
}

#[derive(Serialize)]
struct Info {
    #[serde(rename = "type")]
    model_type: String,
    #[serde(flatten)]
    counts: Counts,
    initial_states: usize,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    players: Vec<Label>,
    labels: Vec<Label>,
    rewards: Vec<String>,
    variables: Vec<String>,
    actions: Vec<String>,
    /// States that have no transition, or have the label `deadlock`.
    deadlocks: usize,
    fan_out: FanOut,
    files: Vec<String>,
    warnings: Vec<String>,
}

pub fn run(args: &Args) -> Outcome {
    start(args.running.threads)?;
    let narrow = |reading: &mut simmin::ReadOptions| {
        reading.building.extent = Extent::Whole;
        reading.building.names_only = true;
    };
    let (model, files) = args.reading.read(&args.input, narrow, &Spinner::new(args.running.quiet))?;
    let info = Info::of(&model, &files);
    terminal::warn(&info.warnings);
    if args.json {
        terminal::print_json(&info)?;
    } else if !args.running.quiet {
        terminal::print(|out| info.print(out))?;
    }
    Ok(ExitCode::SUCCESS)
}

impl Info {
    fn of(model: &Model, files: &[PathBuf]) -> Self {
        let counts = Counts::of(model);
        let mut fan_out =
            FanOut { mean_transitions: counts.transitions as f64 / counts.states as f64, ..FanOut::default() };
        let mut deadlocks = 0;
        for state in 0..counts.states {
            let (choices, transitions) =
                model.choices(state).fold((0, 0), |(choices, all), row| (choices + 1, all + row.size_hint().0));
            fan_out.max_transitions = fan_out.max_transitions.max(transitions);
            fan_out.max_choices = fan_out.max_choices.max(choices);
            deadlocks += usize::from(choices == 0);
        }
        let marked = model.labels().filter(|(name, _)| *name == "deadlock").flat_map(|(_, states)| states);
        deadlocks += marked.filter(|&state| model.choices(state).next().is_some()).count();
        let initial_states = model.initial_states().count();
        let labels = model.labels().map(|(name, states)| Label { name: name.into(), states: states.count() });
        let mut players: Vec<Label> = model.players().map(|name| Label { name, states: 0 }).collect();
        for owner in (0..counts.states).map_while(|state| model.owner(state)) {
            players[owner].states += 1;
        }
        Self {
            players,
            model_type: model.model_type().to_string(),
            counts,
            initial_states,
            labels: std::iter::once(Label { name: "init".into(), states: initial_states }).chain(labels).collect(),
            rewards: model.reward_names().collect(),
            variables: model
                .building()
                .map_or_else(|| model.variable_names().map(str::to_owned).collect(), |built| built.variables.clone()),
            actions: model
                .building()
                .map_or_else(|| model.action_names().map(str::to_owned).collect(), |built| built.actions.clone()),
            deadlocks,
            fan_out,
            files: files.iter().map(|file| file.display().to_string()).collect(),
            warnings: worded(model.warnings()),
        }
    }

    fn print(&self, out: &mut dyn Write) -> io::Result<()> {
        let list = |names: &[String]| if names.is_empty() { "none".into() } else { names.join(", ") };
        let sized = |label: &Label| format!("{} ({})", label.name, counted(label.states, "state"));
        let [labels, players] = [&self.labels, &self.players].map(|all| all.iter().map(sized).collect::<Vec<_>>());
        let FanOut { max_transitions, mean_transitions, max_choices } = self.fan_out;
        let fan_out = format!(
            "{mean_transitions:.2} transitions a state; at most {} and {}",
            counted(max_transitions, "transition"),
            counted(max_choices, "choice")
        );
        let rows = [
            ("type", self.model_type.clone()),
            ("states", self.counts.states.to_string()),
            ("choices", self.counts.choices.to_string()),
            ("transitions", self.counts.transitions.to_string()),
            ("players", players.join(", ")),
            ("labels", list(&labels)),
            ("rewards", list(&self.rewards)),
            ("variables", list(&self.variables)),
            ("actions", list(&self.actions)),
            ("deadlocks", self.deadlocks.to_string()),
            ("fan-out", fan_out),
            ("files", list(&self.files)),
        ];
        rows.iter().filter(|row| !row.1.is_empty()).try_for_each(|(name, value)| writeln!(out, "{name:<12} {value}"))
    }
}
