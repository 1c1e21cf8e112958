//! Parses one block of rows.
//!
//! `parse_line` takes every form of row, and `parse_plain` those that are `plain`, far sooner.

use std::borrow::Cow;
use std::ops::Range;

use multiversion::multiversion;
use rustc_hash::FxHashMap;

use super::layout::{Layout, initial_state};
use super::owners;
use super::plain::{PlainRow, Tail, Tails};
use crate::arithmetic::Arithmetic;
use crate::error::Result;
use crate::io::text::Block;
use crate::io::token::{self, Parsed, fields, show};
use crate::model::ahead::Spill;
use crate::model::{Action, State, Transition, ValueId};

/// Consecutive rows with the same state, choice and action.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Run {
    pub state: State,
    /// The choice's number within its state, or `Run::NEXT`.
    pub choice: u32,
    pub action: Action,
    /// Where its transitions start. They end where the next run's start.
    pub start: u32,
}

impl Run {
    /// The row form does not number choices: each line is its state's next.
    pub const NEXT: u32 = u32::MAX;
}

/// A thread starts its tables afresh when they hold this many values.
const MAX_VALUES: usize = 1 << 16;

/// The rows of one block. Value and action ids refer to tables that last as long as the thread finds them useful.
#[derive(Default)]
pub struct Rows {
    pub runs: Spill<Run>,
    pub transitions: Spill<Transition>,
    /// Each as its lower and upper bound.
    pub values: Vec<[f64; 2]>,
    /// For the assembler: the model's ids for as many of `values` as it has seen.
    pub model_values: Vec<ValueId>,
    pub actions: FxHashMap<String, Action>,
    pub initial: Vec<State>,
    /// In a game, each state with the player that its rows name.
    pub owners: Vec<(State, u32)>,
    /// Rows with the value 0, which are counted but not kept.
    pub zeros: u64,
    /// The highest state in any such row so far.
    pub last_in_zeros: State,
    pub has_fractions: bool,
    pub has_intervals: bool,
    pub arithmetic: Arithmetic,
    keeps_actions: bool,
    /// Only those whose value is not zero.
    tails: Tails,
}

impl Rows {
    fn reset(&mut self, keeps_actions: bool) {
        self.runs.clear();
        self.transitions.clear();
        self.initial.clear();
        self.owners.clear();
        if self.values.len() > MAX_VALUES {
            self.values.clear();
            self.model_values.clear();
            self.actions.clear();
            self.tails = Tails::default();
        }
        (self.zeros, self.has_fractions, self.keeps_actions) = (0, false, keeps_actions);
    }

    pub fn parse(&mut self, block: &Block, layout: Layout, keeps_actions: bool) -> Result<()> {
        self.reset(keeps_actions);
        let text = block.text();
        let mut at = 0;
        while at < text.len() {
            if let Some(next) = self.parse_plain(block.padded(), at..text.len(), layout) {
                at = next;
            } else {
                let end = memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |len| at + len);
                self.parse_line(&text[at..end], layout).map_err(|cause| block.error_at(at, cause))?;
                at = end + 1;
            }
        }
        Ok(())
    }

    /// Takes some rows from the start of `lines` and returns the start of the next, or does nothing.
    fn parse_plain(&mut self, bytes: &[u8], lines: Range<usize>, layout: Layout) -> Option<usize> {
        if layout.players > 0 {
            return self.parse_owned(bytes, lines, layout);
        }
        let row = PlainRow::split(&bytes[lines.start..], layout)?;
        let at = lines.start;
        let tail = self.tail(bytes, at, &row, layout)?;
        self.push(row.state, row.choice, row.target, tail, layout);
        let rest = at + row.end..lines.end;
        Some(match layout.has_choices {
            true => parse_known::<true>(self, bytes, rest, layout),
            false => parse_known::<false>(self, bytes, rest, layout),
        })
    }

    /// Likewise one row of a game. From its colon on, that is a plain row with the player in the place of the state.
    fn parse_owned(&mut self, bytes: &[u8], lines: Range<usize>, layout: Layout) -> Option<usize> {
        let digits = bytes[lines.clone()].iter().take(9).take_while(|byte| byte.is_ascii_digit()).count();
        let at = lines.start + digits + 1;
        if digits == 0 || at >= lines.end || bytes[at - 1] != b':' {
            return None;
        }
        let state = State(bytes[lines.start..at - 1].iter().fold(0, |sum, digit| 10 * sum + u32::from(digit - b'0')));
        let row = PlainRow::split(&bytes[at..], layout)
            .filter(|row| row.state.0 < layout.players && state.0 < layout.states)?;
        let tail = self.tail(bytes, at, &row, layout)?;
        self.push(state, row.choice, row.target, tail, layout);
        self.own(state, row.state.0);
        Some(at + row.end)
    }

    fn own(&mut self, state: State, player: u32) {
        if self.owners.last() != Some(&(state, player)) {
            self.owners.push((state, player));
        }
    }

    /// That of the row which starts `at`.
    #[inline]
    fn tail(&mut self, bytes: &[u8], at: usize, row: &PlainRow, layout: Layout) -> Option<Tail> {
        self.tails.get(&row.spelling).or_else(|| {
            let text = &bytes[at + row.tail..at + row.end];
            let tail = text[0].is_ascii_whitespace().then(|| self.parse_tail(fields(text), layout).ok())??;
            if tail.value != ValueId::NONE {
                self.tails.insert(row.spelling, tail);
            }
            Some(tail)
        })
    }

    #[inline]
    fn push(&mut self, state: State, choice: u32, target: State, tail: Tail, layout: Layout) {
        let is_zero = tail.value == ValueId::NONE;
        let continues = |run: &Run| (run.state, run.choice, run.action) == (state, choice, tail.action);
        if !self.runs.last().is_some_and(continues) && (layout.has_choices || !is_zero) {
            self.runs.push(Run { state, choice, action: tail.action, start: self.transitions.len() as u32 });
        }
        if is_zero {
            self.zeros += 1;
            self.last_in_zeros = self.last_in_zeros.max(state).max(target);
        } else {
            self.transitions.push(Transition { target, value: tail.value });
        }
    }

    fn parse_line(&mut self, line: &[u8], layout: Layout) -> Parsed<()> {
        let mut words = fields(line);
        let Some(first) = words.next() else { return Ok(()) };
        if first == b"-" {
            self.initial.push(initial_state(line, layout)?);
            return Ok(());
        }
        let (first, player) = if layout.players > 0 { owners::split(first) } else { (first, None) };
        let state = layout.state(first, "source state")?;
        if layout.players > 0 {
            self.own(state, owners::player(player, layout.players)?);
        }
        // The row form has a line even for a state with no transition.
        if layout.is_counted && !layout.has_choices && words.clone().next().is_none() {
            return Ok(());
        }
        if words.clone().next().is_some_and(|word| word.contains(&b':')) {
            return self.parse_row_form(state, words, layout);
        }
        let mut next = || words.next().ok_or_else(|| incomplete(layout));
        let choice = if layout.has_choices { token::count(next()?, "a choice number")? } else { 0 };
        let target = layout.state(next()?, "target state")?;
        let tail = self.parse_tail(words, layout)?;
        self.push(state, choice, target, tail, layout);
        Ok(())
    }

    fn parse_row_form<'a>(
        &mut self,
        state: State,
        words: impl Iterator<Item = &'a [u8]> + Clone,
        layout: Layout,
    ) -> Parsed<()> {
        let split = |word: &'a [u8]| memchr::memrchr(b':', word).map(|colon| (&word[..colon], &word[colon + 1..]));
        let action = self.parse_action(words.clone().skip_while(|word| split(word).is_some()))?;
        let choice = if layout.has_choices { Run::NEXT } else { 0 };
        if layout.has_choices {
            self.runs.push(Run { state, choice, action, start: self.transitions.len() as u32 });
        }
        for (value, target) in words.map_while(split) {
            let value = self.parse_value(value, layout)?;
            let target = layout.state(target, "target state")?;
            self.push(state, choice, target, Tail { value, action }, layout);
        }
        Ok(())
    }

    fn parse_tail<'a>(&mut self, mut words: impl Iterator<Item = &'a [u8]>, layout: Layout) -> Parsed<Tail> {
        let value = if layout.has_values { words.next().ok_or_else(|| incomplete(layout))? } else { b"1" };
        let mut value = Cow::Borrowed(value);
        while value.starts_with(b"[") && !value.contains(&b']') {
            value.to_mut().extend([b" ", words.next().ok_or_else(|| incomplete(layout))?].concat());
        }
        Ok(Tail { value: self.parse_value(&value, layout)?, action: self.parse_action(words)? })
    }

    fn parse_value(&mut self, word: &[u8], layout: Layout) -> Parsed<ValueId> {
        let value = if layout.has_intervals {
            token::clamp(token::interval(word, &self.arithmetic)?)
        } else {
            [token::value(word, &self.arithmetic)?; 2]
        };
        self.has_intervals |= word.starts_with(b"[");
        self.has_fractions |= !self.arithmetic.is_exact() && word.contains(&b'/');
        if value[1] == 0.0 {
            return Ok(ValueId::NONE);
        }
        self.values.push(value);
        Ok(ValueId::new(self.values.len() - 1))
    }

    /// The end of a row: an action or nothing.
    fn parse_action<'a>(&mut self, mut words: impl Iterator<Item = &'a [u8]>) -> Parsed<Action> {
        // A strategy's export has a dash for no action.
        let Some(word) = words.next().filter(|&word| word != b"-") else { return Ok(Action(0)) };
        if let Some(extra) =
            if word[0].is_ascii_alphabetic() || !token::looks_numeric(word) { words.next() } else { Some(word) }
        {
            return Err(format!(
                "the row has a field too many, {}; check the model's type and first line",
                show(extra)
            ));
        }
        let name = token::name(word, "the action")?;
        let next = Action::new(self.actions.len() + 1);
        Ok(if self.keeps_actions { *self.actions.entry(name).or_insert(next) } else { Action(0) })
    }
}

/// Takes plain rows while their tails are known, and returns the start of the next.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
fn parse_known<const HAS_CHOICES: bool>(rows: &mut Rows, bytes: &[u8], lines: Range<usize>, layout: Layout) -> usize {
    let Rows { runs, transitions, tails, .. } = rows;
    let mut at = lines.start;
    let layout = Layout { has_choices: HAS_CHOICES, ..layout };
    let mut last = runs.last().copied().unwrap_or(Run { state: State::NONE, ..Run::default() });
    while at < lines.end {
        let Some(row) = PlainRow::split(&bytes[at..], layout) else { break };
        let Some(Tail { value, action }) = tails.get(&row.spelling) else { break };
        let run = Run { state: row.state, choice: row.choice, action, start: transitions.len() as u32 };
        runs.push_if(
            run,
            (run.state != last.state) | (HAS_CHOICES & (run.choice != last.choice)) | (action != last.action),
        );
        transitions.push(Transition { target: row.target, value });
        (last, at) = (run, at + row.end);
    }
    at
}

fn incomplete(layout: Layout) -> String {
    let choice = if layout.has_choices { " choice" } else { "" };
    let player = if layout.players > 0 { ":player" } else { "" };
    let value = if layout.has_values { " value" } else { "" };
    format!("the row is incomplete or cut off; expected `source{player}{choice} target{value} [action]`")
}

#[cfg(test)]
mod tests {
    use super::*;

    type Step = (State, [f64; 2]);

    /// The rows with their values spelled out, since the two paths number values differently.
    fn meaning(rows: &Rows) -> (Vec<Run>, Vec<Step>, u64) {
        let entries = rows.transitions.iter().map(|step| (step.target, rows.values[step.value])).collect();
        (rows.runs.to_vec(), entries, rows.zeros)
    }

    #[test]
    fn the_fast_path_reads_what_the_plain_parser_reads() {
        let indices = ["0", "7", "007", "1234567", "12345678", "123456789", "99999999", "1x", "-1", "", "1:2", "é"];
        let tails = [
            "",
            " ",
            " 1",
            " 0",
            " 0.5 a",
            "\t.25\tgo ",
            " 1/3 # c",
            ".5",
            " 1 2",
            " [0.25,2] a",
            " [0, 1]",
            " 0.33333333333333331 a_name_that_just_fits_in_it",
            " 0.33333333333333331 a_name_that_just_fits_in_is",
            " 0.33333333333333331 a_name_that_just_fits_in",
            " 0.33333333333333331 a_name_that_just_fits_it",
            " 0.33333333333333331 a_name_that_is_longer_than_all_that_is_looked_at_in_a_row",
        ];
        let mut random = fastrand::Rng::with_seed(2);
        let mut taken = 0;
        for _ in 0..300 {
            let is_game = random.u8(..4) == 0;
            let layout = Layout {
                players: if is_game { 8 } else { 0 },
                has_choices: is_game || random.bool(),
                has_values: random.u8(..4) > 0,
                has_intervals: random.bool(),
                is_counted: true,
                states: 50_000_000,
                first: if is_game { 0 } else { random.u32(..2) },
            };
            let mut fast = Rows::default();
            let mut plain = Rows::default();
            fast.reset(true);
            plain.reset(true);
            for _ in 0..100 {
                let mut line = || {
                    let fit = if random.bool() { 5 } else { indices.len() };
                    let words: Vec<_> =
                        (0..2 + usize::from(layout.has_choices)).map(|_| indices[random.usize(..fit)]).collect();
                    let state = if is_game { format!("{}:", indices[random.usize(..fit)]) } else { String::new() };
                    state
                        + &words.join(random.choice([" ", " ", " ", "\t", "  ", ","]).unwrap())
                        + random.choice(tails).unwrap()
                        + "\n"
                };
                let first = line();
                let second = line();
                let text = first.repeat(2) + &second + &first;
                let padded = text.clone() + &"9".repeat(Block::PADDING);
                let end = fast.parse_plain(padded.as_bytes(), 0..text.len(), layout).unwrap_or(0);
                for line in text[..end].split_inclusive('\n') {
                    plain.parse_line(line.strip_suffix('\n').unwrap().as_bytes(), layout).unwrap();
                    taken += 1;
                }
            }
            assert_eq!((meaning(&fast), &fast.owners), (meaning(&plain), &plain.owners));
        }
        assert!(taken > 1000, "only {taken} rows took the fast path");
    }
}
