//! Parses path formulas.

use nom::Parser;

use crate::expression::ast::{Bound, Expr, FUNCTIONS, Node, Op};
use crate::expression::parser::{Grammar, infix};
use crate::expression::tokens::*;

impl Grammar {
    /// Anything, temporal operators included. They bind loosest, and `U`, `W` and `R` do not chain.
    pub fn expression<'a>(&self, input: &'a str) -> Parsed<'a, Expr> {
        let (after_left, left) = self.unary_temporal(input)?;
        let (rest, Some(letter)) = letter("UWR", after_left) else { return Ok((after_left, left)) };
        let (rest, (bound, bounds)) = self.time_bound(rest)?;
        let (rest, right) = self.unary_temporal(rest)?;
        self.node(after_left, rest, Node::Temporal(letter, bound), vec![left, right], bounds)
    }

    fn unary_temporal<'a>(&self, input: &'a str) -> Parsed<'a, Expr> {
        let (rest, Some(letter)) = letter("XFG", input) else { return self.conditional(input) };
        let (rest, (bound, bounds)) = self.time_bound(rest)?;
        let (rest, operand) = self.nested(rest, || self.unary_temporal(rest))?;
        self.node(input, rest, Node::Temporal(letter, bound), vec![operand], bounds)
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
        let (rest, limit) = match name(start) {
            Ok((rest, name)) if rest.starts_with('(') && !FUNCTIONS.iter().any(|function| function.0 == name) => {
                (rest, Expr::leaf(Node::Name(name.into()), self.at(start)))
            }
            _ => self.conditional(start)?,
        };
        Ok((rest, (Bound::One(op), vec![limit])))
    }
}

/// One of these letters as a word of its own.
pub fn letter<'a>(letters: &str, input: &'a str) -> (&'a str, Option<char>) {
    match word(input) {
        Ok((rest, word)) if word.len() == 1 && letters.contains(word) => (rest, word.chars().next()),
        _ => (input, None),
    }
}
