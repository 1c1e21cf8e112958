//! Writes a `.drn`.

use crate::error::Result;
use crate::io::archive;
use crate::io::sink::{Fields, Sink};
use crate::model::{Model, ModelType, Rewards, State, Variable};

/// Storm takes a compressed file only as an archive, whose header needs the size beforehand.
pub fn write_archive(model: &Model, sink: &mut Sink) -> Result<()> {
    let size = Sink::measure(|sink| write(model, sink))?;
    archive::add_file(sink, "model.drn", size, |sink| write(model, sink))?;
    archive::end(sink)
}

fn write_header(model: &Model, sink: &mut Sink) -> Result<()> {
    sink.text(&format!(
        "@type: {}\n{}@parameters\n\n@reward_models\n{}\n@nr_states\n{}\n@nr_choices\n{}\n@model\n",
        match model.kind {
            ModelType::Dtmc | ModelType::Idtmc => "DTMC",
            ModelType::Ctmc => "CTMC",
            ModelType::Ma => "Markov Automaton",
            _ => "MDP",
        },
        match () {
            () if model.kind.has_intervals() => "@value_type: double-interval\n",
            () if model.is_exact() => "@value_type: rational\n",
            () => "",
        },
        model.reward_names().collect::<Vec<_>>().join(" "),
        model.sparse.state_count(),
        model.sparse.choice_count(),
    ))
}

/// Storm keeps variables in a comment.
fn valuation(model: &Model, state: State) -> String {
    let cell = |Variable { name, is_boolean, values }: &Variable| match (is_boolean, values[state]) {
        (true, 0) => format!("!{name}"),
        (true, _) => name.clone(),
        (false, value) => format!("{name}={value}"),
    };
    format!("\n//[{}]", model.variables.iter().map(cell).collect::<Vec<_>>().join("\t& "))
}

pub fn write(model: &Model, sink: &mut Sink) -> Result<()> {
    write_header(model, sink)?;
    let Model { sparse, arithmetic, .. } = model;
    let vector = |reward: &dyn Fn(&Rewards) -> f64| {
        let values: Vec<String> = model.rewards.iter().map(|rewards| arithmetic.spell(reward(rewards))).collect();
        if values.is_empty() { String::new() } else { format!(" [{}]", values.join(", ")) }
    };
    let labels = model.all_labels();
    // The variable that simmin adds to a quotient only repeats the numbers of the states.
    let has_variables = model.variable_names().any(|name| !name.starts_with("simmin_"));
    sink.each_state(sparse.state_count(), |state, out| {
        out.text("state ").number(state.0);
        let exit_rate = model.exit_rate(state);
        if matches!(model.kind, ModelType::Ctmc | ModelType::Ma) {
            out.text(" !").text(&arithmetic.spell(exit_rate));
        }
        // A CTMC has its rates written, and a Markov automaton their shares.
        let divisor = if model.kind == ModelType::Ma && exit_rate > 0.0 { exit_rate } else { 1.0 };
        out.text(&vector(&|rewards| rewards.of_state(state)));
        for label in labels.iter().filter(|label| label.states[state.index()]) {
            out.text(" ").text(&label.name);
        }
        if has_variables {
            out.text(&valuation(model, state));
        }
        for (position, choice) in (0..).zip(sparse.choices(state)) {
            out.text("\n\taction ");
            match model.action_of(choice) {
                "" => out.number(position),
                action => out.text(action),
            };
            out.text(&vector(&|rewards| rewards.of_choice(choice)));
            for (target, [low, high]) in sparse.intervals(choice) {
                out.text("\n\t\t").number(target.0).text(" : ");
                if model.kind.has_intervals() {
                    out.text("[").text(&arithmetic.spell(low)).text(", ").text(&arithmetic.spell(high)).text("]");
                } else {
                    out.text(&arithmetic.spell(arithmetic.divide(high, divisor)));
                }
            }
        }
        out.text("\n");
    })
}
