//! Bounds on the value of a property in a model.
//!
//! An [`Evaluator`] gives each `formula` bounds in the states where it is wanted, with the `arithmetic` of intervals. It
//! turns the `operators` P, R and S, and their `paths`, into problems for `solve`.

pub mod arithmetic;
mod formula;
mod operators;
mod paths;

use self::formula::extreme;
pub use self::formula::{Cut, Evaluated, Evaluator, Failure, Pace};
use crate::error::Error;
use crate::expression::ast::{Node, Type};
use crate::property::Direction;
use crate::solve::Bounds;

/// The least and the greatest value in the initial states. A truth has the lesser twice.
#[derive(Clone, Copy, PartialEq)]
pub struct Extremes {
    pub least: Bounds,
    pub greatest: Bounds,
}

impl Extremes {
    pub fn width(&self) -> f64 {
        self.least.width().max(self.greatest.width())
    }

    pub fn meet(self, other: Self) -> Self {
        Self { least: self.least.meet(other.least), greatest: self.greatest.meet(other.greatest) }
    }
}

impl Evaluator<'_> {
    pub fn extremes(&self) -> Evaluated<Extremes> {
        let body = &self.query.body;
        let values = match &body.node {
            Node::Filter(kind) if kind == "range" => self.filtered(body)?,
            _ => self.values(body, &self.model.initial)?.into_iter().map(|value| (value, true)).collect(),
        };
        if values.is_empty() {
            return Err(self.query.error(body, "no state satisfies this filter").into());
        } else if !values.iter().all(|(value, _)| value.lower <= value.upper) {
            return Err(Error::internal("a lower bound came out above the upper one").into());
        }
        let least = extreme(&values, Direction::Min);
        Ok(Extremes {
            least,
            greatest: if body.of_type == Type::Bool { least } else { extreme(&values, Direction::Max) },
        })
    }
}
