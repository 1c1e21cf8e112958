//! Parses what only properties have: the operators P, R, S, E and A, `multi`, and filters.

use nom::Parser;
use nom::branch::alt;
use nom::character::complete::{char, one_of};
use nom::combinator::{opt, peek, value};
use nom::multi::many0;
use nom::sequence::{delimited, preceded, terminated};

use super::coalition;
use super::paths::letter;
use crate::error::ErrorKind;
use crate::expression::ast::{Bound, Coalition, Direction, Expr, Node, Op, Question, Structure, Unreached};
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

/// The letters of an operator, and the directions that are joined to them.
fn with_directions(head: &str) -> Option<(&str, Question)> {
    let (letters, joined) =
        head.split_at(head.find("min").into_iter().chain(head.find("max")).min().unwrap_or(head.len()));
    Some((letters, directions(joined)?))
}

/// Whether a question follows. Storm's operators are no keywords, and `T` is a common name for a constant.
fn asks(input: &str) -> bool {
    let threshold = (one_of("<>"), opt(char('=')), space, number.map(drop).or(name.map(drop)), symbol("["));
    preceded(opt(direction), (symbol("="), symbol("?")).map(drop).or(threshold.map(drop))).parse(input).is_ok()
}

/// False for a model's own `R` or `P`, as in `F R=1`.
fn may_be_an_operator(rest: &str) -> bool {
    let is_open = rest.find(['[', ']', ';']).is_some_and(|position| rest[position..].starts_with('['));
    is_open || rest.starts_with(['{', '(']) || asks(rest)
}

/// The comparison that holds where this one does not.
fn opposite(op: Op) -> Op {
    match op {
        Op::Less => Op::AtLeast,
        Op::AtMost => Op::Greater,
        Op::Greater => Op::AtMost,
        _ => Op::Less,
    }
}

impl Grammar {
    /// `None` if no operator starts here.
    pub fn operator<'a>(&self, input: &'a str) -> Option<Parsed<'a, Expr>> {
        if input.starts_with("<<") || input.starts_with("[[") {
            return Some(self.played(input));
        }
        let (rest, head) = word(input).ok()?;
        if head == "multi" && rest.starts_with('(') {
            return Some(self.multi(input, rest));
        } else if head.len() == 1 && !may_be_an_operator(rest) {
            return None;
        }
        let (letters, joined) = with_directions(head)?;
        if matches!(letters, "P" | "R") || head == "S" || matches!(letters, "S" | "T" | "LRA") && asks(rest) {
            return Some(self.quantity(input, rest, (letters, joined), None));
        }
        Some(match head.split_at(1) {
            ("E" | "A", "") => self.paths(input, rest),
            ("f", "ilter") => self.filter(input, rest),
            _ => return None,
        })
    }

    /// A coalition with its operator.
    fn played<'a>(&self, input: &'a str) -> Parsed<'a, Expr> {
        let (start, coalition) = coalition::parse(input)?;
        match word(start).ok().and_then(|(rest, head)| Some((rest, with_directions(head)?))) {
            Some((rest, head @ ("P" | "R", _))) => self.quantity(input, rest, head, Some(coalition)),
            _ => expected(start, "a P or R operator"),
        }
    }

    fn multi<'a>(&self, input: &'a str, rest: &'a str) -> Parsed<'a, Expr> {
        let (rest, mut operands) = self.arguments(skip(rest, "(")?)?;
        for operand in &mut operands {
            // Here a threshold asks for some scheduler anyway, so a direction before it says nothing.
            if operand.node == Node::Apply(Op::Not) && operand.at.remaining == operand.operands[0].at.remaining {
                *operand = operand.operands.remove(0);
                if let Node::Probability(question) | Node::Steady(question) | Node::Reward { question, .. } =
                    &mut operand.node
                    && let Question::Threshold(op) = question
                {
                    *op = opposite(*op);
                }
            }
            if !operand.node.is_operator() && !matches!(operand.node, Node::Coalition(_)) {
                return fail(input, "multi(...) takes P, R and S operators");
            }
        }
        self.node(input, rest, Node::Multi, operands, Vec::new())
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
    fn quantity<'a>(
        &self,
        input: &'a str,
        rest: &'a str,
        (letters, joined): (&str, Question),
        coalition: Option<Coalition>,
    ) -> Parsed<'a, Expr> {
        if rest.starts_with('(') {
            return fail_as(ErrorKind::Unsupported, rest, "operator modifiers, as in P(modifier), are not supported");
        }
        let (rest, (structure, position)) = match (letters, delimited(symbol("["), word, symbol("]")).parse(rest)) {
            ("R", Ok((rest, "exp"))) => self.structure(rest)?,
            ("R", Ok((_, "var"))) => {
                return fail_as(ErrorKind::Unsupported, rest, "variances, as in R[var], are not supported");
            }
            ("R", _) => self.structure(rest)?,
            _ => (rest, (Structure::Time, None)),
        };
        let has_direction = joined != Question::Value(None) || direction(rest).is_ok();
        let (rest, (question, threshold, is_negated)) = self.question(rest, joined)?;
        if coalition.is_some() && threshold.is_some() && has_direction {
            return fail(input, "a coalition works towards its bound, so leave out min or max");
        }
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
        let operator = match coalition {
            Some(coalition) => self.node(input, rest, Node::Coalition(coalition), vec![operator], Vec::new())?.1,
            None => operator,
        };
        let operator = match is_negated {
            true => self.node(input, rest, Node::Apply(Op::Not), vec![operator], Vec::new())?.1,
            false => operator,
        };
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
            rest if rest.starts_with('/') => {
                fail_as(ErrorKind::Unsupported, rest, "ratios of rewards, as in R{\"a\"}/{\"b\"}, are not supported")
            }
            rest => Ok((rest, structure)),
        }
    }

    /// With its threshold, and whether the operator is to be negated. PRISM's `P>=p` is about the least value, so
    /// Storm's `Pmax>=p` is `!P<p`.
    fn question<'a>(&self, input: &'a str, joined: Question) -> Parsed<'a, (Question, Option<Expr>, bool)> {
        let mut rest = input;
        let mut question = joined;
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
        match (infix(rest), question) {
            (Some((rest, op @ (Op::Less | Op::AtMost | Op::Greater | Op::AtLeast), _)), Question::Value(direction)) => {
                let (rest, threshold) = self.conditional(rest)?;
                let usual = if matches!(op, Op::Less | Op::AtMost) { Direction::Max } else { Direction::Min };
                let is_negated = direction.is_some_and(|direction| direction != usual);
                Ok((
                    rest,
                    (Question::Threshold(if is_negated { opposite(op) } else { op }), Some(threshold), is_negated),
                ))
            }
            _ => {
                let what = if matches!(question, Question::Value(_)) { "`=?` or a bound like `>=0.5`" } else { "`=?`" };
                Ok((require(rest, what, (symbol("="), symbol("?")))?.0, (question, None, false)))
            }
        }
    }

    fn reward_path<'a>(&self, input: &'a str) -> Parsed<'a, Expr> {
        if let Ok((rest, _)) = terminated(keyword("LRA"), peek(one_of("]{"))).parse(input) {
            return self.node(input, rest, Node::Accumulate('S', Bound::None), Vec::new(), Vec::new());
        }
        let mut until = value(Unreached::Total, keyword("Fc")).or(value(Unreached::Zero, keyword("F0")));
        if let Ok((rest, unreached)) = until.parse(input) {
            let (rest, goal) = self.conditional(rest)?;
            return self.node(input, rest, Node::Until(unreached), vec![goal], Vec::new());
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
