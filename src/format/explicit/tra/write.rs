//! Writes transitions in PRISM's sparse form.

use super::{rate_mark, sums};
use crate::error::Result;
use crate::io::sink::{Fields, Sink};
use crate::model::{Model, ModelType};
use crate::number;

/// Whether the model is of a type that PRISM lacks, so that only a heading can name it: a CTMDP, or a chain
/// with missing mass.
pub fn needs_heading(model: &Model) -> bool {
    model.kind == ModelType::Ctmdp || model.kind == ModelType::Dtmc && sums::suggest_rates(&model.sparse)
}

pub fn write(model: &Model, has_heading: bool, sink: &mut Sink) -> Result<()> {
    let Model { kind, sparse, actions, .. } = model;
    if has_heading {
        sink.text(&format!("# Transitions ({kind})\n"))?;
    }
    let needs_mark = !has_heading && *kind == ModelType::Ctmc && !sums::suggest_rates(sparse);
    sink.text(&format!("{} {}\n", super::super::shape(model), sparse.transitions.len()))?;
    let spell = |value: f64| if *kind == ModelType::Lts { String::new() } else { format!(" {}", number::spell(value)) };
    // Spelling each value once pays only while values are shared.
    let spellings: Vec<String> = sparse.values.iter().take(1 << 16).map(|&value| spell(value)).collect();
    sink.each_state(sparse.state_count(), |state, out| {
        for (position, choice) in sparse.choices(state).enumerate() {
            for index in sparse.span(choice) {
                let transition = sparse.transitions[index];
                out.number(state.0).text(" ");
                if !kind.is_chain() {
                    out.number(position as u32).text(" ");
                }
                out.number(transition.target.0);
                match spellings.get(transition.value.index()) {
                    _ if index == 0 && needs_mark => out.text(&rate_mark::add(&spell(sparse.values[transition.value]))),
                    Some(spelling) => out.text(spelling),
                    None => out.text(&spell(sparse.values[transition.value])),
                };
                let action = actions.name(if kind.is_chain() { index } else { choice.index() });
                if !action.is_empty() {
                    out.text(" ").text(action);
                }
                out.text("\n");
            }
        }
    })
}
