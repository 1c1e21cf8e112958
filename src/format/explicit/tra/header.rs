//! The lines before the rows: the type, the counts, and so the layout of a row.

use super::layout::{Layout, initial_state};
use super::{owners, rate_mark};
use crate::error::{Error, ErrorKind, Result};
use crate::format::explicit::heading::{Heading, Preamble};
use crate::io::commas::has_decimal_comma;
use crate::io::text::{Line, Text};
use crate::io::token::{self, MAX_COUNT, fields, whole_number};
use crate::model::{ModelType, State};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Prism,
    /// A bare type name in place of the counts.
    Storm,
    /// The lines `STATES n` and `TRANSITIONS m`. States count from 1.
    Mrmc,
}

impl Dialect {
    /// The number of the first state.
    pub fn first(self) -> u32 {
        u32::from(self == Self::Mrmc)
    }
}

pub struct Header {
    /// The line with the counts, or with Storm's type name.
    pub line: Line,
    pub dialect: Dialect,
    pub layout: Layout,
    /// `None` where only the rows can tell.
    pub kind: Option<ModelType>,
    pub choices: Option<u32>,
    pub transitions: Option<u32>,
    /// From the initial-state rows that come before all others.
    pub initial: Vec<State>,
}

impl Header {
    pub fn read(text: &mut Text, given: Option<ModelType>) -> Result<Self> {
        let preamble = Preamble::read(text)?;
        preamble.expect(&Heading::Transitions(None), "transitions")?;
        let announced = match &preamble.content {
            Some((Heading::Transitions(Some(name)), line)) => Some(parse_type(name, line)?),
            _ => None,
        };
        let line = text.expect_row("the line with the numbers of states and transitions")?;
        let mut words: Vec<&[u8]> = fields(&line.text).take(5).collect();
        let mut players = 0;
        if let [first, _, _] = &mut words[..]
            && let (states, Some(count)) = owners::split(first)
        {
            *first = states;
            players = owners::count(count).map_err(|cause| line.error(cause))?;
        }
        let count = |index: usize, what| token::count(words[index], what).map_err(|cause| line.error(cause));
        let mut dialect = Dialect::Prism;
        let mut kind = given.or(announced).or((players > 0).then_some(ModelType::Smg));
        let (has_choices, states, choices, transitions) = match words[..] {
            [name] if name.iter().all(u8::is_ascii_alphabetic) => {
                let named = parse_type(&String::from_utf8_lossy(name), &line)?;
                (dialect, kind) = (Dialect::Storm, given.or(Some(named)));
                (!named.is_chain(), MAX_COUNT as u32, None, None)
            }
            [name, _] if name.eq_ignore_ascii_case(b"STATES") => {
                dialect = Dialect::Mrmc;
                (false, count(1, "the number of states")?, None, Some(mrmc_transitions(text)?))
            }
            // PRISM exports a strategy with a chain's counts, or a question mark, and perhaps an MDP's rows.
            [_, transitions] => (
                !kind.is_some_and(ModelType::is_chain) && first_row_has_choice(text)?,
                count(0, "the number of states")?,
                None,
                (transitions != b"?").then(|| count(1, "the number of transitions")).transpose()?,
            ),
            [_, _, _] => (
                true,
                count(0, "the number of states")?,
                Some(count(1, "the number of choices")?),
                Some(count(2, "the number of transitions")?),
            ),
            [_, _, _, _] if (0..4).all(|index| count(index, "").is_ok()) => {
                return Err(line
                    .error("four counts mark a POMDP; partially observable models are not supported")
                    .with_kind(ErrorKind::UnsupportedModel));
            }
            _ => return Err(line.error("expected the counts `states transitions` or `states choices transitions`")),
        };
        if states == 0 {
            return Err(line.error("the header declares no states"));
        }
        if (kind == Some(ModelType::Smg)) != (players > 0) {
            return Err(
                line.error("a game (SMG), and no other type, has the first line `states:players choices transitions`")
            );
        }
        if let Some(kind) = kind.filter(|kind| kind.is_chain() == has_choices) {
            let layout =
                if has_choices { "an automaton (MDP, CTMDP, LTS, MA, IMDP)" } else { "a chain (DTMC, CTMC, IDTMC)" };
            return Err(line.error(format!("the type is given as {kind}, but this is the first line of {layout}")));
        }
        if (kind == Some(ModelType::Ma))
            != line.text.trim_ascii().get(..2).is_some_and(|word| word.eq_ignore_ascii_case(b"ma"))
        {
            return Err(line.error("a Markov automaton, and no other type, has the first line `ma`"));
        }
        let mut layout = Layout {
            has_choices,
            has_values: kind != Some(ModelType::Lts),
            has_intervals: kind.is_none_or(ModelType::has_intervals),
            is_counted: transitions.is_some(),
            states,
            first: dialect.first(),
            players,
        };
        let mut initial = Vec::new();
        while let Some(row) = text.peek_row()?.filter(|row| fields(&row.text).next() == Some(b"-")) {
            initial.push(initial_state(&row.text, layout).map_err(|cause| row.error(cause))?);
            text.skip(&row);
        }
        if has_choices && kind.is_none() && first_row_lacks_value(text)? {
            (layout.has_values, kind) = (false, Some(ModelType::Lts));
        }
        if !has_choices && kind.is_none() && first_row_has_rate_mark(text)? {
            kind = Some(ModelType::Ctmc);
        }
        Ok(Self { line, dialect, layout, kind, choices, transitions, initial })
    }
}

fn parse_type(name: &str, line: &Line) -> Result<ModelType> {
    name.parse().map_err(|error: Error| error.at_line(line.number, &line.text))
}

fn mrmc_transitions(text: &mut Text) -> Result<u32> {
    let line = text.expect_row("the line `TRANSITIONS m`")?;
    match fields(&line.text).take(3).collect::<Vec<_>>()[..] {
        [name, count] if name.eq_ignore_ascii_case(b"TRANSITIONS") => {
            token::count(count, "the number of transitions").map_err(|cause| line.error(cause))
        }
        _ => Err(line.error("expected `TRANSITIONS m`")),
    }
}

/// Whether it is three whole numbers and then a value, which no row of a chain is.
fn first_row_has_choice(text: &mut Text) -> Result<bool> {
    let Some(row) = text.peek_row()? else { return Ok(false) };
    let words: Vec<&[u8]> = fields(&row.text).take(4).collect();
    Ok(words.len() == 4
        && words[..3].iter().all(|word| word.iter().all(u8::is_ascii_digit))
        && (token::double(words[3]).is_ok() || has_decimal_comma(words[3])))
}

fn first_row_has_rate_mark(text: &mut Text) -> Result<bool> {
    Ok(text.peek_row()?.is_some_and(|row| fields(&row.text).nth(2).is_some_and(rate_mark::is_on)))
}

fn first_row_lacks_value(text: &mut Text) -> Result<bool> {
    let Some(row) = text.peek_row()? else { return Ok(false) };
    let words: Vec<&[u8]> = fields(&row.text).take(4).collect();
    let is_sparse_row = words.len() >= 3 && words[..3].iter().all(|word| word.iter().all(u8::is_ascii_digit));
    Ok(is_sparse_row && !words.get(3).is_some_and(|word| token::looks_numeric(word)))
}

/// An error at the first row of a state, or of its choice with this number.
pub fn error_at_row(text: &Text, header: &Header, state: State, choice: u32, cause: String) -> Error {
    let mut row_form_lines = 0;
    let is_wanted = |line: &Line| {
        let mut words = fields(&line.text);
        let state_alone = words.next().map(|field| owners::split(field).0);
        let mut numbers = state_alone.into_iter().chain(words).map(|field| whole_number(field, "").ok());
        if line.number <= header.line.number || numbers.next() != Some(Some((state.0 + header.layout.first).into())) {
            return false;
        }
        let number = numbers.next().flatten().unwrap_or_else(|| {
            row_form_lines += 1;
            row_form_lines - 1
        });
        !header.layout.has_choices || number == u64::from(choice)
    };
    text.error_where(cause, is_wanted)
}
