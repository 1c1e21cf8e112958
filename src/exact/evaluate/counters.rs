//! Bounds on rewards: the model is unfolded with what has been earned so far.

use bitvec::vec::BitVec;
use dashu_ratio::RBig;
use indexmap::IndexSet;
use rustc_hash::FxBuildHasher;

use super::{Evaluator, Found, STOPPED, UNKNOWN};
use crate::certify::kernel::{LOST, Number, ONE, OPEN, WON, ZERO};
use crate::expression::ast::{Bound, Counter, Expr, Op, Structure};
use crate::model::{Sparse, State, Transition, Values};

/// The most states of an unfolded model.
const MAX_STATES: usize = 20_000_000;

/// What one counter must lie between. Each end comes with whether it is allowed itself.
struct Limit {
    gains: Vec<Number>,
    low: (RBig, bool),
    high: Option<(RBig, bool)>,
}

impl Limit {
    fn is_reached(&self, count: &RBig) -> bool {
        *count > self.low.0 || self.low.1 && *count == self.low.0
    }

    fn is_passed(&self, count: &RBig) -> bool {
        self.high.as_ref().is_some_and(|(high, is_allowed)| count > high || !is_allowed && count == high)
    }
}

impl Evaluator<'_> {
    fn limits(&mut self, limits: &[(Counter, Bound)], ends: &[Expr]) -> Found<Vec<Limit>> {
        let ends = ends.iter().map(|end| self.constant(end)).collect::<Found<Vec<RBig>>>()?;
        let mut ends = ends.into_iter();
        let mut found = Vec::new();
        for (counter, bound) in limits {
            let gains = match counter {
                &Counter::Rewards(Structure::Found(index)) => self.earnings(index)?.1,
                _ => vec![ONE; self.sparse.choice_count()],
            };
            let end = ends.next().ok_or(UNKNOWN)?;
            let (low, high) = match *bound {
                Bound::One(op @ (Op::Less | Op::AtMost)) => ((RBig::ZERO, true), Some((end, op == Op::AtMost))),
                Bound::One(op @ (Op::Greater | Op::AtLeast)) => ((end, op == Op::AtLeast), None),
                Bound::Interval => ((end, true), Some((ends.next().ok_or(UNKNOWN)?, true))),
                _ => ((end.clone(), true), Some((end, true))),
            };
            found.push(Limit { gains, low, high });
        }
        Ok(found)
    }

    pub(super) fn within_limits(
        &mut self,
        path: &Expr,
        limits: &[(Counter, Bound)],
        maximises: bool,
        states: &[State],
    ) -> Found<Vec<RBig>> {
        let limits = self.limits(limits, &path.bounds)?;
        let mut sets = path.operands.iter().map(|operand| self.set(operand)).collect::<Found<Vec<BitVec>>>()?;
        let goal = sets.pop().ok_or(UNKNOWN)?;
        let mut found: IndexSet<(State, Vec<Number>), FxBuildHasher> = IndexSet::default();
        let starts: Vec<usize> =
            states.iter().map(|&state| found.insert_full((state, vec![ZERO; limits.len()])).0).collect();
        let mut unfolded = Sparse::new(Values::default());
        let mut zones = Vec::new();
        while let Some((state, counts)) = found.get_index(zones.len()).cloned() {
            let counted = || limits.iter().zip(counts.iter().map(|&count| &self.numbers[count]));
            let zone = match () {
                () if counted().any(|(limit, count)| limit.is_passed(count)) => LOST,
                () if goal[state.index()] && counted().all(|(limit, count)| limit.is_reached(count)) => WON,
                () if sets.iter().all(|allowed| allowed[state.index()]) => OPEN,
                () => LOST,
            };
            for choice in self.sparse.choices(state).filter(|_| zone == OPEN) {
                let mut next = counts.clone();
                for (limit, count) in limits.iter().zip(&mut next) {
                    // With no upper end, a counter can rest once it has come far enough.
                    if limit.high.is_some() || !limit.is_reached(&self.numbers[*count]) {
                        *count = self.numbers.add(*count, limit.gains[choice]);
                    }
                }
                for step in self.sparse.row(choice) {
                    let target = State::new(found.insert_full((step.target, next.clone())).0);
                    unfolded.transitions.push(Transition { target, ..*step });
                }
                unfolded.end_choice();
            }
            if zone != OPEN {
                unfolded.transitions.push(Transition { target: State::new(zones.len()), value: ONE });
                unfolded.end_choice();
            }
            unfolded.end_state();
            zones.push(zone);
            self.meter.spend(8).ok_or(STOPPED)?;
            if found.len() > MAX_STATES {
                return Err("its bounds on rewards would take more than 20 million states");
            }
        }
        drop(found);
        let values = self.reach(&unfolded, zones, maximises)?;
        Ok(starts.into_iter().map(|start| values[start].clone()).collect())
    }
}
