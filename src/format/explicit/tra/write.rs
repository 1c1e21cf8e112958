//! Writes transitions in PRISM's sparse form.

use super::{automaton, rate_mark, sums};
use crate::error::Result;
use crate::io::sink::{Digits, Fields, Sink};
use crate::model::{Model, ModelType, ValueId};
use crate::number;

/// Room for a space, any one number and a line end.
const SPELLING: usize = 32;

/// Whether the model is of a type that PRISM lacks, so that only a heading can name it: a CTMDP, or a chain
/// with missing mass.
pub fn needs_heading(model: &Model) -> bool {
    model.kind == ModelType::Ctmdp || model.kind == ModelType::Dtmc && sums::suggest_rates(&model.sparse)
}

pub fn write(model: &Model, has_heading: bool, sink: &mut Sink) -> Result<()> {
    let Model { kind, sparse, actions, .. } = model;
    if *kind == ModelType::Ma {
        return automaton::write(model, sink);
    } else if has_heading {
        sink.text(&format!("# Transitions ({kind})\n"))?;
    }
    let needs_mark = !has_heading && *kind == ModelType::Ctmc && !sums::suggest_rates(sparse);
    let mut shape = super::super::shape(model);
    if *kind == ModelType::Smg {
        shape = shape.replacen(' ', &format!(":{} ", model.players.names.len()), 1);
    }
    sink.text(&format!("{shape} {}\n", sparse.transitions.len()))?;
    let spell = |id: ValueId| match (kind, sparse.values.bounds(id)) {
        (ModelType::Lts, _) => String::new(),
        (_, [low, high]) if kind.has_intervals() => format!(" [{},{}]", number::spell(low), number::spell(high)),
        (_, [_, value]) => format!(" {}", model.arithmetic.spell(value)),
    };
    // Spelling each value once pays only while values are shared.
    let pad = |text: String| {
        Some((*format!("{text:SPELLING$}").as_bytes().as_chunks().0.first()?, text.len()))
            .filter(|_| text.len() <= SPELLING)
    };
    let spellings: Vec<Option<([u8; SPELLING], usize)>> =
        (0..sparse.values.len().min(1 << 16)).map(ValueId::new).map(|id| pad(spell(id) + "\n")).collect();
    sink.each_state(sparse.state_count(), |state, out| {
        let owner = model.players.owners.get(state.index());
        let source = Digits::of(owner.copied().unwrap_or(state.0)).and_space();
        for (position, choice) in (0..).zip(sparse.choices(state)) {
            let position = (!kind.is_chain()).then(|| Digits::of(position).and_space());
            for (index, transition) in sparse.span(choice).zip(sparse.row(choice)) {
                if owner.is_some() {
                    out.number(state.0).text(":");
                }
                out.digits(source);
                position.map(|position| out.digits(position));
                out.number(transition.target.0);
                match spellings.get(transition.value.index()) {
                    _ if index == 0 && needs_mark => out.text(&rate_mark::add(&spell(transition.value))).text("\n"),
                    Some(Some((spelling, len))) => out.padded(spelling, *len),
                    _ => out.text(&spell(transition.value)).text("\n"),
                };
                let action = actions.name(if kind.is_chain() { index } else { choice.index() });
                if !action.is_empty() {
                    out.pop();
                    out.text(" ").text(action).text("\n");
                }
            }
        }
    })
}
