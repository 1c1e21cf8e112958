//! Bounds on rewards and on steps, by unfolding the model with a counter for each.
//!
//! A counter stops once it has passed the last number that its bound names, so the result is finite.

use bitvec::vec::BitVec;
use rustc_hash::FxHashMap;

use super::task::{Missing, Task};
use crate::expression::ast::Op;
use crate::model::{Choice, Model, ModelType, Rewards, Sparse, State, Transition};

/// Rewards are counted in units of one over a product of these.
const DENOMINATORS: [f64; 4] = [2.0, 3.0, 5.0, 10.0];
const MAX_SCALE: f64 = 1e7;
/// How far a count may be from a whole number, relatively. Decimal fractions are rounded when they are read.
const ROUNDING: f64 = 1e-13;
/// What a state of the unfolded model and its transitions take while they are solved, roughly.
const STATE_BYTES: usize = 64;
const TRANSITION_BYTES: usize = 16;
/// A table has room for every pair if the counts take no more values than this, and it is no longer than this.
const FEW_COUNTS: u64 = 32;
const MAX_DENSE: u64 = 1 << 28;
const TOO_LARGE: Missing = Missing("bounds on rewards whose counters make the model too large for the memory");

/// How what has been earned on reaching the goal must compare with some numbers.
pub struct Limit<'a> {
    /// `None` counts steps.
    pub rewards: Option<&'a Rewards>,
    pub comparisons: Vec<(Op, f64)>,
}

/// A limit in whole units.
struct Counter {
    by_choice: Vec<u32>,
    least: u64,
    most: Option<u64>,
}

/// The goal and the failure are its first two states.
pub struct Unfolded {
    pub model: Model,
    pub open: BitVec,
    /// For the wanted states.
    pub starts: Vec<State>,
}

/// The pairs of a state and its counts that have been met, numbered after the two ends.
struct Found {
    pairs: Vec<(State, u64)>,
    /// The number of each pair, or 0, if the counts take few values. Only the pages that are written take memory.
    dense: Vec<u32>,
    states: usize,
    hashed: FxHashMap<(State, u64), u32>,
}

impl Found {
    fn new(states: usize, counts: u64) -> Self {
        let len = counts.checked_mul(states as u64).filter(|&len| counts <= FEW_COUNTS && len <= MAX_DENSE);
        Self { pairs: Vec::new(), dense: vec![0; len.unwrap_or(0) as usize], states, hashed: FxHashMap::default() }
    }

    #[inline]
    fn number(&mut self, state: State, counts: u64) -> State {
        let number = match self.dense.is_empty() {
            true => self.hashed.entry((state, counts)).or_default(),
            false => &mut self.dense[counts as usize * self.states + state.index()],
        };
        if *number == 0 {
            *number = 2 + self.pairs.len() as u32;
            self.pairs.push((state, counts));
        }
        State(*number)
    }
}

impl Unfolded {
    pub const GOAL: State = State(0);
    const FAILURE: State = State(1);

    /// For reaching `goal` through `through` within the limits. `None` if it was stopped.
    pub fn new(
        model: &Model,
        through: &BitVec,
        goal: &BitVec,
        limits: &[Limit],
        task: Task,
    ) -> Result<Option<Self>, Missing> {
        task.progress.stage("unfolding counters", "states");
        let counters: Vec<Counter> = limits.iter().map(|limit| Counter::new(model, limit)).collect::<Result<_, _>>()?;
        let size = counters.iter().try_fold(1u64, |size, counter| size.checked_mul(counter.size())).ok_or(TOO_LARGE)?;
        let mut found = Found::new(model.sparse.state_count(), size);
        let number = |found: &mut Found, state: State, counts: Option<(u64, bool)>| match counts {
            Some((_, true)) if goal[state.index()] => Self::GOAL,
            Some((counts, _)) if through[state.index()] => found.number(state, counts),
            _ => Self::FAILURE,
        };
        let starts = task.wanted.iter().map(|&state| number(&mut found, state, advance(&counters, 0, None))).collect();
        let mut sparse = Sparse::new(model.sparse.values.clone());
        for end in [Self::GOAL, Self::FAILURE] {
            sparse.push_sure_choice(end);
            sparse.end_state();
        }
        let mut room = None;
        while let Some(&(state, counts)) = found.pairs.get(sparse.state_count() - 2) {
            for choice in model.sparse.choices(state) {
                let counts = advance(&counters, counts, Some(choice));
                for &step in model.sparse.row(choice) {
                    sparse.transitions.push(Transition { target: number(&mut found, step.target, counts), ..step });
                }
                sparse.end_choice();
            }
            sparse.end_state();
            if sparse.state_count().is_multiple_of(1 << 16) {
                task.progress.advance(found.pairs.len() as u64, None);
                let bytes = STATE_BYTES * found.pairs.len() + TRANSITION_BYTES * sparse.transitions.len();
                if bytes as u64 > *room.get_or_insert_with(crate::memory::available)
                    || sparse.transitions.len() > 1 << 31
                {
                    return Err(TOO_LARGE);
                } else if task.is_stopped() {
                    return Ok(None);
                }
            }
        }
        let mut open = BitVec::repeat(true, sparse.state_count());
        open[..2].fill(false);
        let kind = if model.kind.is_chain() { ModelType::Dtmc } else { ModelType::Mdp };
        Ok(Some(Self { model: Model::new(kind, sparse), open, starts }))
    }
}

/// The packed counts after a choice, and whether they meet all limits. `None` if they never will.
#[inline]
fn advance(counters: &[Counter], mut counts: u64, choice: Option<Choice>) -> Option<(u64, bool)> {
    let mut packed = 0;
    let mut unit = 1;
    let mut is_met = true;
    for counter in counters {
        let count = counts % counter.size() + choice.map_or(0, |choice| u64::from(counter.by_choice[choice]));
        if counter.most.is_some_and(|most| count > most || counter.least > most) {
            return None;
        }
        is_met &= count >= counter.least;
        packed += unit * count.min(counter.size() - 1);
        unit *= counter.size();
        counts /= counter.size();
    }
    Some((packed, is_met))
}

impl Counter {
    fn new(model: &Model, limit: &Limit) -> Result<Self, Missing> {
        let sparse = &model.sparse;
        let mut earned = vec![1.0; sparse.choice_count()];
        if let Some(rewards) = limit.rewards {
            if model.kind.is_continuous() && rewards.on_state.iter().any(|&reward| reward != 0.0) {
                return Err(Missing("bounds on rewards that are earned over continuous time"));
            }
            for state in sparse.states() {
                for choice in sparse.choices(state) {
                    earned[choice] = rewards.of_state(state) + rewards.of_choice(choice);
                }
            }
        }
        let scale =
            scale(&earned).ok_or(Missing("bounds on rewards that are negative, or no multiples of one unit"))?;
        let by_choice = earned.iter().map(|earned| (earned * scale).round() as u32).collect();
        let mut least: f64 = 0.0;
        let mut most = f64::INFINITY;
        for &(op, number) in &limit.comparisons {
            let units = if is_whole(number * scale) { (number * scale).round() } else { number * scale };
            match op {
                Op::Greater => least = least.max(units.floor() + 1.0),
                Op::AtLeast | Op::Equal => least = least.max(units.ceil()),
                _ => {}
            }
            match op {
                Op::Less => most = most.min(units.ceil() - 1.0),
                Op::AtMost | Op::Equal => most = most.min(units.floor()),
                _ => {}
            }
        }
        if most < least {
            return Ok(Self { by_choice, least: 1, most: Some(0) });
        } else if least >= f64::from(u32::MAX) || most.is_finite() && most >= f64::from(u32::MAX) {
            return Err(TOO_LARGE);
        }
        Ok(Self { by_choice, least: least as u64, most: most.is_finite().then_some(most as u64) })
    }

    /// How many values it takes.
    fn size(&self) -> u64 {
        self.most.unwrap_or(self.least) + 1
    }
}

fn is_whole(number: f64) -> bool {
    (number - number.round()).abs() <= ROUNDING * number.abs()
}

/// A factor that makes all of them whole numbers.
fn scale(amounts: &[f64]) -> Option<f64> {
    let mut scale = 1.0;
    for &amount in amounts {
        while amount < 0.0 || !is_whole(amount * scale) {
            let helps = |&factor: &f64| is_whole(amount * scale * factor);
            scale *= DENOMINATORS.into_iter().find(helps).unwrap_or(10.0);
            if scale > MAX_SCALE {
                return None;
            }
        }
    }
    Some(scale)
}
