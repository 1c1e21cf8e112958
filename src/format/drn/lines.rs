//! Parses the lines after `@model`, each by itself.

use std::ops::Range;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_till1};
use nom::character::complete::{char, digit1};
use nom::combinator::recognize;
use nom::multi::many0_count;
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

use super::header::Header;
use crate::io::token::{self, Parsed, gap, mark, show};
use crate::model::{ModelType, State};

/// What a line says. Names are places in `Events::names`.
pub enum Event {
    /// The line that the events after it come from. A transition's is not noted.
    Line(u64),
    State(State),
    ExitRate(f64),
    Label(Range<u32>),
    Choice(Range<u32>),
    /// Of the last state or choice, by the position of its structure.
    Reward(u32, f64),
    Step(State, [f64; 2]),
    /// A variable of the last state, with its value and whether that is a boolean, if simmin has its type.
    Cell(Range<u32>, Option<(i32, bool)>),
}

/// What to read, and how.
pub struct Parsing<'a> {
    pub header: &'a Header,
    pub actions: bool,
    pub rewards: bool,
    pub variables: bool,
}

#[derive(Default)]
pub struct Events {
    pub list: Vec<Event>,
    pub names: String,
    /// The most rewards in one list.
    pub width: usize,
    pub has_intervals: bool,
}

fn word(input: &[u8]) -> IResult<&[u8], &[u8]> {
    take_till1(|byte: u8| byte.is_ascii_whitespace())(input)
}

/// Text in brackets, with the brackets.
fn bracketed(input: &[u8]) -> IResult<&[u8], &[u8]> {
    recognize((char('['), take_till(|byte| byte == b']'), char(']'))).parse(input)
}

/// One entry of a list of rewards, which may be an interval.
fn entry(input: &[u8]) -> IResult<&[u8], &[u8]> {
    preceded(gap, alt((bracketed, take_till1(|byte| b",]".contains(&byte))))).parse(input)
}

fn list(input: &[u8]) -> IResult<&[u8], &[u8]> {
    delimited(char('['), recognize(many0_count(alt((entry, tag(","))))), (gap, char(']'))).parse(input)
}

impl Events {
    pub fn parse(&mut self, number: u64, line: &[u8], parsing: &Parsing) -> Parsed<()> {
        let line = line.trim_ascii();
        let step: IResult<_, _> = terminated(digit1, mark(':')).parse(line);
        if let Ok((value, target)) = step {
            let target = token::state(target, parsing.header.states.0 as usize, "target state")?;
            let bounds = self.probability(value, parsing.header)?;
            self.list.push(Event::Step(target, bounds));
            return Ok(());
        }
        match (word, gap, word).parse(line) {
            _ if line.starts_with(b"//") => {
                let valuation = line[2..].strip_prefix(b"[").and_then(|rest| rest.strip_suffix(b"]"));
                for valuation in valuation.filter(|_| parsing.variables).into_iter() {
                    self.valuation(valuation);
                }
                Ok(())
            }
            Ok((rest, (b"state", _, state))) => {
                let state = token::state(state, parsing.header.states.0 as usize, "state")?;
                self.list.extend([Event::Line(number), Event::State(state)]);
                self.details(rest, true, parsing)
            }
            Ok((rest, (b"action", _, name))) => {
                // Without a name, a choice has its position there.
                let is_named = parsing.actions && name != b"__NOLABEL__" && !name.iter().all(u8::is_ascii_digit);
                let name = self.name(if is_named { name } else { b"" }, "the action")?;
                self.list.extend([Event::Line(number), Event::Choice(name)]);
                self.details(rest, false, parsing)
            }
            _ => Err("expected `state N`, `action NAME` or `target : value`; the file may be cut off".into()),
        }
    }

    fn name(&mut self, name: &[u8], what: &str) -> Parsed<Range<u32>> {
        let start = self.names.len() as u32;
        if !name.is_empty() {
            self.names += &token::name(name, what)?;
        }
        Ok(start..self.names.len() as u32)
    }

    fn probability(&mut self, field: &[u8], header: &Header) -> Parsed<[f64; 2]> {
        let bounds = bounds(field, header)?;
        if bounds[0] == bounds[1] && !field.starts_with(b"[") {
            return Ok(bounds);
        } else if header.kind.with_intervals().is_none() {
            return Err(format!("intervals in a model of type {} are not supported", header.kind));
        }
        self.has_intervals = true;
        Ok(token::clamp(bounds))
    }

    /// What follows a state's number or a choice's name.
    fn details(&mut self, mut rest: &[u8], is_state: bool, parsing: &Parsing) -> Parsed<()> {
        let header = parsing.header;
        let mut lacks_rate = is_state && header.kind == ModelType::Ma;
        let mut may_have_rate = lacks_rate || is_state && header.kind == ModelType::Ctmc;
        while let Some(&first) = rest.trim_ascii_start().first() {
            let input = rest.trim_ascii_start();
            let malformed = |_| format!("{} is not closed; the file may be cut off", show(input));
            let (after, field) = match first {
                b'[' => list(input),
                b'"' => delimited(char('"'), take_till1(|byte| byte == b'"'), char('"')).parse(input),
                _ => word(input),
            }
            .map_err(malformed)?;
            match first {
                b'[' if parsing.rewards => self.rewards(field, header)?,
                b'[' => {}
                b'!' if may_have_rate => {
                    self.list.push(Event::ExitRate(point(&field[1..], header, "an exit rate")?[0]));
                    lacks_rate = false;
                }
                _ if is_state => {
                    let name = self.name(field, "the label")?;
                    self.list.push(Event::Label(name));
                }
                _ => return Err(format!("expected rewards in brackets after the action, found {}", show(field))),
            }
            (rest, may_have_rate) = (after, false);
        }
        if lacks_rate {
            Err("a state of a Markov automaton needs its exit rate, as in `!0` or `!2.5`".into())
        } else {
            Ok(())
        }
    }

    fn rewards(&mut self, mut rest: &[u8], header: &Header) -> Parsed<()> {
        let mut position = 0;
        while !rest.trim_ascii().is_empty() {
            let comma = |input| if position == 0 { Ok((input, ',')) } else { mark(',').parse(input) };
            let (after, field) = preceded(comma, entry).parse(rest).map_err(|_| "expected rewards like `[0, 2.5]`")?;
            let [reward, _] = point(field.trim_ascii(), header, "a reward")
                .map_err(|cause| cause + "; `rewards = none` leaves rewards out")?;
            self.list.extend((reward > 0.0).then_some(Event::Reward(position, reward)));
            (rest, position) = (after, position + 1);
        }
        self.width = self.width.max(position as usize);
        Ok(())
    }

    /// As in `x=3 & !done`. It is only a comment, so nothing in it is an error.
    fn valuation(&mut self, text: &[u8]) {
        for cell in String::from_utf8_lossy(text).split('&').map(str::trim) {
            let (name, value) = match (cell.split_once('='), cell.strip_prefix('!')) {
                (Some((name, value)), _) => (name.trim(), value.trim().parse().ok().map(|value| (value, false))),
                (_, Some(name)) => (name, Some((0, true))),
                _ => (cell, Some((1, true))),
            };
            if let Ok(name) = self.name(name.as_bytes(), "") {
                self.list.push(Event::Cell(name, value));
            }
        }
    }
}

/// A value, an interval or a placeholder.
fn bounds(field: &[u8], header: &Header) -> Parsed<[f64; 2]> {
    if !field.starts_with(b"$") {
        return token::interval(field, &header.arithmetic);
    }
    header.placeholders.get(field).copied().ok_or_else(|| format!("the placeholder {} is not declared", show(field)))
}

/// Likewise, but it must be a single number.
fn point(field: &[u8], header: &Header, what: &str) -> Parsed<[f64; 2]> {
    let bounds = bounds(field, header)?;
    if bounds[0] == bounds[1] {
        Ok(bounds)
    } else {
        Err(format!("{} is an interval, which is not supported as {what}", show(field)))
    }
}
