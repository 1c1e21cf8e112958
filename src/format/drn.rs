//! Writes Storm's `.drn` format.

use crate::error::Result;
use crate::io::archive;
use crate::io::sink::{Fields, Sink};
use crate::model::{Model, ModelType, Rewards};
use crate::number;

/// Storm takes a compressed file only as an archive, whose header needs the size beforehand.
pub fn write_archive(model: &Model, sink: &mut Sink) -> Result<()> {
    let size = Sink::measure(|sink| write(model, sink))?;
    archive::add_file(sink, "model.drn", size, |sink| write(model, sink))?;
    archive::end(sink)
}

pub fn write(model: &Model, sink: &mut Sink) -> Result<()> {
    let sparse = &model.sparse;
    let name = |rewards: &Rewards| rewards.title();
    sink.text(&format!(
        "@type: {}\n@parameters\n\n@reward_models\n{}\n@nr_states\n{}\n@nr_choices\n{}\n@model\n",
        if model.kind == ModelType::Lts { ModelType::Mdp } else { model.kind },
        model.rewards.iter().map(name).collect::<Vec<_>>().join(" "),
        sparse.state_count(),
        sparse.choice_count(),
    ))?;
    let vector = |reward: &dyn Fn(&Rewards) -> f64| {
        let values: Vec<String> = model.rewards.iter().map(|rewards| number::spell(reward(rewards))).collect();
        if values.is_empty() { String::new() } else { format!(" [{}]", values.join(", ")) }
    };
    let labels = model.all_labels();
    sink.each_state(sparse.state_count(), |state, out| {
        out.text("state ").number(state.0);
        if model.kind == ModelType::Ctmc {
            out.text(" !").text(&number::spell(sparse.choices(state).map(|choice| sparse.total(choice)).sum()));
        }
        out.text(&vector(&|rewards| rewards.of_state(state)));
        for label in labels.iter().filter(|label| label.states[state.index()]) {
            out.text(" ").text(&label.name);
        }
        for (position, choice) in (0..).zip(sparse.choices(state)) {
            out.text("\n\taction ");
            match model.actions.name(choice.index()) {
                action if action.is_empty() || model.kind.is_chain() => out.number(position),
                action => out.text(action),
            };
            out.text(&vector(&|rewards| rewards.of_choice(choice)));
            for (target, value) in sparse.entries(choice) {
                out.text("\n\t\t").number(target.0).text(" : ").text(&number::spell(value));
            }
        }
        out.text("\n");
    })
}
