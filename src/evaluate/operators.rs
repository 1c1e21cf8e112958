//! The operators P, S and R: their directions and thresholds, the long run, and rewards.

use bitvec::vec::BitVec;

use super::arithmetic::{self, UNDECIDED};
use super::formula::{Cut, Evaluated, Evaluator, Holding};
use crate::expression::ast::{Bound, Expr, Node, Op, Question, Structure, Type, Unreached};
use crate::model::{ModelType, State};
use crate::property::Direction;
use crate::solve::{Averaged, Bounded, Bounds, Missing, Span, Staying, Task, Unbounded};

/// What the scheduler wants, and what whoever picks from the intervals wants.
#[derive(Clone, Copy)]
pub struct Aims<'a> {
    pub scheduler: Direction,
    pub nature: Direction,
    /// The players of a game who want the opposite of the scheduler.
    pub opponents: &'a [bool],
}

impl<'a> Aims<'a> {
    fn both(direction: Direction, opponents: &'a [bool]) -> Self {
        Self { scheduler: direction, nature: direction, opponents }
    }

    pub fn opposite(self) -> Self {
        Self { scheduler: self.scheduler.opposite(), nature: self.nature.opposite(), ..self }
    }
}

/// Bounds from a method that is monotone in something not fully known. `solve` is told whether to take the greater.
pub fn from_both_sides(is_known: bool, task: Task, solve: impl Fn(bool, Task) -> Evaluated) -> Evaluated {
    if is_known {
        return solve(false, task);
    }
    let task = Task { precision: task.precision / 3.0, ..task.in_part() };
    let lower = solve(false, task)?;
    let upper = solve(true, task)?;
    Ok(lower.into_iter().zip(upper).map(|(lower, upper)| Bounds { lower: lower.lower, upper: upper.upper }).collect())
}

/// For a task that asks only which values are 0, the others become 1.
pub fn signs(mut values: Vec<Bounds>, task: Task) -> Vec<Bounds> {
    let positive = if task.is_stopped() { UNDECIDED } else { Bounds::ONE };
    for value in values.iter_mut().filter(|value| task.is_qualitative() && **value != Bounds::ZERO) {
        *value = positive;
    }
    values
}

impl Evaluator<'_> {
    pub fn operator(&self, expr: &Expr, wanted: &[State]) -> Evaluated {
        let task = self.task(expr, wanted);
        let (expr, opponents) = expr.with_opponents();
        let opponents = &opponents[..];
        let (Node::Probability(question) | Node::Steady(question) | Node::Reward { question, .. }) = expr.node else {
            unreachable!("only operators come here")
        };
        let kind = self.model.kind;
        let refuse = |cause: String| Err(self.query.error(expr, cause).into());
        let aims = match question {
            Question::Threshold(op) => return self.compare(expr, op, opponents, task),
            Question::Uncertain(scheduler, nature) => Aims { scheduler, nature, opponents },
            Question::Value(Some(_)) if kind == ModelType::Imdp => {
                return refuse("an IMDP needs two directions, as in Pmaxmin=?".into());
            }
            Question::Value(Some(direction)) => Aims::both(direction, opponents),
            Question::Value(None) if kind.is_chain() && !kind.has_intervals() => Aims::both(Direction::Max, opponents),
            Question::Value(None) => {
                return refuse(format!("an {kind} has no single value here; ask for min=? or max=?"));
            }
        };
        self.quantity(expr, aims, false, task)
    }

    /// The graph decides how a probability compares with 0, and with 1 by way of its complement.
    fn compare(&self, expr: &Expr, op: Op, opponents: &[bool], task: Task) -> Evaluated {
        let threshold = self.number(&expr.bounds[0])?;
        let is_probability = !matches!(expr.node, Node::Reward { .. });
        if is_probability && !(0.0..=1.0).contains(&threshold) {
            return Err(self.query.error(&expr.bounds[0], "a bound on a probability must lie between 0 and 1").into());
        }
        let aims = Aims::both(
            if matches!(op, Op::Greater | Op::AtLeast) { Direction::Min } else { Direction::Max },
            opponents,
        );
        let by_graph = Task { precision: f64::INFINITY, ..task };
        let values = match threshold {
            _ if self.model.kind.has_intervals() => self.quantity(expr, aims, false, task)?,
            0.0 => self.quantity(expr, aims, false, by_graph)?,
            1.0 if is_probability => {
                self.quantity(expr, aims.opposite(), true, by_graph)?.into_iter().map(Bounds::complement).collect()
            }
            _ => self.quantity(expr, aims, false, task)?,
        };
        let compare =
            |value| arithmetic::binary(op, Type::Bool, value, Bounds::exactly(threshold)).unwrap_or(UNDECIDED);
        Ok(values.into_iter().map(compare).collect())
    }

    fn quantity(&self, expr: &Expr, aims: Aims, is_negated: bool, task: Task) -> Evaluated {
        let operand = &expr.operands[0];
        match expr.node {
            Node::Probability(_) => self.probability(operand, aims, is_negated, task),
            _ if self.model.kind.has_intervals() => {
                Err(Missing("rewards and the long run in an interval model").into())
            }
            Node::Reward { structure: Structure::Found(index), .. } => self.reward(operand, index, aims, task),
            _ => {
                let holding = self.holding(operand)?;
                let holding = if is_negated { holding.not() } else { holding };
                let solve = |is_upper, task: Task| self.long_run(Averaged::Share(holding.side(is_upper)), aims, task);
                from_both_sides(holding.is_decided(), task, solve)
            }
        }
    }

    fn long_run(&self, averaged: Averaged, aims: Aims, task: Task) -> Evaluated {
        let problem = Unbounded {
            model: self.model,
            open: &self.all_states(),
            worth: &|_| Bounds::ZERO,
            rewards: None,
            staying: Staying::Average(averaged),
            direction: aims.scheduler,
            is_probability: matches!(averaged, Averaged::Share(_)),
        };
        Ok(signs(problem.solve_against(aims.opponents, task)?, task))
    }

    fn all_states(&self) -> BitVec {
        BitVec::repeat(true, self.model.sparse.state_count())
    }

    fn reward(&self, path: &Expr, structure: usize, aims: Aims, task: Task) -> Evaluated {
        let model = self.model;
        let direction = aims.scheduler;
        let rewards = &model.rewards[structure];
        let until = |open: &BitVec, staying, task: Task| {
            let worth = &|_| Bounds::ZERO;
            let problem =
                Unbounded { model, open, worth, rewards: Some(rewards), staying, direction, is_probability: false };
            match path.node {
                Node::Until(Unreached::Zero) => Ok(problem.solve_with_forfeit(aims.opponents, task)?),
                _ => Ok(signs(problem.solve_against(aims.opponents, task)?, task)),
            }
        };
        match path.node {
            Node::Accumulate(letter, Bound::One(_)) => {
                let span = self.span(&path.bounds[0], !model.kind.is_continuous())?;
                self.reward_within(span, letter == 'I', structure, aims, task)
            }
            _ if self.cut.is_some() => Err(Missing("rewards without a bound, once states are left out").into()),
            Node::Temporal('F', Bound::None) => {
                let short_of_goal: Holding = self.holding(&path.operands[0])?.not();
                let solve =
                    |is_upper, task: Task| until(short_of_goal.side(is_upper), Staying::Worth(Bounds::INFINITE), task);
                from_both_sides(short_of_goal.is_decided(), task, solve)
            }
            Node::Until(unreached) => {
                let short_of_goal: Holding = self.holding(&path.operands[0])?.not();
                if unreached == Unreached::Zero && !short_of_goal.is_decided() {
                    return Ok(vec![Bounds::up_to(f64::INFINITY); task.wanted.len()]);
                }
                let solve = |is_upper, task: Task| until(short_of_goal.side(is_upper), Staying::Total, task);
                from_both_sides(short_of_goal.is_decided(), task, solve)
            }
            Node::Accumulate('C', Bound::None) => until(&self.all_states(), Staying::Total, task),
            Node::Accumulate('S', _) => self.long_run(Averaged::Rewards(rewards), aims, task),
            _ => Err(Missing("rewards along a path formula other than F").into()),
        }
    }

    /// The reward at the end of a span, or else that over all of it.
    fn reward_within(
        &self,
        span: Span,
        is_at_end: bool,
        structure: usize,
        Aims { scheduler: direction, opponents, .. }: Aims,
        task: Task,
    ) -> Evaluated {
        let model = self.model;
        let rewards = &model.rewards[structure];
        let mut open = self.all_states();
        let mut at_cut = 0.0;
        if let Some(Cut { state, paces }) = self.cut {
            open.set(state.index(), false);
            at_cut = match span {
                _ if is_at_end => paces[structure].in_state,
                Span::Steps(steps) => paces[structure].over_time * steps as f64,
                Span::Time(time) => paces[structure].over_time * time,
            };
        }
        if !at_cut.is_finite() {
            return Err(Missing("rewards that have no known limit, once states are left out").into());
        }
        from_both_sides(at_cut == 0.0, task, |is_upper, task| {
            let worth = &|state: State| match open[state.index()] {
                true if is_at_end => rewards.of_state(state),
                false if is_upper => at_cut,
                _ => 0.0,
            };
            let problem =
                Bounded { model, open: &open, worth, rewards: (!is_at_end).then_some(rewards), direction, span };
            Ok(signs(problem.solve_against(opponents, task)?, task))
        })
    }
}
