//! Parses one block of rows.
//!
//! `parse_line` takes every form of row. `parse_plain` is the fast path for rows as PRISM writes them:
//! it reads the indices a word at a time, and looks up the rest of the line among those seen before.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::layout::{Layout, initial_state};
use crate::error::Result;
use crate::io::text::Block;
use crate::io::token::{self, Parsed, fields, show};
use crate::model::{Action, State, Transition, ValueId};

/// Consecutive rows with the same state, choice and action.
#[derive(Debug, Clone, Copy, PartialEq)]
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

/// What follows the target in a row. A value of `ValueId::NONE` is zero.
#[derive(Clone, Copy, Default)]
struct Tail {
    value: ValueId,
    action: Action,
}

/// The bytes of a tail with its newline, padded with zeros.
type Spelling = [u64; 5];

const CACHE_BITS: u32 = 13;
/// A thread starts its tables afresh when they hold this many values.
const MAX_VALUES: usize = 1 << 16;

#[derive(Clone, Copy, Default)]
struct CachedTail {
    spelling: Spelling,
    tail: Tail,
}

/// The rows of one block. Value and action ids refer to tables that last as long as the thread finds them useful.
#[derive(Default)]
pub struct Rows {
    pub runs: Vec<Run>,
    pub transitions: Vec<Transition>,
    /// Each as its lower and upper bound.
    pub values: Vec<[f64; 2]>,
    /// For the assembler: the model's ids for as many of `values` as it has seen.
    pub model_values: Vec<ValueId>,
    pub actions: FxHashMap<String, Action>,
    pub initial: Vec<State>,
    /// Rows with the value 0, which are counted but not kept.
    pub zeros: u64,
    /// The highest state in any such row so far.
    pub last_in_zeros: State,
    pub has_fractions: bool,
    pub has_intervals: bool,
    keeps_actions: bool,
    cache: Vec<CachedTail>,
}

impl Rows {
    fn reset(&mut self, keeps_actions: bool) {
        self.runs.clear();
        self.transitions.clear();
        self.initial.clear();
        if self.cache.is_empty() || self.values.len() > MAX_VALUES {
            self.values.clear();
            self.model_values.clear();
            self.actions.clear();
            self.cache = vec![CachedTail::default(); 1 << CACHE_BITS];
        }
        (self.zeros, self.has_fractions, self.keeps_actions) = (0, false, keeps_actions);
    }

    pub fn parse(&mut self, block: &Block, layout: Layout, keeps_actions: bool) -> Result<()> {
        self.reset(keeps_actions);
        let text = block.text();
        let mut at = 0;
        while at < text.len() {
            if let Some(next) = self.parse_plain(block.padded(), at, layout) {
                at = next;
            } else {
                let end = memchr::memchr(b'\n', &text[at..]).map_or(text.len(), |len| at + len);
                self.parse_line(&text[at..end], layout).map_err(|cause| block.error_at(at, cause))?;
                at = end + 1;
            }
        }
        Ok(())
    }

    /// Takes the row at `at` and returns the start of the next, or does nothing.
    #[inline]
    fn parse_plain(&mut self, bytes: &[u8], at: usize, layout: Layout) -> Option<usize> {
        let (state, at) = index(bytes, at)?;
        let (choice, at) = if layout.has_choices { index(bytes, space(bytes, at)?)? } else { (0, at) };
        let (target, at) = index(bytes, space(bytes, at)?)?;
        let (spelling, len) = spelling(bytes, at)?;
        let (state, target) = (state.wrapping_sub(layout.first), target.wrapping_sub(layout.first));
        if state.max(target) >= layout.states {
            return None;
        }
        let hash = spelling.iter().fold(0u64, |hash, word| hash.rotate_left(23) ^ word);
        let slot = (hash.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - CACHE_BITS)) as usize;
        let cached = &self.cache[slot];
        let differences = (0..spelling.len()).fold(0, |bits, word| bits | (cached.spelling[word] ^ spelling[word]));
        if differences != 0 {
            self.cache_tail(slot, spelling, &bytes[at..at + len], layout)?;
        }
        self.push(State(state), choice, State(target), self.cache[slot].tail, layout);
        Some(at + len)
    }

    #[cold]
    fn cache_tail(&mut self, slot: usize, spelling: Spelling, text: &[u8], layout: Layout) -> Option<()> {
        let tail = text[0].is_ascii_whitespace().then(|| self.parse_tail(fields(text), layout).ok())??;
        self.cache[slot] = CachedTail { spelling, tail };
        Some(())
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
        let state = layout.state(first, "source state")?;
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
        let value = if layout.has_intervals { token::clamp(token::interval(word)?) } else { [token::value(word)?; 2] };
        self.has_intervals |= word.starts_with(b"[");
        self.has_fractions |= word.contains(&b'/');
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

fn incomplete(layout: Layout) -> String {
    let choice = if layout.has_choices { " choice" } else { "" };
    let value = if layout.has_values { " value" } else { "" };
    format!("the row is incomplete or cut off; expected `source{choice} target{value} [action]`")
}

const ONES: u64 = 0x0101_0101_0101_0101;

#[inline]
fn word(bytes: &[u8], at: usize) -> Option<u64> {
    Some(u64::from_le_bytes(*bytes.get(at..)?.first_chunk()?))
}

#[inline]
fn space(bytes: &[u8], at: usize) -> Option<usize> {
    matches!(bytes.get(at), Some(b' ' | b'\t')).then_some(at + 1)
}

/// Up to eight digits, and the position after them.
#[inline]
fn index(bytes: &[u8], at: usize) -> Option<(u32, usize)> {
    let digits = word(bytes, at)? ^ (ONES * u64::from(b'0'));
    // A byte's top bit is set where it is not 0 to 9. Carries only reach bytes after such a byte.
    let others = (digits.wrapping_add(ONES * 0x76) | digits) & (ONES * 0x80);
    let len = others.trailing_zeros() / 8;
    let digits = digits.checked_shl(64 - 8 * len)?;
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let quads = (pairs.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    Some(((quads.wrapping_mul(10_000 << 32 | 1) >> 32) as u32, at + len as usize))
}

/// The rest of the line with its newline, and its length, if it is short enough.
#[inline]
fn spelling(bytes: &[u8], at: usize) -> Option<(Spelling, usize)> {
    let mut spelling = Spelling::default();
    for (count, slot) in spelling.iter_mut().enumerate() {
        *slot = word(bytes, at + 8 * count)?;
        let zeroed = *slot ^ (ONES * u64::from(b'\n'));
        let newlines = zeroed.wrapping_sub(ONES) & !zeroed & (ONES * 0x80);
        if newlines != 0 {
            *slot &= newlines ^ (newlines - 1);
            return Some((spelling, 8 * count + newlines.trailing_zeros() as usize / 8 + 1));
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    type Step = (State, [f64; 2]);

    /// The rows with their values spelled out, since the two paths number values differently.
    fn meaning(rows: &Rows) -> (Vec<Run>, Vec<Step>, u64) {
        let entries = rows.transitions.iter().map(|step| (step.target, rows.values[step.value])).collect();
        (rows.runs.clone(), entries, rows.zeros)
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
            " 0.33333333333333331 long_action_name_here",
        ];
        let mut random = fastrand::Rng::with_seed(2);
        let mut taken = 0;
        for _ in 0..300 {
            let layout = Layout {
                has_choices: random.bool(),
                has_values: random.u8(..4) > 0,
                has_intervals: random.bool(),
                is_counted: true,
                states: 50_000_000,
                first: random.u32(..2),
            };
            let (mut fast, mut plain) = (Rows::default(), Rows::default());
            fast.reset(true);
            plain.reset(true);
            for _ in 0..200 {
                let words: Vec<_> =
                    (0..2 + usize::from(layout.has_choices)).map(|_| random.choice(indices).unwrap()).collect();
                let line = words.join(" ") + random.choice(tails).unwrap();
                let padded = format!("{line}\n{}", "9".repeat(Block::PADDING));
                if let Some(next) = fast.parse_plain(padded.as_bytes(), 0, layout) {
                    assert_eq!(next, line.len() + 1);
                    plain.parse_line(line.as_bytes(), layout).unwrap();
                    taken += 1;
                }
            }
            assert_eq!(meaning(&fast), meaning(&plain));
        }
        assert!(taken > 1000, "only {taken} rows took the fast path");
    }
}
