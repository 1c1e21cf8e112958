//! The probability of a path formula.
//!
//! Every form is an until, or the negation of one. A negation is solved as it stands, with the worths of the ends
//! swapped, and not as one minus a probability. So a small value keeps its digits either way.

use bitvec::vec::BitVec;

use super::formula::{Evaluated, Evaluator, Holding};
use super::operators::{Aims, from_both_sides, signs};
use crate::expression::ast::{Bound, Counter, Expr, Node, Op, Structure, Type};
use crate::model::{Model, State};
use crate::solve::{Bounded, Bounds, Limit, Missing, Robust, Span, Staying, Task, Unbounded, Unfolded};

const LTL: Missing = Missing("LTL, where path formulas are nested or combined");

/// When the goal counts.
enum Window<'a> {
    Never,
    /// After a first span, for another or for ever.
    Between(Option<Span>, Option<Span>),
    Limits(Vec<Limit<'a>>),
}

#[derive(Clone, Copy)]
struct Until<'a> {
    through: &'a BitVec,
    goal: &'a BitVec,
    is_negated: bool,
    aims: Aims<'a>,
}

impl Until<'_> {
    fn open(&self) -> BitVec {
        !self.goal.clone() & self.through
    }

    fn worth(&self, is_reached: bool) -> f64 {
        (is_reached != self.is_negated).into()
    }
}

impl Evaluator<'_> {
    pub fn probability(&self, path: &Expr, aims: Aims, is_negated: bool, task: Task) -> Evaluated {
        let letter = match path.node {
            _ if path.of_type == Type::Bool => {
                let values = self.values(path, task.wanted)?;
                return Ok(if is_negated { values.into_iter().map(Bounds::complement).collect() } else { values });
            }
            Node::Apply(Op::Not) => return self.probability(&path.operands[0], aims, !is_negated, task),
            Node::Temporal('X', Bound::None) => return self.next(&path.operands[0], aims, is_negated, task),
            Node::Temporal(letter, _) | Node::Limited(letter, _) if letter != 'X' => letter,
            Node::Given => return Err(Missing("conditional probabilities").into()),
            _ => return Err(LTL.into()),
        };
        if path.operands.iter().any(|operand| operand.of_type == Type::Path) {
            return Err(LTL.into());
        }
        let window = self.window(path)?;
        let operand = |index: usize| self.holding(&path.operands[index]);
        let everywhere = || Holding::everywhere(self.model.sparse.state_count());
        let (through, mut goal) = match letter {
            'F' => (everywhere(), operand(0)?),
            'G' => (everywhere(), operand(0)?.not()),
            'U' => (operand(0)?, operand(1)?),
            'R' => (operand(0)?.not(), operand(1)?.not()),
            _ => {
                let unreleased = operand(1)?.not();
                (unreleased.clone(), operand(0)?.not().and(&unreleased))
            }
        };
        if let Some(void) = self.void {
            goal.surely.set(void.index(), false);
            goal.possibly.set(void.index(), false);
        }
        let is_negated = is_negated != "GRW".contains(letter);
        from_both_sides(through.is_decided() && goal.is_decided(), task, |is_upper, task| {
            let side = is_upper != is_negated;
            self.until(Until { through: through.side(side), goal: goal.side(side), is_negated, aims }, &window, task)
        })
    }

    fn next(&self, operand: &Expr, aims: Aims, is_negated: bool, task: Task) -> Evaluated {
        if self.model.kind.has_intervals() {
            return Err(Missing("X in an interval model").into());
        }
        let holding = self.holding(operand)?;
        let holding = if is_negated { holding.not() } else { holding };
        let open = BitVec::repeat(true, holding.surely.len());
        from_both_sides(holding.is_decided(), task, |is_upper, task| {
            let worth = |state: State| holding.side(is_upper)[state.index()].into();
            self.bounded(&open, &worth, Span::Steps(1), aims, task)
        })
    }

    fn bounded(
        &self,
        open: &BitVec,
        worth: &(dyn Fn(State) -> f64 + Sync),
        span: Span,
        aims: Aims,
        task: Task,
    ) -> Evaluated {
        let problem = Bounded { model: self.model, open, worth, rewards: None, direction: aims.scheduler, span };
        Ok(signs(problem.solve_against(aims.opponents, task)?, task))
    }

    fn until(&self, until: Until, window: &Window, task: Task) -> Evaluated {
        match *window {
            Window::Never => Ok(vec![Bounds::exactly(until.worth(false)); task.wanted.len()]),
            Window::Between(None, length) => self.reach(until, length, task),
            _ if self.model.kind.has_intervals() => {
                Err(Missing("lower bounds and bounds on rewards in an interval model").into())
            }
            Window::Between(Some(wait), length) => self.reach_after(until, wait, length, task),
            Window::Limits(_) if until.aims.opponents.contains(&true) => {
                Err(Missing("bounds on rewards in a game").into())
            }
            Window::Limits(ref limits) => {
                let Some(unfolded) = Unfolded::new(self.model, until.through, until.goal, limits, task)? else {
                    return Ok(vec![Bounds::up_to(1.0); task.wanted.len()]);
                };
                let task = Task { wanted: &unfolded.starts, ..task };
                ever(&unfolded.model, &unfolded.open, &|state| state == Unfolded::GOAL, until, task)
            }
        }
    }

    fn reach(&self, until: Until, length: Option<Span>, task: Task) -> Evaluated {
        let open = until.open();
        let is_goal = |state: State| until.goal[state.index()];
        if self.model.kind.has_intervals() {
            let Aims { scheduler, nature, .. } = if until.is_negated { until.aims.opposite() } else { until.aims };
            let problem = Robust { sparse: &self.model.sparse, open: &open, goal: until.goal, scheduler, nature };
            let values =
                if let Some(Span::Steps(steps)) = length { problem.within(steps, task) } else { problem.ever(task) };
            return Ok(if until.is_negated { values.into_iter().map(Bounds::complement).collect() } else { values });
        }
        match length {
            Some(span) => self.bounded(&open, &|state| until.worth(is_goal(state)), span, until.aims, task),
            None => ever(self.model, &open, &is_goal, until, task),
        }
    }

    /// The path must stay within the constraint while it waits. In discrete time, that ends a step before the window.
    fn reach_after(&self, until: Until, wait: Span, length: Option<Span>, task: Task) -> Evaluated {
        let all: Vec<State> = self.model.sparse.states().collect();
        let part = Task { precision: task.precision / 4.0, ..task.in_part() };
        let later = self.reach(until, length, Task { wanted: &all, ..part })?;
        let carry = |later: &[Bounds], open: &BitVec, span, task: Task| {
            from_both_sides(later.iter().all(|value| value.lower == value.upper), task, |is_upper, task| {
                let side = |value: Bounds| if is_upper { value.upper } else { value.lower };
                let worth = |state: State| if open[state.index()] { side(later[state]) } else { until.worth(false) };
                self.bounded(open, &worth, span, until.aims, task)
            })
        };
        let Span::Steps(steps) = wait else { return carry(&later, until.through, wait, task) };
        let before = carry(&later, &BitVec::repeat(true, all.len()), Span::Steps(1), Task { wanted: &all, ..part })?;
        carry(&before, until.through, Span::Steps(steps - 1), task)
    }

    /// A bound as a number of steps, or as a time.
    pub fn span(&self, bound: &Expr, counts_steps: bool) -> Evaluated<Span> {
        let number = self.number(bound)?;
        match () {
            () if number < 0.0 || number.is_infinite() => {
                Err(self.query.error(bound, "a bound must be finite, and not negative").into())
            }
            () if !counts_steps => Ok(Span::Time(number)),
            () if number.fract() != 0.0 => {
                Err(self.query.error(bound, "a bound on steps must be a whole number").into())
            }
            () => Ok(Span::Steps(number as u64)),
        }
    }

    fn window(&self, path: &Expr) -> Evaluated<Window<'_>> {
        let counts_steps = !self.model.kind.is_continuous();
        let bound = match &path.node {
            Node::Limited(_, limits) => return self.limits(limits, &path.bounds).map(Window::Limits),
            Node::Temporal(_, bound) => *bound,
            _ => Bound::None,
        };
        let end = |index: usize| -> Evaluated<f64> {
            let bound = &path.bounds[index];
            match self.number(bound)? {
                f64::INFINITY if !counts_steps && index + 1 == path.bounds.len() => Ok(f64::INFINITY),
                number => self.span(bound, counts_steps).map(|_| number),
            }
        };
        let step = f64::from(counts_steps);
        let [from, to] = match bound {
            Bound::None => [0.0, f64::INFINITY],
            Bound::One(Op::Less) if end(0)? == 0.0 => return Ok(Window::Never),
            Bound::One(Op::Less) => [0.0, end(0)? - step],
            Bound::One(Op::AtMost) => [0.0, end(0)?],
            Bound::One(Op::AtLeast) => [end(0)?, f64::INFINITY],
            Bound::One(Op::Greater) if end(0)? + step == 0.0 => {
                return Ok(Window::Between(Some(Span::Time(0.0)), None));
            }
            Bound::One(Op::Greater) => [end(0)? + step, f64::INFINITY],
            Bound::One(_) => [end(0)?, end(0)?],
            Bound::Interval => [end(0)?, end(1)?],
        };
        let span = |length: f64| if counts_steps { Span::Steps(length as u64) } else { Span::Time(length) };
        if from > to || from.is_infinite() {
            return Ok(Window::Never);
        }
        Ok(Window::Between((from > 0.0).then(|| span(from)), to.is_finite().then(|| span(to - from))))
    }

    fn limits(&self, limits: &[(Counter, Bound)], ends: &[Expr]) -> Evaluated<Vec<Limit<'_>>> {
        let mut ends = ends.iter();
        let limit = |(counter, bound): &(Counter, Bound)| {
            let rewards = match counter {
                Counter::Rewards(Structure::Found(index)) => Some(&self.model.rewards[*index]),
                Counter::Time if self.model.kind.is_continuous() => {
                    return Err(Missing("a bound on continuous time together with other bounds").into());
                }
                _ => None,
            };
            let ops = if let Bound::One(op) = *bound { vec![op] } else { vec![Op::AtLeast, Op::AtMost] };
            let comparisons = ops.into_iter().zip(&mut ends).map(|(op, end)| Ok((op, self.number(end)?)));
            Ok(Limit { rewards, comparisons: comparisons.collect::<Evaluated<_>>()? })
        };
        limits.iter().map(limit).collect()
    }
}

fn ever(model: &Model, open: &BitVec, is_goal: &dyn Fn(State) -> bool, until: Until, task: Task) -> Evaluated {
    let problem = Unbounded {
        model,
        open,
        worth: &|state| Bounds::exactly(until.worth(is_goal(state))),
        rewards: None,
        staying: Staying::Worth(Bounds::exactly(until.worth(false))),
        direction: until.aims.scheduler,
        is_probability: true,
    };
    Ok(signs(problem.solve_against(until.aims.opponents, task)?, task))
}
