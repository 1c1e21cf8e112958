//! Writes resolved expressions in PRISM's syntax. Every compound operand gets parentheses, so that no
//! reader's precedence matters.

use super::constants::spell;
use crate::arithmetic::shortest;
use crate::expression::ast::*;
use crate::expression::tokens::is_identifier;
use crate::model::{Label, Model};

pub struct Printer<'a> {
    pub model: &'a Model,
    /// What `Node::Label` refers to.
    pub labels: &'a [Label],
    /// The label of each atom.
    pub atoms: &'a [String],
    /// The indices of the reward structures that the reader will have.
    pub rewards: &'a [usize],
}

fn infix(op: Op) -> Option<&'static str> {
    INFIX.iter().find(|known| known.1 == op && function(op).is_none()).map(|known| known.0)
}

fn function(op: Op) -> Option<&'static str> {
    FUNCTIONS.iter().find(|known| known.1 == op).map(|known| known.0)
}

impl Printer<'_> {
    pub fn text(&self, expr: &Expr) -> String {
        let operand = |index: usize| self.operand(&expr.operands[index]);
        let list = || expr.operands.iter().map(|operand| self.text(operand)).collect::<Vec<_>>().join(", ");
        match &expr.node {
            Node::Literal(value) => self.literal(*value),
            Node::Name(name) | Node::Undefined(name) => name.clone(),
            Node::Variable(index) => self.model.known_variables().nth(*index).unwrap_or_default().0.into(),
            Node::Quoted(name) => format!("\"{name}\""),
            Node::Label(index) => format!("\"{}\"", self.labels[*index].name),
            Node::Atom(index) => format!("\"{}\"", self.atoms[*index]),
            Node::Apply(Op::Fail) => "undefined".into(),
            Node::Apply(Op::If) => format!("{} ? {} : {}", operand(0), operand(1), operand(2)),
            Node::Apply(op) => match (infix(*op), function(*op)) {
                (Some(symbol), _) => {
                    (0..expr.operands.len()).map(operand).collect::<Vec<_>>().join(&format!(" {symbol} "))
                }
                (_, Some(name)) => format!("{name}({})", list()),
                _ => format!("{}{}", if *op == Op::Not { "!" } else { "-" }, operand(0)),
            },
            Node::Temporal(letter, bound) | Node::Accumulate(letter, bound) => {
                self.temporal(format!("{letter}{}", self.bound(*bound, &expr.bounds)), expr)
            }
            Node::Limited(letter, limits) => {
                self.temporal(format!("{letter}^{{{}}}", self.limits(limits, &expr.bounds)), expr)
            }
            Node::Given => format!("{} || {}", self.text(&expr.operands[0]), self.text(&expr.operands[1])),
            Node::Probability(question) => format!("P{} [ {} ]", self.question(*question, expr), list()),
            Node::Steady(question) => format!("S{} [ {} ]", self.question(*question, expr), list()),
            Node::Reward { question, structure } => {
                format!("R{}{} [ {} ]", self.structure(structure), self.question(*question, expr), list())
            }
            Node::Until(Unreached::Total) => format!("Fc {}", operand(0)),
            Node::Until(Unreached::Zero) => format!("F0 {}", operand(0)),
            Node::Coalition(coalition) => format!("{} {}", super::coalition::spell(coalition), list()),
            Node::Multi => format!("multi({})", list()),
            Node::Paths(letter) => format!("{letter} [ {} ]", list()),
            Node::Filter(kind) => format!("filter({kind}, {})", list()),
        }
    }

    /// An exact number that no short decimal spells is written as a quotient of reals, which can be of any length.
    fn literal(&self, value: Value) -> String {
        let is_exact = self.model.is_exact() && value.of_type() == Type::Real;
        match is_exact.then(|| self.model.arithmetic.rational(value.real())).flatten() {
            Some(exact) if shortest(value.real()).as_ref() != Some(&exact) => {
                format!("({}.0 / {}.0)", exact.numerator(), exact.denominator())
            }
            _ => spell(value),
        }
    }

    fn temporal(&self, operator: String, expr: &Expr) -> String {
        let mut parts: Vec<String> = expr.operands.iter().map(|operand| self.operand(operand)).collect();
        parts.insert(parts.len() / 2, operator);
        parts.join(" ")
    }

    fn limits(&self, limits: &[(Counter, Bound)], mut ends: &[Expr]) -> String {
        let limit = |(counter, bound): &(Counter, Bound)| {
            let text = self.bound(*bound, ends);
            ends = &ends[1 + usize::from(*bound == Bound::Interval)..];
            match counter {
                Counter::Time => format!("time{text}"),
                Counter::Steps => format!("steps{text}"),
                Counter::Rewards(structure) => format!("rew{}{text}", self.structure(structure)),
            }
        };
        limits.iter().map(limit).collect::<Vec<_>>().join(",")
    }

    fn operand(&self, expr: &Expr) -> String {
        let text = self.text(expr);
        let is_closed = match expr.node {
            Node::Apply(op) => function(op).is_some(),
            Node::Temporal(..) | Node::Limited(..) | Node::Reward { .. } | Node::Coalition(_) => false,
            _ => !text.starts_with('-'),
        };
        if is_closed { text } else { format!("({text})") }
    }

    /// A function after `<=` needs parentheses, or PRISM takes its name for the whole bound.
    fn limit(&self, expr: &Expr) -> String {
        if expr.operands.is_empty() { self.operand(expr) } else { format!("({})", self.text(expr)) }
    }

    fn bound(&self, bound: Bound, limits: &[Expr]) -> String {
        match bound {
            Bound::None => String::new(),
            // After `=`, PRISM would take a name and a following parenthesis for a call.
            Bound::One(Op::Equal) if matches!(limits[0].node, Node::Undefined(_)) => {
                format!("=({})", self.text(&limits[0]))
            }
            Bound::One(op) => format!("{}{}", infix(op).unwrap_or_default(), self.limit(&limits[0])),
            Bound::Interval => format!("[{},{}]", self.text(&limits[0]), self.text(&limits[1])),
        }
    }

    fn question(&self, question: Question, operator: &Expr) -> String {
        match question {
            Question::Value(None) => "=?".into(),
            Question::Value(Some(direction)) => format!("{direction}=?"),
            Question::Uncertain(scheduler, nature) => format!("{scheduler}{nature}=?"),
            Question::Threshold(op) => self.bound(Bound::One(op), &operator.bounds),
        }
    }

    fn structure(&self, structure: &Structure) -> String {
        let index = match structure {
            Structure::Found(index) => *index,
            Structure::Named(name) => return format!("{{\"{name}\"}}"),
            _ => return String::new(),
        };
        match self.model.rewards[index].name.as_ref().filter(|name| is_identifier(name)) {
            Some(name) => format!("{{\"{name}\"}}"),
            None => format!("{{{}}}", self.rewards.iter().take_while(|&&kept| kept != index).count() + 1),
        }
    }
}
