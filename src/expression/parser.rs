//! Parses expressions, with PRISM's precedence. The grammar is `grammar/expression.ebnf`.

use std::cell::Cell;

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{value, verify};
use nom::multi::separated_list1;
use nom::sequence::terminated;

use super::ast::*;
use super::text::{Position, Text};
use super::tokens::*;
use crate::error::{Error, ErrorKind};

pub type Outcome<T> = Result<T, Malformed>;

/// Why a text could not be parsed.
#[derive(Debug, Clone)]
pub struct Malformed {
    pub at: Position,
    cause: String,
    kind: ErrorKind,
}

impl Malformed {
    pub fn error(&self, text: &Text) -> Error {
        text.error(self.at, &self.cause).with_kind(self.kind)
    }
}

/// Storm's functions on truth values, each with how the number of those that hold compares with 1.
const COUNTING: [(&str, Op); 3] =
    [("atLeastOneOf", Op::AtLeast), ("atMostOneOf", Op::AtMost), ("exactlyOneOf", Op::Equal)];

/// What a language adds to the plain expressions.
pub struct Dialect {
    /// What may stand between parentheses.
    pub enclosed: for<'a> fn(&Grammar, &'a str) -> Parsed<'a, Expr>,
    /// An operand of the language's own, or `None` if none starts here.
    pub operand: for<'a> fn(&Grammar, &'a str) -> Option<Parsed<'a, Expr>>,
    /// Whether a word can be a name.
    pub is_name: fn(&str) -> bool,
    pub max_nesting: usize,
    pub max_height: usize,
}

/// `name=expression`, one or more, between commas. A range has several expressions, between colons.
pub fn assignments(dialect: &'static Dialect, source: usize, text: &str) -> Outcome<Vec<(String, Vec<Expr>)>> {
    Grammar::run(dialect, source, text, |grammar, mut input| {
        let mut assignments = Vec::new();
        loop {
            let name = terminated(alt((verify(word, is_name_in_models), name, quoted_word)), symbol("="));
            let (rest, name) = require(input, "`name=value`", name)?;
            let (rest, parts) = separated_list1(symbol(":"), |input| grammar.conditional(input)).parse(rest)?;
            assignments.push((name.to_owned(), parts));
            if rest.is_empty() {
                return Ok((rest, assignments));
            }
            input = skip(rest, ",")?;
        }
    })
}

pub struct Grammar {
    dialect: &'static Dialect,
    source: usize,
    nesting: Cell<usize>,
}

impl Grammar {
    pub fn run<'a, T>(
        dialect: &'static Dialect,
        source: usize,
        text: &'a str,
        parse: impl FnOnce(&Self, &'a str) -> Parsed<'a, T>,
    ) -> Outcome<T> {
        let grammar = Self { dialect, source, nesting: Cell::new(0) };
        match space(text).and_then(|(input, ())| parse(&grammar, input)) {
            Ok((_, parsed)) => Ok(parsed),
            Err(error) => Err(grammar.malformed(error)),
        }
    }

    pub fn malformed(&self, error: nom::Err<Fault>) -> Malformed {
        match error {
            nom::Err::Error(Fault { rest, cause, kind }) | nom::Err::Failure(Fault { rest, cause, kind }) => {
                Malformed { at: self.at(rest), cause: cause.unwrap_or("syntax error".into()), kind }
            }
            nom::Err::Incomplete(_) => {
                Malformed { at: self.at(""), cause: "the text ends too early".into(), kind: ErrorKind::Invalid }
            }
        }
    }

    pub fn at(&self, rest: &str) -> Position {
        Position { source: self.source, remaining: rest.len() }
    }

    /// A node that spans from `start` to `rest`.
    pub fn node<'a>(
        &self,
        start: &'a str,
        rest: &'a str,
        node: Node,
        operands: Vec<Expr>,
        bounds: Vec<Expr>,
    ) -> Parsed<'a, Expr> {
        let expr = Expr::new(node, operands, bounds, self.at(start));
        let limit = self.dialect.max_height;
        if expr.height > limit {
            return fail_as(
                ErrorKind::TooLarge,
                start,
                format!("the expression is deeper than the limit of {limit} operators"),
            );
        }
        Ok((rest, expr))
    }

    pub fn nested<'a>(&self, input: &'a str, parse: impl FnOnce() -> Parsed<'a, Expr>) -> Parsed<'a, Expr> {
        let limit = self.dialect.max_nesting;
        if self.nesting.get() == limit {
            return fail_as(ErrorKind::TooLarge, input, format!("the nesting is deeper than the limit of {limit}"));
        }
        self.nesting.set(self.nesting.get() + 1);
        let parsed = super::deep(parse);
        self.nesting.set(self.nesting.get() - 1);
        parsed
    }

    pub fn conditional<'a>(&self, input: &'a str) -> Parsed<'a, Expr> {
        let (after_condition, condition) = self.binary(input, 0)?;
        let Ok((rest, _)) = symbol("?").parse(after_condition) else { return Ok((after_condition, condition)) };
        let (rest, then) = self.binary(rest, 0)?;
        let rest = skip(rest, ":")?;
        let (rest, otherwise) = self.nested(rest, || self.conditional(rest))?;
        self.node(after_condition, rest, Node::Apply(Op::If), vec![condition, then, otherwise], Vec::new())
    }

    /// Precedence climbing: takes the operators that bind at least this strongly.
    fn binary<'a>(&self, input: &'a str, least: u8) -> Parsed<'a, Expr> {
        self.nested(input, || {
            let (mut input, mut left) = self.prefixed(input, least)?;
            while let Some((rest, op, strength)) = infix(input).filter(|&(_, _, strength)| strength >= least) {
                let (rest, right) = self.binary(rest, strength + u8::from(!matches!(op, Op::Implies | Op::Power)))?;
                // Long lists of alternatives are common, so they make one node and not a deep tree.
                if matches!(op, Op::And | Op::Or) && left.node == Node::Apply(op) && right.height < left.height {
                    left.operands.push(right);
                } else {
                    left = self.node(input, rest, Node::Apply(op), vec![left, right], Vec::new())?.1;
                }
                input = rest;
            }
            Ok((input, left))
        })
    }

    fn prefixed<'a>(&self, input: &'a str, least: u8) -> Parsed<'a, Expr> {
        let mut prefix =
            alt((value((Op::Not, NOT_STRENGTH), symbol("!")), value((Op::Negate, NEGATE_STRENGTH), symbol("-"))));
        let Ok((rest, (op, strength))) = prefix.parse(input) else { return self.basic(input) };
        let (rest, operand) = self.binary(rest, strength.max(least))?;
        self.node(input, rest, Node::Apply(op), vec![operand], Vec::new())
    }

    fn basic<'a>(&self, input: &'a str) -> Parsed<'a, Expr> {
        if let Ok((rest, _)) = symbol("(").parse(input) {
            let (rest, inner) = (self.dialect.enclosed)(self, rest)?;
            return Ok((skip(rest, ")")?, inner));
        }
        if let Some(operator) = (self.dialect.operand)(self, input) {
            return operator;
        }
        if let Ok((rest, (function, _))) = (word, symbol("(")).parse(input)
            && let Some(call) = self.call(input, function, rest)
        {
            return call;
        }
        let leaf = alt((
            number.map(Node::Literal),
            value(Node::Literal(Value::Bool(true)), keyword("true")),
            value(Node::Literal(Value::Bool(false)), keyword("false")),
            quoted.map(|name| Node::Quoted(name.into())),
            verify(word, self.dialect.is_name).map(|name| Node::Name(name.into())),
        ));
        require(input, "an expression", leaf.map(|node| Expr::leaf(node, self.at(input))))
    }

    /// `None` if the word before the parenthesis is a name that ends a bound, as in `F<=2*T (a | b)`.
    fn call<'a>(&self, input: &'a str, function: &'a str, rest: &'a str) -> Option<Parsed<'a, Expr>> {
        let (rest, function) =
            if function == "func" { terminated(word, symbol(",")).parse(rest).ok()? } else { (rest, function) };
        if let Some(&(_, op)) = COUNTING.iter().find(|known| known.0 == function) {
            return Some(self.counting(input, op, rest));
        }
        let Some(&(_, op, least, most)) = FUNCTIONS.iter().find(|known| known.0 == function) else {
            let is_touching = input.strip_prefix(function).is_none_or(|after| after.starts_with('('));
            return is_touching
                .then(|| fail_as(ErrorKind::Unsupported, input, format!("the function {function} is not supported")));
        };
        Some(self.arguments(rest).and_then(|(rest, operands)| match (least..=most).contains(&operands.len()) {
            true => self.node(input, rest, Node::Apply(op), operands, Vec::new()),
            false => fail(input, format!("{function} takes {least} argument(s)")),
        }))
    }

    /// Compares the number of operands that hold with 1.
    fn counting<'a>(&self, input: &'a str, op: Op, rest: &'a str) -> Parsed<'a, Expr> {
        let (rest, conditions) = self.arguments(rest)?;
        let number = |number| Expr::leaf(Node::Literal(Value::Int(number)), self.at(input));
        let apply = |op, operands| Ok(self.node(input, rest, Node::Apply(op), operands, Vec::new())?.1);
        let mut terms = vec![number(0)];
        for condition in conditions {
            terms.push(apply(Op::If, vec![condition, number(1), number(0)])?);
        }
        apply(op, vec![apply(Op::Plus, terms)?, number(1)]).map(|expr| (rest, expr))
    }

    /// Expressions between commas, and the closing parenthesis.
    pub fn arguments<'a>(&self, mut input: &'a str) -> Parsed<'a, Vec<Expr>> {
        let mut arguments = Vec::new();
        loop {
            let (rest, argument) = (self.dialect.enclosed)(self, input)?;
            arguments.push(argument);
            let Ok((rest, _)) = symbol(",").parse(rest) else { return Ok((skip(rest, ")")?, arguments)) };
            input = rest;
        }
    }
}

pub fn infix(input: &str) -> Option<(&str, Op, u8)> {
    // To Storm, `||` before an `F` is a condition, and anywhere else it is `|`.
    if let Ok((rest, _)) = symbol("||").parse(input) {
        let is_condition = keyword("F").parse(rest.trim_start_matches(['(', ' '])).is_ok();
        return if is_condition { None } else { Some((rest, Op::Or, infix("|")?.2)) };
    }
    if input.starts_with("<<") || input.starts_with("->") {
        return None;
    }
    let first = input.as_bytes().first()?;
    let &(spelling, op, strength) =
        INFIX.iter().find(|known| known.0.as_bytes()[0] == *first && input.starts_with(known.0))?;
    Some((symbol(spelling).parse(input).ok()?.0, op, strength))
}
