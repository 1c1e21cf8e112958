//! P, R and S as equations.

use bitvec::vec::BitVec;
use dashu_ratio::RBig;

use super::{Evaluator, Found, STOPPED, UNKNOWN, Value};
use crate::certify::kernel::{LOST, Number, ONE, OPEN, WON, ZERO};
use crate::exact::propose::ranks::{Zoned, quantifier};
use crate::exact::solve::{Equations, best_average};
use crate::expression::ast::{Bound, Expr, Node, Op, Structure, Type};
use crate::model::graph::{Backward, Quantifier};
use crate::model::{Choice, ModelType, Sparse, State};
use crate::solve::{Effort, EndComponents};

const TIMED: &str = "a value at a given time is a sum of exponentials, and so is seldom rational";

/// Why a property has no fraction, as far as its form shows.
pub fn obstacle(expr: &Expr, kind: ModelType) -> Option<&'static str> {
    let is_path = |operand: &Expr| operand.of_type == Type::Path;
    let own = match &expr.node {
        Node::Coalition(_) | Node::Until(_) => Some("simmin solves games in floating point only"),
        Node::Temporal(_, bound) | Node::Accumulate(_, bound) if kind.is_continuous() && *bound != Bound::None => {
            Some(TIMED)
        }
        Node::Limited(..) if kind.is_continuous() => Some(TIMED),
        Node::Temporal(..) | Node::Limited(..) | Node::Apply(_) if expr.operands.iter().any(is_path) => {
            (expr.node != Node::Apply(Op::Not)).then_some("it has an LTL formula, which simmin does not solve")
        }
        _ => None,
    };
    own.or_else(|| expr.operands.iter().find_map(|operand| obstacle(operand, kind)))
}

pub fn zones(goal: &BitVec, allowed: &BitVec) -> Vec<Number> {
    let zone = |(is_goal, is_allowed)| {
        if is_goal {
            WON
        } else if is_allowed {
            OPEN
        } else {
            LOST
        }
    };
    goal.iter().by_vals().zip(allowed.iter().by_vals()).map(zone).collect()
}

fn finite(values: Vec<RBig>) -> Vec<Value> {
    values.into_iter().map(Value::Finite).collect()
}

fn indicator(set: &BitVec) -> Vec<RBig> {
    set.iter().map(|holds| u8::from(*holds).into()).collect()
}

impl Evaluator<'_> {
    pub(super) fn operator(&mut self, operator: &Expr, maximises: bool, states: &[State]) -> Found<Vec<Value>> {
        let operand = &operator.operands[0];
        let values = match operator.node {
            Node::Reward { structure: Structure::Found(index), .. } => self.reward(operand, index, maximises)?,
            Node::Steady(_) => {
                let set = self.set(operand)?;
                let owners = self.sparse.states().flat_map(|state| self.sparse.choices(state).map(move |_| state));
                let gains =
                    owners.zip(&self.durations).map(|(state, &time)| if set[state.index()] { time } else { ZERO });
                finite(self.long_run(&gains.collect::<Vec<_>>(), maximises)?)
            }
            _ => return self.probability(operand, maximises, states).map(finite),
        };
        Ok(states.iter().map(|&state| values[state].clone()).collect())
    }

    fn probability(&mut self, path: &Expr, maximises: bool, states: &[State]) -> Found<Vec<RBig>> {
        let complement = |values: Vec<RBig>| values.into_iter().map(|value| RBig::ONE - value).collect();
        let (letter, bound) = match &path.node {
            _ if path.of_type == Type::Bool => ('S', Bound::None),
            Node::Apply(Op::Not) => return self.probability(&path.operands[0], !maximises, states).map(complement),
            Node::Limited(_, limits) => return self.within_limits(path, limits, maximises, states),
            &Node::Temporal(letter, bound) => (letter, bound),
            _ => return Err(UNKNOWN),
        };
        let operands = if letter == 'S' { std::slice::from_ref(path) } else { &path.operands };
        let mut sets = operands.iter().map(|operand| self.set(operand)).collect::<Found<Vec<BitVec>>>()?;
        let last = sets.pop().ok_or(UNKNOWN)?;
        let first = sets.pop().unwrap_or_else(|| BitVec::repeat(letter != 'G', last.len()));
        let values = match letter {
            'S' => indicator(&last),
            'X' => self.steps(indicator(&last), 1, maximises, |_| None, &[])?,
            'F' | 'U' => self.until(&first, &last, self.window(bound, path)?, maximises)?,
            'G' | 'R' => complement(self.until(&!first, &!last, self.window(bound, path)?, !maximises)?),
            _ => complement(self.until(&!last.clone(), &!(first | last), self.window(bound, path)?, !maximises)?),
        };
        Ok(states.iter().map(|&state| values[state].clone()).collect())
    }

    /// The first and, if there is one, the last step that a bound allows.
    fn window(&self, bound: Bound, path: &Expr) -> Found<(i64, Option<i64>)> {
        let end = |index: usize| {
            let value = self.constant(&path.bounds[index])?;
            i64::try_from(value.numerator())
                .ok()
                .filter(|&steps| value.is_int() && steps >= 0)
                .ok_or("its bound is no number of steps")
        };
        Ok(match bound {
            Bound::None => (0, None),
            Bound::One(Op::Less) => (0, Some(end(0)? - 1)),
            Bound::One(Op::AtMost) => (0, Some(end(0)?)),
            Bound::One(Op::Greater) => (end(0)? + 1, None),
            Bound::One(Op::AtLeast) => (end(0)?, None),
            Bound::One(_) => (end(0)?, Some(end(0)?)),
            Bound::Interval => (end(0)?, Some(end(1)?)),
        })
    }

    fn until(
        &mut self,
        allowed: &BitVec,
        goal: &BitVec,
        (first, last): (i64, Option<i64>),
        maximises: bool,
    ) -> Found<Vec<RBig>> {
        let zones = zones(goal, allowed);
        let fixed = |state: State| (zones[state] != OPEN).then_some(if zones[state] == WON { ONE } else { ZERO });
        let later = match last {
            Some(last) if last < first => return Ok(vec![RBig::ZERO; goal.len()]),
            Some(last) => self.steps(indicator(goal), last - first, maximises, fixed, &[])?,
            None => {
                let sparse = self.sparse.clone();
                self.reach(&sparse, zones, maximises)?
            }
        };
        self.steps(later, first, maximises, |state| (!allowed[state.index()]).then_some(ZERO), &[])
    }

    /// The values this many steps earlier. A state has its `fixed` value, or else earns its `gains`, if there are any.
    fn steps(
        &mut self,
        start: Vec<RBig>,
        count: i64,
        maximises: bool,
        fixed: impl Fn(State) -> Option<Number>,
        gains: &[Number],
    ) -> Found<Vec<RBig>> {
        if count <= 0 {
            return Ok(start);
        }
        let mut equations = Equations::new(maximises);
        for state in self.sparse.states() {
            match fixed(state) {
                Some(value) => equations.push(Choice::NONE, value, &[]),
                None => {
                    for choice in self.sparse.choices(state) {
                        equations.push(
                            choice,
                            gains.get(choice.index()).copied().unwrap_or(ZERO),
                            self.sparse.row(choice),
                        );
                    }
                }
            }
            equations.sparse.end_state();
        }
        equations.iterate(&start, count as u64, &self.numbers, &mut self.meter).ok_or(STOPPED)
    }

    fn solve(&mut self, equations: &Equations) -> Found<Vec<RBig>> {
        Ok(equations.solve(&self.numbers, &mut self.meter).ok_or(STOPPED)?.values)
    }

    /// The probability of winning.
    pub(super) fn reach(&mut self, sparse: &Sparse, mut zones: Vec<Number>, maximises: bool) -> Found<Vec<RBig>> {
        let wants_goal = maximises || self.model.kind.is_chain();
        let zoned = Zoned { sparse, backward: &Backward::new(sparse), zones: &zones, choices: quantifier(wants_goal) };
        for (zone, ranks) in [(LOST, zoned.hopeless()), (WON, zoned.certain())] {
            decide(&mut zones, zone, &ranks);
        }
        self.solve(&Equations::for_goal(sparse, &zones, None, wants_goal))
    }

    fn reward_until(&mut self, goal: &BitVec, gains: &[Number], maximises: bool) -> Found<Vec<Value>> {
        let sparse = &self.sparse;
        let mut zones = zones(goal, &BitVec::repeat(true, goal.len()));
        let choices = quantifier(!maximises && !self.model.kind.is_chain());
        let ranks = Zoned { sparse, backward: &Backward::new(sparse), zones: &zones, choices }.doubtful();
        decide(&mut zones, LOST, &ranks);
        let values = self.solve(&Equations::for_goal(sparse, &zones, Some(gains), !maximises))?;
        Ok(values
            .into_iter()
            .zip(zones)
            .map(|(value, zone)| if zone == LOST { Value::Infinite } else { Value::Finite(value) })
            .collect())
    }

    /// Each state's reward in a structure, and all that each choice earns.
    pub(super) fn earnings(&mut self, index: usize) -> Found<(Vec<Number>, Vec<Number>)> {
        let column = self.claim.rewards.iter().position(|&own| own == index).ok_or(UNKNOWN)?;
        let on_state = &self.automaton.marks[self.automaton.marks.len() - self.claim.rewards.len() + column];
        let mut gains = self.automaton.tags[column].clone();
        for state in self.sparse.states() {
            for choice in self.sparse.choices(state) {
                let waiting = self.numbers.multiply(on_state[state], self.durations[choice]);
                gains[choice] = self.numbers.add(gains[choice], waiting);
            }
        }
        Ok((on_state.clone(), gains))
    }

    fn reward(&mut self, path: &Expr, index: usize, maximises: bool) -> Found<Vec<Value>> {
        let (on_state, gains) = self.earnings(index)?;
        let values = match path.node {
            Node::Temporal('F', Bound::None) => {
                let goal = self.set(&path.operands[0])?;
                return self.reward_until(&goal, &gains, maximises);
            }
            Node::Accumulate('C', Bound::None) => return self.total(&gains, maximises),
            Node::Accumulate('S', _) => self.long_run(&gains, maximises)?,
            Node::Accumulate(letter, bound) => {
                let count = self.window(bound, path)?.1.ok_or(UNKNOWN)?;
                let at_last = |&reward: &Number| if letter == 'I' { self.numbers[reward].clone() } else { RBig::ZERO };
                let start = on_state.iter().map(at_last).collect();
                self.steps(start, count, maximises, |_| None, if letter == 'I' { &[] } else { &gains })?
            }
            _ => return Err(UNKNOWN),
        };
        Ok(finite(values))
    }

    fn end_components(&self, usable: impl Fn(Choice) -> bool) -> Found<EndComponents> {
        EndComponents::find(&self.sparse, self.sparse.all_choices().map(usable).collect(), &mut { Effort::UNLIMITED })
            .ok_or(STOPPED)
    }

    /// The equations in which a state may stop, with what `stop` gives it.
    fn with_stops(
        &self,
        gains: &[Number],
        maximises: bool,
        stop: impl Fn(State) -> Option<Number>,
        moves: impl Fn(State) -> bool,
    ) -> Equations {
        let mut equations = Equations::new(maximises);
        for state in self.sparse.states() {
            if let Some(value) = stop(state) {
                equations.push(Choice::NONE, value, &[]);
            }
            for choice in self.sparse.choices(state).filter(|_| moves(state)) {
                equations.push(choice, gains.get(choice.index()).copied().unwrap_or(ZERO), self.sparse.row(choice));
            }
            equations.sparse.end_state();
        }
        equations
    }

    /// All that is ever earned.
    fn total(&mut self, gains: &[Number], maximises: bool) -> Found<Vec<Value>> {
        let sparse = &self.sparse;
        let internal = self.end_components(|choice| maximises || gains[choice] == ZERO)?.internal;
        let has_internal = |state, test: &dyn Fn(Choice) -> bool| {
            sparse.choices(state).any(|choice| internal[choice.index()] && test(choice))
        };
        let can_stay: BitVec = sparse.states().map(|state| has_internal(state, &|_| true)).collect();
        if !maximises {
            return self.reward_until(&can_stay, gains, false);
        }
        let earns_for_ever =
            sparse.states().map(|state| has_internal(state, &|choice| gains[choice] != ZERO)).collect();
        let is_infinite = Backward::new(sparse).possibly(&earns_for_ever, |_, _| true, Quantifier::Some);
        let stop = |state: State| (can_stay[state.index()] || is_infinite[state.index()]).then_some(ZERO);
        let values = self.solve(&self.with_stops(gains, true, stop, |state| !is_infinite[state.index()]))?;
        Ok(values
            .into_iter()
            .zip(is_infinite)
            .map(|(value, is)| if is { Value::Infinite } else { Value::Finite(value) })
            .collect())
    }

    /// The best mean, over the end components that a path can stay in, of their best averages.
    fn long_run(&mut self, gains: &[Number], maximises: bool) -> Found<Vec<RBig>> {
        let EndComponents { head, internal } = self.end_components(|_| true)?;
        let sparse = &self.sparse;
        let mut members: Vec<State> =
            sparse.states().filter(|&state| sparse.choices(state).any(|choice| internal[choice.index()])).collect();
        members.sort_by_key(|&state| head[state]);
        let mut places = vec![State::NONE; head.len()];
        let mut averages = vec![None; head.len()];
        let mut is_closed = vec![false; head.len()];
        for members in members.chunk_by(|&a, &b| head[a] == head[b]) {
            let is_internal = |choice: Choice| internal[choice.index()];
            let amounts = [gains, &self.durations];
            let average = best_average(
                sparse,
                (members, &mut places),
                is_internal,
                amounts,
                maximises,
                &self.numbers,
                &mut self.meter,
            );
            let average =
                average.ok_or(STOPPED)?.ok_or("a scheduler can keep time from passing, so there is no long run")?;
            averages[head[members[0]]] = Some(self.numbers.intern(average));
            is_closed[head[members[0]]] = members.iter().flat_map(|&member| sparse.choices(member)).all(is_internal);
        }
        self.solve(&self.with_stops(&[], maximises, |state| averages[head[state]], |state| !is_closed[head[state]]))
    }
}

fn decide(zones: &mut [Number], zone: Number, ranks: &[u32]) {
    for (own, _) in zones.iter_mut().zip(ranks).filter(|&(_, &rank)| rank > 0) {
        *own = zone;
    }
}
