//! Writes a model as a Graphviz picture.

use crate::error::Result;
use crate::io::sink::{Fields, Sink};
use crate::model::{Model, ModelType};
use crate::number;

/// The attribute that shows these lines, leaving out the empty ones.
fn caption<'a>(lines: impl IntoIterator<Item = &'a str>) -> String {
    let escape = |line: &str| line.replace('\\', "\\\\").replace('"', "\\\"");
    let lines: Vec<String> = lines.into_iter().filter(|line| !line.is_empty()).map(escape).collect();
    format!("label=\"{}\"", lines.join("\\n"))
}

pub fn write(model: &Model, sink: &mut Sink) -> Result<()> {
    let Model { kind, sparse, actions, .. } = model;
    sink.text(&format!("digraph {kind} {{\n  node [shape=box, style=rounded];\n"))?;
    sink.each_state(sparse.state_count(), |state, out| {
        let labels = model.labels.iter().filter(|label| label.states[state.index()]).map(|label| label.name.as_str());
        let frame = if model.initial.binary_search(&state).is_ok() { ", peripheries=2" } else { "" };
        let number = state.to_string();
        let owner = model.owner(state.index()).map_or(String::new(), |own| format!("<<{}>>", model.players.title(own)));
        out.text(&format!("  {state} [{}{frame}];\n", caption([number.as_str(), &owner].into_iter().chain(labels))));
        // The rates of a Markov automaton race, so they leave the state itself, as dashed arrows.
        let waits = *kind == ModelType::Ma && model.has_rates(state.index());
        let style = if waits { ", style=dashed" } else { "" };
        for choice in sparse.choices(state) {
            let branches = !kind.is_chain() && !waits && sparse.span(choice).len() > 1;
            let source = if branches { format!("c{choice}") } else { number.clone() };
            if branches {
                let action = caption([actions.name(choice.index())]);
                out.text(&format!("  {source} [shape=point];\n  {state} -> {source} [{action}, arrowhead=none];\n"));
            }
            for (index, (target, [low, high])) in sparse.span(choice).zip(sparse.intervals(choice)) {
                let value = match kind {
                    ModelType::Lts => String::new(),
                    _ if low < high => format!("[{}, {}]", number::spell(low), number::spell(high)),
                    _ => model.arithmetic.spell(high),
                };
                let action =
                    if branches { "" } else { actions.name(if kind.is_chain() { index } else { choice.index() }) };
                out.text(&format!("  {source} -> {target} [{}{style}];\n", caption([action, &value])));
            }
        }
    })?;
    sink.text("}\n")
}
