//! Strategies as text: a line `state=choice` for each state, as PRISM's `-exportstrat FILE:type=indices` writes.

use std::path::Path;

use super::{MODEL, Pick, Strategy};
use crate::error::Result;
use crate::io::staging::write_whole;
use crate::io::text::Text;
use crate::io::token::{self, Parsed};
use crate::model::{Choice, Model, State};

/// How [`Strategy::write`] names states and choices.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum StrategyStyle {
    /// By their numbers, as in `17=1`.
    #[default]
    Indices,
    /// By valuation and action, as in `(x=3,done=false)=send`. A state without variables goes by its number. Where
    /// the action does not single out the choice, `#` and its position follow.
    Actions,
}

fn entry(line: u64, text: &[u8]) -> Parsed<Pick> {
    let mut sides = text.split(|&byte| byte == b'=').map(<[u8]>::trim_ascii);
    match (sides.next(), sides.next(), sides.next()) {
        (Some(state), Some(choice), None) if [state, choice].into_iter().all(token::looks_numeric) => Ok(Pick {
            state: token::count(state, "a state")? as usize,
            position: token::count(choice, "a choice number")? as usize,
            line,
        }),
        _ => Err("expected `state=choice`, two numbers; PRISM writes that with -exportstrat FILE:type=indices".into()),
    }
}

impl Strategy {
    /// Reads lines of the form `state=choice`.
    ///
    /// # Errors
    /// If the file cannot be read, or has any other line.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let parse = |line, text: &[u8], entries: &mut Vec<Pick>| entry(line, text).map(|entry| entries.push(entry));
        let entries =
            Text::open(path).and_then(|mut text| text.parse_rows(parse)).map_err(|error| error.in_file(path))?;
        Ok(Self { entries, sources: vec![path.to_owned()] })
    }

    /// Writes a line for each of its states. The file appears whole or not at all.
    ///
    /// # Errors
    /// If the strategy does not fit the model, or the file cannot be written or would replace an input.
    pub fn write(&self, path: impl AsRef<Path>, model: &Model, style: StrategyStyle) -> Result<()> {
        let chosen = self.fit(&model.sparse, MODEL)?;
        write_whole(path, &[&model.sources[..], &self.sources].concat(), |out| {
            self.choices().try_for_each(|(state, position)| match style {
                StrategyStyle::Indices => writeln!(out, "{state}={position}"),
                StrategyStyle::Actions => writeln!(out, "{}", spell(model, State::new(state), chosen[state], position)),
            })
        })
    }
}

fn spell(model: &Model, state: State, choice: Choice, position: usize) -> String {
    let action = |choice: Choice| model.actions.name(choice.index());
    let is_clear = !action(choice).is_empty()
        && model.sparse.choices(state).all(|other| other == choice || action(other) != action(choice));
    let name = if model.variables.is_empty() { state.to_string() } else { model.valuation(state) };
    if is_clear { format!("{name}={}", action(choice)) } else { format!("{name}={}#{position}", action(choice)) }
}
