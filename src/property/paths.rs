//! Parses path formulas.

use nom::Parser;
use nom::branch::alt;
use nom::character::complete::digit1;
use nom::combinator::{not, opt, value, verify};
use nom::sequence::{delimited, preceded, terminated};

use crate::expression::ast::{Bound, Counter, Expr, FUNCTIONS, Node, Op, Structure};
use crate::expression::parser::{Grammar, infix};
use crate::expression::tokens::*;

impl Grammar {
    /// Anything, temporal operators included. They bind loosest, and `U`, `W` and `R` do not chain.
    pub fn expression<'a>(&self, input: &'a str) -> Parsed<'a, Expr> {
        let (after_left, left) = self.unary_temporal(input)?;
        let (rest, Some(letter)) = letter("UWR", after_left) else { return Ok((after_left, left)) };
        let (rest, (node, bounds)) = self.temporal(letter, rest)?;
        let (rest, right) = self.unary_temporal(rest)?;
        self.node(after_left, rest, node, vec![left, right], bounds)
    }

    fn unary_temporal<'a>(&self, input: &'a str) -> Parsed<'a, Expr> {
        let (rest, Some(letter)) = letter("XFG", input) else { return self.conditional(input) };
        let (rest, (node, bounds)) = self.temporal(letter, rest)?;
        let (rest, operand) = self.nested(rest, || self.unary_temporal(rest))?;
        self.node(input, rest, node, vec![operand], bounds)
    }

    /// A temporal operator, from after its letter. Storm's forms are `^{rew{"r"}<=3,steps<=9}` and `{"r"}<=3`.
    fn temporal<'a>(&self, letter: char, input: &'a str) -> Parsed<'a, (Node, Vec<Expr>)> {
        let in_braces = terminated((opt(symbol("^")), symbol("{")), not(quoted)).parse(input).ok();
        let is_named = (opt(keyword("rew")), symbol("{")).parse(input).is_ok();
        if in_braces.is_none() && !is_named {
            return self
                .time_bound(input)
                .map(|(rest, (bound, bounds))| (rest, (Node::Temporal(letter, bound), bounds)));
        } else if !"FU".contains(letter) {
            return fail(input, "only F and U can have bounds on rewards");
        }
        let mut rest = in_braces.map_or(input, |(rest, _)| rest);
        let mut limits = Vec::new();
        let mut bounds = Vec::new();
        loop {
            let (start, counter) = counter(rest)?;
            let (after, (bound, ends)) = self.time_bound(start)?;
            if bound == Bound::None {
                return expected(start, "a bound like `<=5`");
            }
            limits.push((counter, bound));
            bounds.extend(ends);
            let (after, comma) = opt(symbol(",")).parse(after)?;
            rest = after;
            if comma.is_none() {
                break;
            }
        }
        let node = match limits[..] {
            [(Counter::Time, bound)] => Node::Temporal(letter, bound),
            _ => Node::Limited(letter, limits),
        };
        Ok((if in_braces.is_some() { skip(rest, "}")? } else { rest }, (node, bounds)))
    }

    fn time_bound<'a>(&self, input: &'a str) -> Parsed<'a, (Bound, Vec<Expr>)> {
        if let Ok((rest, _)) = symbol("[").parse(input) {
            let (rest, from) = self.conditional(rest)?;
            let (rest, to) = self.conditional(skip(rest, ",")?)?;
            return Ok((skip(rest, "]")?, (Bound::Interval, vec![from, to])));
        }
        let Some((start, op @ (Op::Less | Op::AtMost | Op::Greater | Op::AtLeast | Op::Equal), _)) = infix(input)
        else {
            return Ok((input, (Bound::None, Vec::new())));
        };
        // In `F<=T (a | b)`, T is the bound and no function.
        let (rest, limit) = match verify(word, is_name_in_models).parse(start) {
            Ok((rest, name)) if rest.starts_with('(') && !FUNCTIONS.iter().any(|function| function.0 == name) => {
                (rest, Expr::leaf(Node::Name(name.into()), self.at(start)))
            }
            _ => self.conditional(start)?,
        };
        Ok((rest, (Bound::One(op), vec![limit])))
    }
}

fn counter(input: &str) -> Parsed<'_, Counter> {
    let named = preceded(opt(keyword("rew")), delimited(symbol("{"), quoted.or(digit1), symbol("}")));
    alt((
        named.map(|name| Counter::Rewards(Structure::Named(name.into()))),
        value(Counter::Rewards(Structure::First), keyword("rew")),
        value(Counter::Steps, keyword("steps")),
        value(Counter::Time, opt(keyword("time"))),
    ))
    .parse(input)
}

/// One of these letters as a word of its own.
pub fn letter<'a>(letters: &str, input: &'a str) -> (&'a str, Option<char>) {
    match word(input) {
        Ok((rest, word)) if word.len() == 1 && letters.contains(word) => (rest, word.chars().next()),
        _ => (input, None),
    }
}
