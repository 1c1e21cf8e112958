//! A Markov automaton in Storm's dialect. A line `state action` opens a choice, and a line `* target value` adds to it.
//! The action `!` marks the choice whose values are rates.

use super::header::Header;
use crate::arithmetic::Arithmetic;
use crate::error::{Error, ErrorKind, Result};
use crate::format::limits::require_few_isolated_states;
use crate::format::options::ReadOptions;
use crate::io::sink::{Fields, Sink};
use crate::io::text::Text;
use crate::io::token::{self, MAX_COUNT, Parsed, fields};
use crate::model::{ActionNames, Choice, Model, ModelType, Sparse, State, Values};

/// What Storm calls the action of a choice that has none.
const UNNAMED: &str = "__NOLABEL__";

enum Listed {
    Choice(Opening),
    Step(State, f64),
}

struct Opening {
    state: State,
    /// `None` for rates.
    action: Option<Box<str>>,
    line: u64,
}

fn parse_row(number: u64, line: &[u8], keeps_actions: bool, arithmetic: &Arithmetic) -> Parsed<Listed> {
    let mut words = fields(line);
    let state = |word, role| token::state(word, MAX_COUNT as usize, role);
    match [words.next(), words.next(), words.next(), words.next()] {
        [Some(b"*"), Some(target), Some(value), None] => {
            Ok(Listed::Step(state(target, "target state")?, token::value(value, arithmetic)?))
        }
        [Some(source), Some(action), None, _] if source != b"*" => {
            let action = match token::name(action, "the action")?.as_str() {
                "!" => None,
                name => Some(if keeps_actions && name != UNNAMED { name } else { "" }.into()),
            };
            Ok(Listed::Choice(Opening { state: state(source, "source state")?, action, line: number }))
        }
        _ => Err("expected `state action`, `state !` or `* target value`".into()),
    }
}

/// A state that has rates has them as its first choice, and is marked. It may have more choices.
pub fn read(text: &mut Text, header: &Header, options: &ReadOptions) -> Result<Model> {
    let keeps_actions = options.reads_actions(Some(ModelType::Ma), true);
    if let Some(row) = text.peek_row()?.filter(|row| fields(&row.text).next() == Some(b"*")) {
        return Err(row.error("a transition must follow a line that opens its choice, such as `0 !`"));
    }
    let rows = text.parse_rows(|number, line, rows| {
        parse_row(number, line, keeps_actions, &options.arithmetic).map(|row| rows.push(row))
    })?;
    let state_of = |row: &Listed| match row {
        Listed::Choice(Opening { state, .. }) | Listed::Step(state, _) => state.index(),
    };
    let states = rows.iter().map(state_of).max().map_or(1, |last| last + 1);
    require_few_isolated_states(states as u64, rows.len() as u64)
        .map_err(|cause| header.line.error(cause).with_kind(ErrorKind::TooLarge))?;
    let mut choices: Vec<(&Opening, &[Listed])> = (rows.chunk_by(|_, next| matches!(next, Listed::Step(..))))
        .filter_map(|rows| if let [Listed::Choice(opening), steps @ ..] = rows { Some((opening, steps)) } else { None })
        .collect();
    choices.sort_by_key(|(opening, _)| (opening.state, opening.action.is_some()));

    let fault = |opening: &Opening, cause: String| text.error_where(cause, |line| line.number == opening.line);
    let mut sparse = Sparse::new(Values::default());
    let mut names = ActionNames::default();
    let mut actions = Vec::new();
    for (opening, steps) in &choices {
        for _ in sparse.state_count()..opening.state.index() {
            sparse.end_state();
        }
        if opening.action.is_none() && sparse.choice_count() > sparse.choice_starts[opening.state] as usize {
            return Err(fault(opening, format!("state {} has rates already", opening.state)));
        }
        for step in *steps {
            if let &Listed::Step(target, value) = step
                && value > 0.0
            {
                sparse.push(target, value);
            }
        }
        if steps.is_empty() {
            return Err(fault(opening, "the choice has no transition; the file may be cut off".into()));
        }
        sparse.end_choice();
        actions.push(names.id(opening.action.as_deref().unwrap_or("")));
    }
    for _ in sparse.state_count()..states {
        sparse.end_state();
    }
    let mut model = Model::new(ModelType::Ma, sparse);
    model.arithmetic = options.arithmetic.clone();
    model.actions = names.into_table(actions);
    for (opening, _) in choices.iter().filter(|(opening, _)| opening.action.is_none()) {
        model.markovian.set(opening.state.index(), true);
    }
    let at = |choice: Choice, cause: String| -> Error { fault(choices[choice].0, cause) };
    let rescaled = options.require_distributions(&mut model, false).map_err(|(choice, cause)| at(choice, cause))?;
    model.warnings.extend(rescaled.map(|(choice, cause)| at(choice, cause).in_file(text.path()).to_string()));
    Ok(model)
}

pub fn write(model: &Model, sink: &mut Sink) -> Result<()> {
    let sparse = &model.sparse;
    sink.text("ma\n")?;
    sink.each_state(sparse.state_count(), |state, out| {
        for choice in sparse.choices(state) {
            let action = match model.actions.name(choice.index()) {
                _ if model.markovian[state.index()] => "!",
                "" => UNNAMED,
                name => name,
            };
            out.number(state.0).text(" ").text(action).text("\n");
            for (target, value) in sparse.entries(choice) {
                out.text("* ").number(target.0).text(" ").text(&model.arithmetic.spell(value)).text("\n");
            }
        }
    })
}
