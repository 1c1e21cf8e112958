//! Parses property files and expressions, with PRISM's precedence. The grammar is `grammar/properties.ebnf`.

use std::cell::Cell;

use nom::Parser;
use nom::branch::alt;
use nom::combinator::{opt, value};
use nom::multi::many0_count;
use nom::sequence::terminated;

use super::ast::*;
use super::tokens::*;

const MAX_NESTING: usize = 200;

type Outcome<T> = Result<T, (Position, String)>;

pub fn file(source: usize, text: &str) -> Outcome<Vec<Item>> {
    Grammar::run(source, text, |grammar, mut input| {
        let mut items = Vec::new();
        while !input.is_empty() {
            let (rest, item) = grammar.item(input)?;
            items.push(item);
            input = many0_count(symbol(";")).parse(rest)?.0;
        }
        Ok((input, items))
    })
}

/// `name=expression`, one or more, between commas.
pub fn assignments(source: usize, text: &str) -> Outcome<Vec<(String, Expr)>> {
    Grammar::run(source, text, |grammar, mut input| {
        let mut assignments = Vec::new();
        loop {
            let (rest, name) = require(input, "`name=value`", terminated(alt((name, quoted_word)), symbol("=")))?;
            let (rest, value) = grammar.conditional(rest)?;
            assignments.push((name.to_owned(), value));
            if rest.is_empty() {
                return Ok((rest, assignments));
            } else if rest.starts_with(':') {
                return fail(
                    rest,
                    "ranges are not supported; leave the constant undefined here and give PRISM the range",
                );
            }
            input = skip(rest, ",")?;
        }
    })
}

pub struct Grammar {
    source: usize,
    nesting: Cell<usize>,
}

impl Grammar {
    fn run<'a, T>(source: usize, text: &'a str, parse: impl FnOnce(&Self, &'a str) -> Parsed<'a, T>) -> Outcome<T> {
        let grammar = Self { source, nesting: Cell::new(0) };
        match space(text).and_then(|(input, ())| parse(&grammar, input)) {
            Ok((_, parsed)) => Ok(parsed),
            Err(nom::Err::Error(fault) | nom::Err::Failure(fault)) => {
                Err((grammar.at(fault.rest), fault.cause.unwrap_or("syntax error".into())))
            }
            Err(nom::Err::Incomplete(_)) => Err((grammar.at(""), "the text ends too early".into())),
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
        if expr.height > MAX_HEIGHT {
            return fail(start, format!("the expression is deeper than the limit of {MAX_HEIGHT} operators"));
        }
        Ok((rest, expr))
    }

    fn nested<'a>(&self, input: &'a str, parse: impl FnOnce() -> Parsed<'a, Expr>) -> Parsed<'a, Expr> {
        if self.nesting.get() == MAX_NESTING {
            return fail(input, format!("the nesting is deeper than the limit of {MAX_NESTING}"));
        }
        self.nesting.set(self.nesting.get() + 1);
        let parsed = parse();
        self.nesting.set(self.nesting.get() - 1);
        parsed
    }

    fn item<'a>(&self, input: &'a str) -> Parsed<'a, Item> {
        let of_type = alt((
            value(Type::Int, keyword("int")),
            value(Type::Real, keyword("double")),
            value(Type::Bool, keyword("bool")),
        ));
        let role = alt((
            (keyword("const"), opt(of_type)).map(|(_, of_type)| Role::Constant(of_type.unwrap_or(Type::Int))),
            value(Role::Label, keyword("label")),
            value(Role::Formula, keyword("formula")),
        ));
        let (start, Some(role)) = opt(role).parse(input)? else {
            let (start, name) = opt(terminated(quoted_word, symbol(":"))).parse(input)?;
            let (rest, body) = self.conditional(start)?;
            let lines = start[..start.len() - rest.len()].lines().map(|line| line.split("//").next().unwrap_or(""));
            let text = lines.flat_map(str::split_whitespace).collect::<Vec<_>>().join(" ");
            return Ok((rest, Item::Property(Property { name: name.map(str::to_owned), body, text })));
        };
        let (rest, name) = if role == Role::Label {
            require(start, "a name in quotes", quoted_word)?
        } else {
            require(start, "a name", name)?
        };
        let (rest, body) = match role {
            Role::Constant(_) if !rest.starts_with('=') => (rest, None),
            _ => self.conditional(skip(rest, "=")?).map(|(rest, body)| (rest, Some(body)))?,
        };
        Ok((rest, Item::Definition(Definition { role, name: name.into(), body, at: self.at(start) })))
    }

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
            let (rest, inner) = self.expression(rest)?;
            return Ok((skip(rest, ")")?, inner));
        }
        if let Some(operator) = self.operator(input) {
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
            name.map(|name| Node::Name(name.into())),
        ));
        require(input, "an expression", leaf.map(|node| Expr::leaf(node, self.at(input))))
    }

    /// `None` if the word before the parenthesis is a name that ends a bound, as in `F<=2*T (a | b)`.
    fn call<'a>(&self, input: &'a str, function: &'a str, rest: &'a str) -> Option<Parsed<'a, Expr>> {
        let (rest, function) =
            if function == "func" { terminated(word, symbol(",")).parse(rest).ok()? } else { (rest, function) };
        let Some(&(_, op, least, most)) = FUNCTIONS.iter().find(|known| known.0 == function) else {
            let what = if function == "multi" {
                "multi-objective properties, multi(...), are".into()
            } else {
                format!("the function {function} is")
            };
            let is_touching = input.strip_prefix(function).is_none_or(|after| after.starts_with('('));
            return (is_touching || function == "multi").then(|| fail(input, format!("{what} not supported")));
        };
        Some(self.arguments(rest).and_then(|(rest, operands)| match (least..=most).contains(&operands.len()) {
            true => self.node(input, rest, Node::Apply(op), operands, Vec::new()),
            false => fail(
                input,
                format!("{function} takes {}{least} argument(s)", if most > least { "at least " } else { "" }),
            ),
        }))
    }

    /// Expressions between commas, and the closing parenthesis.
    pub fn arguments<'a>(&self, mut input: &'a str) -> Parsed<'a, Vec<Expr>> {
        let mut arguments = Vec::new();
        loop {
            let (rest, argument) = self.expression(input)?;
            arguments.push(argument);
            let Ok((rest, _)) = symbol(",").parse(rest) else { return Ok((skip(rest, ")")?, arguments)) };
            input = rest;
        }
    }
}

/// One of these letters as a word of its own.
pub fn letter<'a>(letters: &str, input: &'a str) -> (&'a str, Option<char>) {
    match word(input) {
        Ok((rest, word)) if word.len() == 1 && letters.contains(word) => (rest, word.chars().next()),
        _ => (input, None),
    }
}

pub fn infix(input: &str) -> Option<(&str, Op, u8)> {
    let &(spelling, op, strength) =
        INFIX.iter().find(|known| input.starts_with(known.0) && !input.starts_with("<<"))?;
    Some((symbol(spelling).parse(input).ok()?.0, op, strength))
}
