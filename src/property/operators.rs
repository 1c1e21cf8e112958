//! Parses what only properties have: the operators P, R, S, E and A, and filters.

use nom::Parser;
use nom::branch::alt;
use nom::character::complete::{char, one_of};
use nom::combinator::{opt, peek, value};
use nom::multi::many0;
use nom::sequence::{delimited, preceded, terminated};

use super::paths::letter;
use crate::expression::ast::{Bound, Direction, Expr, Node, Op, Question, Structure};
use crate::expression::parser::{Grammar, infix};
use crate::expression::tokens::*;

fn direction(input: &str) -> Parsed<'_, Direction> {
    alt((value(Direction::Min, keyword("min")), value(Direction::Max, keyword("max")))).parse(input)
}

/// Nothing, `min`, `max`, or two of those as one word.
fn directions(word: &str) -> Option<Question> {
    let one = |word| {
        [("min", Direction::Min), ("max", Direction::Max)]
            .into_iter()
            .find(|known| known.0 == word)
            .map(|known| known.1)
    };
    match word.split_at_checked(3) {
        None => word.is_empty().then_some(Question::Value(None)),
        Some((first, "")) => Some(Question::Value(Some(one(first)?))),
        Some((first, second)) => Some(Question::Uncertain(one(first)?, one(second)?)),
    }
}

/// Whether a question follows. Storm's operators are no keywords, and `T` is a common name for a constant.
fn asks(input: &str) -> bool {
    let threshold = (one_of("<>"), opt(char('=')), space, number.map(drop).or(name.map(drop)), symbol("["));
    preceded(opt(direction), (symbol("="), symbol("?")).map(drop).or(threshold.map(drop))).parse(input).is_ok()
}

impl Grammar {
    /// `None` if no operator starts here.
    pub fn operator<'a>(&self, input: &'a str) -> Option<Parsed<'a, Expr>> {
        if input.starts_with("<<") || input.starts_with("[[") {
            return Some(fail(input, "the strategy operators <<...>> and [[...]] are not supported"));
        }
        let (rest, head) = word(input).ok()?;
        let (letters, joined) =
            head.split_at(head.find("min").into_iter().chain(head.find("max")).min().unwrap_or(head.len()));
        let joined = directions(joined)?;
        if matches!(letters, "P" | "R") || head == "S" || matches!(letters, "S" | "T" | "LRA") && asks(rest) {
            return Some(self.quantity(input, rest, letters, joined));
        }
        Some(match head.split_at(1) {
            ("E" | "A", "") => self.paths(input, rest),
            ("f", "ilter") => self.filter(input, rest),
            _ => return None,
        })
    }

    fn paths<'a>(&self, input: &'a str, rest: &'a str) -> Parsed<'a, Expr> {
        let (rest, path) = self.expression(skip(rest, "[")?)?;
        self.node(
            input,
            skip(rest, "]")?,
            Node::Paths(if input.starts_with('E') { 'E' } else { 'A' }),
            vec![path],
            Vec::new(),
        )
    }

    fn filter<'a>(&self, input: &'a str, rest: &'a str) -> Parsed<'a, Expr> {
        let kind = alt((word, value("sum", symbol("+")), value("forall", symbol("&")), value("exists", symbol("|"))));
        let (rest, kind) = require(skip(rest, "(")?, "the kind of filter", kind)?;
        let (rest, operands) = self.arguments(skip(rest, ",")?)?;
        if operands.len() > 2 {
            return fail(input, "a filter takes a kind, a property and at most one set of states");
        }
        self.node(input, rest, Node::Filter(kind.into()), operands, Vec::new())
    }

    /// P, R, S, or Storm's T or LRA, from after its first word.
    fn quantity<'a>(&self, input: &'a str, rest: &'a str, letters: &str, joined: Question) -> Parsed<'a, Expr> {
        if rest.starts_with('(') {
            return fail(rest, "operator modifiers, as in P(modifier), are not supported");
        }
        let (rest, (structure, position)) = match (letters, delimited(symbol("["), word, symbol("]")).parse(rest)) {
            ("R", Ok((rest, "exp"))) => self.structure(rest)?,
            ("R", Ok((_, "var"))) => return fail(rest, "variances, as in R[var], are not supported"),
            ("R", _) => self.structure(rest)?,
            _ => (rest, (Structure::Time, None)),
        };
        let (rest, (question, threshold)) = self.question(rest, joined)?;
        let rest = skip(rest, "[")?;
        let (rest, operand) = if letters == "R" { self.reward_path(rest)? } else { self.expression(rest)? };
        let (rest, operand) = self.condition(rest, operand)?;
        let (rest, filter) = self.old_filter(rest, question)?;
        let node = match letters {
            "P" => Node::Probability(question),
            "S" | "LRA" => Node::Steady(question),
            _ => Node::Reward { question, structure },
        };
        let (rest, operator) =
            self.node(input, skip(rest, "]")?, node, vec![operand], threshold.into_iter().chain(position).collect())?;
        match filter {
            Some((kind, states)) => {
                self.node(input, rest, Node::Filter(kind.into()), vec![operator, states], Vec::new())
            }
            None => Ok((rest, operator)),
        }
    }

    fn condition<'a>(&self, input: &'a str, path: Expr) -> Parsed<'a, Expr> {
        let Ok((rest, _)) = symbol("||").parse(input) else { return Ok((input, path)) };
        let (rest, condition) = self.expression(rest)?;
        self.node(input, rest, Node::Given, vec![path, condition], Vec::new())
    }

    fn structure<'a>(&self, input: &'a str) -> Parsed<'a, (Structure, Option<Expr>)> {
        let Ok((rest, _)) = symbol("{").parse(input) else { return Ok((input, (Structure::First, None))) };
        let (rest, structure) = match quoted(rest) {
            Ok((rest, name)) => (rest, (Structure::Named(name.into()), None)),
            Err(_) => self.conditional(rest).map(|(rest, position)| (rest, (Structure::Computed, Some(position))))?,
        };
        match skip(rest, "}")? {
            rest if rest.starts_with('/') => fail(rest, "ratios of rewards, as in R{\"a\"}/{\"b\"}, are not supported"),
            rest => Ok((rest, structure)),
        }
    }

    fn question<'a>(&self, input: &'a str, joined: Question) -> Parsed<'a, (Question, Option<Expr>)> {
        let (mut rest, mut question) = (input, joined);
        while let Ok((after, next)) = word(rest)
            && let Some(more) = directions(next)
        {
            question = match (question, more) {
                (Question::Value(None), _) => more,
                (Question::Value(Some(first)), Question::Value(Some(second))) => Question::Uncertain(first, second),
                _ => break,
            };
            rest = after;
        }
        let is_plain = question == Question::Value(None);
        match infix(rest) {
            Some((rest, op @ (Op::Less | Op::AtMost | Op::Greater | Op::AtLeast), _)) if is_plain => {
                let (rest, threshold) = self.conditional(rest)?;
                Ok((rest, (Question::Threshold(op), Some(threshold))))
            }
            _ => {
                let what = if !is_plain { "`=?`" } else { "`=?` or a bound like `>=0.5`" };
                Ok((require(rest, what, (symbol("="), symbol("?")))?.0, (question, None)))
            }
        }
    }

    fn reward_path<'a>(&self, input: &'a str) -> Parsed<'a, Expr> {
        if let Ok((rest, _)) = terminated(keyword("LRA"), peek(one_of("]{"))).parse(input) {
            return self.node(input, rest, Node::Accumulate('S', Bound::None), Vec::new(), Vec::new());
        }
        let (rest, Some(letter)) = letter("CIS", input) else { return self.expression(input) };
        match (letter, infix(rest)) {
            ('C', Some((rest, op @ Op::AtMost, _))) | ('I', Some((rest, op @ Op::Equal, _))) => {
                let (rest, limit) = self.conditional(rest)?;
                self.node(input, rest, Node::Accumulate(letter, Bound::One(op)), Vec::new(), vec![limit])
            }
            ('I', _) => expected(rest, "`=` and a time"),
            ('S', Some(_)) => self.expression(input),
            _ => self.node(input, rest, Node::Accumulate(letter, Bound::None), Vec::new(), Vec::new()),
        }
    }

    /// `{states}`, `{states}{min}` and so on, as the kind of filter that they stand for.
    fn old_filter<'a>(&self, input: &'a str, question: Question) -> Parsed<'a, Option<(&'static str, Expr)>> {
        let Ok((rest, _)) = symbol("{").parse(input) else { return Ok((input, None)) };
        let (rest, states) = self.conditional(rest)?;
        let (rest, directions) = many0(delimited(symbol("{"), direction, symbol("}"))).parse(skip(rest, "}")?)?;
        let kind = match (question, directions.contains(&Direction::Min), directions.contains(&Direction::Max)) {
            (Question::Threshold(_), ..) => "forall",
            (_, true, true) => "range",
            (_, true, false) => "min",
            (_, false, true) => "max",
            (_, false, false) => "state",
        };
        Ok((rest, Some((kind, states))))
    }
}
