//! The `.sta` format: the values of the model's variables in each state.

use nom::branch::alt;
use nom::bytes::complete::{tag_no_case, take_while1};
use nom::character::complete::{digit1, i32 as integer};
use nom::combinator::value;
use nom::multi::separated_list0;
use nom::sequence::delimited;
use nom::{IResult, Parser};

use crate::error::{Error, ErrorKind, Result};
use crate::format::limits::require_room;
use crate::io::sink::{Fields, Sink};
use crate::io::text::{Block, Text};
use crate::io::token::{self, Parsed, gap, line_end, mark};
use crate::model::{Model, Selection, State, Variable};

/// A value, and whether it is a boolean.
fn cell(input: &[u8]) -> IResult<&[u8], (i32, bool)> {
    let boolean = alt((value((1, true), tag_no_case("true")), value((0, true), tag_no_case("false"))));
    alt((integer.map(|number| (number, false)), boolean)).parse(input)
}

/// Passes a row's cells to `store` with their positions, and returns the row's state.
fn parse_row(line: &[u8], states: usize, width: usize, mut store: impl FnMut(usize, (i32, bool))) -> Parsed<State> {
    let malformed =
        |_| format!("expected a row like `3:(1,true)`, with {width} values, each a 32-bit integer or a boolean");
    let (mut rest, state) = delimited(gap, digit1, (mark(':'), mark('('))).parse(line).map_err(malformed)?;
    for position in 0..width {
        if position > 0 {
            rest = mark(',').parse(rest).map_err(malformed)?.0;
        }
        let (after, cell) = cell(rest).map_err(malformed)?;
        store(position, cell);
        rest = after;
    }
    (mark(')'), line_end).parse(rest).map_err(malformed)?;
    token::state(state, states, "state").map_err(super::different_models)
}

/// The rows of a block: each state with its line, and the wanted cells row by row.
type Rows = (Vec<(State, u64)>, Vec<i32>);

pub fn read(text: &mut Text, model: &mut Model, wanted: &Selection) -> Result<()> {
    let header = text.expect_row("the variable names")?;
    let name = take_while1(|byte: u8| byte.is_ascii_alphanumeric() || byte == b'_');
    let (_, names) = delimited(mark('('), separated_list0(mark(','), name), (mark(')'), line_end))
        .parse(&header.text)
        .map_err(|_| header.error("expected the variable names, as in `(x,b)`"))?;
    let names: Vec<String> = names.into_iter().map(|name| String::from_utf8_lossy(name).into_owned()).collect();
    let mut distinct = rustc_hash::FxHashSet::default();
    if let Some(name) = names.iter().find(|&name| !distinct.insert(name)) {
        return Err(header.error(format!("the variable {name} is declared twice")));
    }
    let states = model.sparse.state_count();
    let width = names.len();

    require_room(model, width, 32, "variables").map_err(|cause| header.error(cause).with_kind(ErrorKind::TooLarge))?;

    // The first row settles the types, as it does for PRISM.
    let mut is_boolean = vec![false; width];
    let first = text.peek_row()?.ok_or_else(|| header.error("the file has no states"))?;
    parse_row(&first.text, states, width, |position, cell| is_boolean[position] = cell.1)
        .map_err(|cause| first.error(cause))?;
    let is_wanted: Vec<bool> = names.iter().map(|name| wanted.includes(|wanted| wanted == name)).collect();
    let variable = |position: usize| Variable {
        name: names[position].clone(),
        is_boolean: is_boolean[position],
        values: Vec::new(),
    };
    let mut variables: Vec<Variable> = (0..width).filter(|&position| is_wanted[position]).map(variable).collect();
    for variable in &mut variables {
        variable.values.try_reserve_exact(states).map_err(Error::out_of_memory)?;
    }

    let parse = |block: &Block, (rows, cells): &mut Rows| {
        block.each_row(|number, line| {
            let mut mixed = None;
            let state = parse_row(line, states, width, |position, (value, boolean)| {
                mixed = mixed.or((boolean != is_boolean[position]).then_some(position));
                cells.extend(is_wanted[position].then_some(value));
            })?;
            rows.push((state, number));
            mixed.map_or(Ok(()), |position| {
                Err(format!("the variable {} has both integer and boolean values", names[position]))
            })
        })
    };
    let mut seen = vec![false; states];
    let mut repeated = None;
    text.parse_blocks(parse, |(rows, cells)| {
        let mut cells = cells.drain(..);
        for (state, number) in rows.drain(..) {
            if std::mem::replace(&mut seen[state], true) {
                repeated.get_or_insert((state, number));
            }
            for (variable, cell) in variables.iter_mut().zip(&mut cells) {
                variable.values.resize(variable.values.len().max(state.index() + 1), 0);
                variable.values[state] = cell;
            }
        }
        Ok(())
    })?;
    if let Some((state, number)) = repeated {
        return Err(text.error_where(format!("state {state} is listed twice"), |line| line.number == number));
    }
    if let Some(state) = seen.iter().position(|&seen| !seen) {
        let cause = format!("state {state} of the model's {states} has no row, so the file is cut off or incomplete");
        return Err(header.error(super::different_models(cause)));
    }
    (model.variables, model.declared_variables) = (variables, names);
    Ok(())
}

pub fn write(model: &Model, has_heading: bool, sink: &mut Sink) -> Result<()> {
    sink.text(if has_heading { "# States\n" } else { "" })?;
    sink.text(&format!("({})\n", model.variable_names().collect::<Vec<_>>().join(",")))?;
    sink.each_state(model.sparse.state_count(), |state, out| {
        out.number(state.0).text(":(");
        for (position, variable) in model.variables.iter().enumerate() {
            if position > 0 {
                out.text(",");
            }
            match u32::try_from(variable.values[state]) {
                Ok(value) if !variable.is_boolean => out.number(value),
                _ => out.text(&variable.spell(state)),
            };
        }
        out.text(")\n");
    })
}
