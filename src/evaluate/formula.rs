//! Bounds on a state formula, in the states where they are wanted.

use bitvec::vec::BitVec;

use super::arithmetic::{self, ANY, UNDECIDED};
use crate::error::Error;
use crate::expression::ast::{Expr, Node, Op, Type};
use crate::expression::deep;
use crate::model::{Model, State};
use crate::progress::Progress;
use crate::property::{Direction, Query};
use crate::solve::{Bounds, Missing, Task};

pub enum Failure {
    Missing(Missing),
    Error(Error),
}

impl From<Missing> for Failure {
    fn from(missing: Missing) -> Self {
        Self::Missing(missing)
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

pub type Evaluated<T = Vec<Bounds>> = Result<T, Failure>;

/// The states in which a formula surely holds, and those in which it may.
#[derive(Clone)]
pub struct Holding {
    pub surely: BitVec,
    pub possibly: BitVec,
}

impl Holding {
    pub fn everywhere(states: usize) -> Self {
        Self { surely: BitVec::repeat(true, states), possibly: BitVec::repeat(true, states) }
    }

    pub fn not(self) -> Self {
        Self { surely: !self.possibly, possibly: !self.surely }
    }

    pub fn and(self, other: &Self) -> Self {
        Self { surely: self.surely & &other.surely, possibly: self.possibly & &other.possibly }
    }

    pub fn is_decided(&self) -> bool {
        self.surely == self.possibly
    }

    pub fn side(&self, is_upper: bool) -> &BitVec {
        if is_upper { &self.possibly } else { &self.surely }
    }
}

/// The most that any state earns of a reward structure.
#[derive(Clone, Copy)]
pub struct Pace {
    pub in_state: f64,
    /// In a step or a unit of time, with what its transitions earn.
    pub over_time: f64,
}

/// A state that is never left, and stands for all that were left out. Anything may hold there.
#[derive(Clone, Copy)]
pub struct Cut<'a> {
    pub state: State,
    /// For each reward structure, over the whole model.
    pub paces: &'a [Pace],
}

#[derive(Clone, Copy)]
pub struct Evaluator<'a> {
    pub model: &'a Model,
    pub query: &'a Query<'a>,
    /// The last state, if it was added for the mass that some rows lack. No formula is asked about it.
    pub void: Option<State>,
    pub cut: Option<Cut<'a>>,
    pub precision: f64,
    pub progress: &'a dyn Progress,
}

impl<'a> Evaluator<'a> {
    /// For the value of `expr` itself.
    pub fn task(&self, expr: &Expr, wanted: &'a [State]) -> Task<'a> {
        let is_answer = std::ptr::eq(expr, &self.query.body) && expr.of_type == Type::Real && wanted.len() == 1;
        Task { wanted, precision: self.precision, progress: self.progress, shows_bounds: is_answer }
    }

    /// All but the void.
    pub fn states(&self) -> Vec<State> {
        self.model.sparse.states().filter(|&state| Some(state) != self.void).collect()
    }

    pub fn values(&self, expr: &Expr, wanted: &[State]) -> Evaluated {
        let each =
            |value: &dyn Fn(State) -> f64| Ok(wanted.iter().map(|&state| Bounds::exactly(value(state))).collect());
        deep(|| match &expr.node {
            _ if wanted.is_empty() => Ok(Vec::new()),
            Node::Literal(value) => each(&|_| value.real()),
            Node::Variable(index) => each(&|state| self.model.variables[*index].values[state].into()),
            Node::Atom(index) => each(&|state| self.query.atoms[*index][state.index()].into()),
            // The only label that is no atom.
            Node::Label(_) => each(&|state| self.model.initial.binary_search(&state).is_ok().into()),
            Node::Apply(op) => self.apply(*op, expr, wanted),
            Node::Filter(kind) => Ok(vec![self.filter(kind, expr)?; wanted.len()]),
            Node::Probability(_) | Node::Steady(_) | Node::Reward { .. } | Node::Coalition(_) => {
                self.operator(expr, wanted)
            }
            Node::Paths(_) => Err(Missing("the path quantifiers E and A").into()),
            Node::Multi => Err(Missing("multi-objective properties").into()),
            _ => Err(Missing("this kind of formula").into()),
        })
    }

    /// A number that does not depend on the state.
    pub fn number(&self, expr: &Expr) -> Evaluated<f64> {
        match self.values(expr, &self.model.initial[..1])?[0].lower {
            number if number.is_nan() => Err(self.query.error(expr, "this is not a number").into()),
            number => Ok(number),
        }
    }

    pub fn holding(&self, expr: &Expr) -> Evaluated<Holding> {
        let mut holding = match expr.node {
            _ if expr.of_type == Type::Path => {
                return Err(Missing("LTL, where path formulas are nested or combined").into());
            }
            Node::Atom(index) => {
                Holding { surely: self.query.atoms[index].clone(), possibly: self.query.atoms[index].clone() }
            }
            _ => {
                let values = self.values(expr, &self.states())?;
                let surely = values.iter().map(|value| value.lower > 0.0).collect();
                Holding { surely, possibly: values.iter().map(|value| value.upper > 0.0).collect() }
            }
        };
        holding.surely.resize(self.model.sparse.state_count(), false);
        holding.possibly.resize(self.model.sparse.state_count(), false);
        if let Some(cut) = self.cut.filter(|_| !matches!(expr.node, Node::Label(_))) {
            holding.surely.set(cut.state.index(), false);
            holding.possibly.set(cut.state.index(), true);
        }
        Ok(holding)
    }

    fn apply(&self, op: Op, expr: &Expr, wanted: &[State]) -> Evaluated {
        let undefined = |cause| Failure::Error(self.query.error(expr, cause));
        let mut values = self.values(&expr.operands[0], wanted)?;
        if op == Op::If {
            let then = self.values_where(&expr.operands[1], wanted, |index| values[index] != Bounds::ZERO)?;
            let otherwise = self.values_where(&expr.operands[2], wanted, |index| values[index] != Bounds::ONE)?;
            return Ok((0..wanted.len()).map(|at| arithmetic::choose(values[at], then[at], otherwise[at])).collect());
        } else if expr.operands.len() == 1 {
            return values
                .into_iter()
                .map(|value| arithmetic::unary(op, expr.of_type, value).map_err(undefined))
                .collect();
        }
        let decisive = match op {
            Op::And | Op::Implies => Bounds::ZERO,
            Op::Or => Bounds::ONE,
            _ => Bounds::NONE,
        };
        for operand in &expr.operands[1..] {
            let others = self.values_where(operand, wanted, |index| values[index] != decisive)?;
            for (value, other) in values.iter_mut().zip(others) {
                *value = arithmetic::binary(op, expr.of_type, *value, other).map_err(undefined)?;
            }
        }
        Ok(values)
    }

    /// With 0 at the places where the value is not needed, since it may have none there.
    fn values_where(&self, expr: &Expr, wanted: &[State], is_needed: impl Fn(usize) -> bool) -> Evaluated {
        let places: Vec<usize> = (0..wanted.len()).filter(|&place| is_needed(place)).collect();
        let needed: Vec<State> = places.iter().map(|&place| wanted[place]).collect();
        let mut values = vec![Bounds::ZERO; wanted.len()];
        for (place, value) in places.into_iter().zip(self.values(expr, &needed)?) {
            values[place] = value;
        }
        Ok(values)
    }

    /// The values of a filter's property, each with whether its state is surely one of the filter's.
    pub fn filtered(&self, filter: &Expr) -> Evaluated<Vec<(Bounds, bool)>> {
        let holding = match filter.operands.get(1) {
            Some(states) => self.holding(states)?,
            None => Holding::everywhere(self.model.sparse.state_count()),
        };
        let states: Vec<State> =
            holding.possibly.iter_ones().map(State::new).filter(|&state| Some(state) != self.void).collect();
        let values = self.values(&filter.operands[0], &states)?;
        Ok(values.into_iter().zip(states).map(|(value, state)| (value, holding.surely[state.index()])).collect())
    }

    fn filter(&self, kind: &str, filter: &Expr) -> Evaluated<Bounds> {
        let values = self.filtered(filter)?;
        let unknown = if filter.of_type == Type::Bool { UNDECIDED } else { ANY };
        let sum = |term: &dyn Fn(Bounds) -> Bounds| {
            let terms = values
                .iter()
                .map(|&(value, is_sure)| if is_sure { term(value) } else { term(value).hull(Bounds::ZERO) });
            arithmetic::sum(terms)
        };
        Ok(match kind {
            "forall" => extreme(&values, Direction::Min).best(Bounds::ONE, Direction::Min),
            "exists" => extreme(&values, Direction::Max).best(Bounds::ZERO, Direction::Max),
            "count" | "sum" => sum(&|value| value),
            _ if values.is_empty() => return Err(self.query.error(filter, "no state satisfies this filter").into()),
            "min" => extreme(&values, Direction::Min),
            "max" => extreme(&values, Direction::Max),
            "avg" => arithmetic::divide(sum(&|value| value), sum(&|_| Bounds::ONE)),
            "first" | "state" | "print" | "printall" => {
                Some(values[0]).filter(|first| first.1).map_or(unknown, |first| first.0)
            }
            "range" => return Err(self.query.error(filter, "a range cannot be part of a formula").into()),
            _ => return Err(Missing("filters that report on single states").into()),
        })
    }
}

/// The least or greatest of some values, each of which surely counts or may count.
pub fn extreme(values: &[(Bounds, bool)], direction: Direction) -> Bounds {
    let neutral = Bounds::exactly(if direction == Direction::Min { f64::INFINITY } else { f64::NEG_INFINITY });
    let counted = |&(value, is_sure): &(Bounds, bool)| if is_sure { value } else { value.hull(neutral) };
    values.iter().map(counted).fold(neutral, |best, value| best.best(value, direction))
}
