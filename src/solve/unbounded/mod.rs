//! Values that no step or time bounds, one strongly connected component at a time.
//!
//! A state on no cycle is a weighted mean of its successors. A larger component is copied into a `Part`. Its end
//! components become single states, with one more choice for staying. The graph then gives the values that are 0, 1
//! or infinite. For the rest, `prove` finds a candidate and bounds around it, and `rational` is the last resort.

mod candidate;
mod part;
mod prove;
mod rational;

use bitvec::vec::BitVec;

pub(super) use self::part::Part;
pub(super) use self::prove::Prover;
use super::average::{Averaged, Averages};
use super::bounds::{Bounds, Mixture};
use super::components::Search;
use super::graph::leading_to;
use super::task::{Missing, Solution, Task};
use super::{Effort, EndComponents};
use crate::model::graph::{Backward, Quantifier};
use crate::model::{Choice, Model, Rewards, State, Transition};
use crate::property::Direction;

const OUTSIDE: u32 = u32::MAX;

/// What a path is worth that stays among the open states for ever.
#[derive(Clone, Copy)]
pub enum Staying<'a> {
    /// 0 if a goal is to be reached, 1 if it is to be avoided, and infinity for the reward until then.
    Worth(Bounds),
    /// All that it earns.
    Total,
    Average(Averaged<'a>),
}

/// A path earns its rewards until it leaves the open states, and then gets what the state that it enters is worth.
#[derive(Clone, Copy)]
pub struct Unbounded<'a> {
    pub model: &'a Model,
    pub open: &'a BitVec,
    pub worth: &'a dyn Fn(State) -> Bounds,
    pub rewards: Option<&'a Rewards>,
    pub staying: Staying<'a>,
    pub direction: Direction,
    /// Whether no value is above 1.
    pub is_probability: bool,
}

struct Solver<'a> {
    problem: Unbounded<'a>,
    task: Task<'a>,
    values: Vec<Bounds>,
    /// Each state's place in the part at hand, or `OUTSIDE`. The states of an end component share one.
    places: Vec<u32>,
    /// The states of that part, by ascending places.
    members: Vec<State>,
    /// For each place, what staying there is worth, if that is possible.
    stays: Vec<Option<Bounds>>,
    part: Part,
    prover: Prover,
    averages: Averages<'a>,
    open_count: usize,
}

impl Unbounded<'_> {
    pub fn solve(mut self, task: Task) -> Solution {
        let sparse = &self.model.sparse;
        if sparse.choice_count() == sparse.state_count() {
            self.direction = Direction::Max;
        }
        task.progress.stage("solving", "sweeps");
        let start = |(state, is_open)| if is_open { Bounds::ZERO } else { (self.worth)(state) };
        let mut solver = Solver {
            problem: self,
            task,
            values: sparse.states().zip(self.open.iter().by_vals()).map(start).collect(),
            places: vec![OUTSIDE; sparse.state_count()],
            members: Vec::new(),
            stays: Vec::new(),
            part: Part::new(sparse.values.clone()),
            prover: Prover::default(),
            averages: Averages::new(self.model, self.direction, Task { precision: task.precision * 0.6, ..task }),
            open_count: self.open.count_ones(),
        };
        let mut search = Search::new(self.open.iter().by_vals().map(|is_open| !is_open));
        let mut outcome = Ok(());
        for &state in task.wanted {
            search.from(sparse, state, |_, _| true, |members| outcome = outcome.and_then(|()| solver.decide(members)));
        }
        outcome.map(|()| task.wanted.iter().map(|&state| solver.values[state]).collect())
    }

    /// Whether there are cycles that cost the scheduler something, and so need not be collapsed.
    fn minimises_rewards(&self) -> bool {
        self.rewards.is_some() && self.direction == Direction::Min
    }
}

impl Solver<'_> {
    #[inline]
    fn decide(&mut self, members: &[State]) -> Result<(), Missing> {
        match *members {
            [state] => self.decide_alone(state),
            _ => self.decide_together(members),
        }
    }

    #[inline]
    fn decide_alone(&mut self, state: State) -> Result<(), Missing> {
        let Unbounded { model, rewards, direction, .. } = self.problem;
        let mut best = Bounds::exactly(if direction == Direction::Max { 0.0 } else { f64::INFINITY });
        let mut may_stay = false;
        for choice in model.sparse.choices(state) {
            let mut mixture = Mixture::EMPTY;
            for (target, weight) in model.sparse.entries(choice).filter(|step| step.0 != state) {
                mixture.add(weight, self.values[target]);
            }
            if mixture.weight == 0.0 {
                may_stay = true;
            } else {
                best = best.best(mixture.mean(model.gain_bounds(rewards, state, choice)), direction);
            }
        }
        if may_stay {
            self.places[state] = 0;
            best = self.stay(&[state])?.map_or(best, |stay| best.best(stay, direction));
            self.places[state] = OUTSIDE;
        }
        self.values[state] = best;
        Ok(())
    }

    fn decide_together(&mut self, members: &[State]) -> Result<(), Missing> {
        let sparse = &self.problem.model.sparse;
        self.members.clear();
        self.members.extend_from_slice(members);
        for &state in members {
            self.places[state] = 0;
        }
        let is_inside = |step: &Transition| self.places[step.target] != OUTSIDE;
        let is_closed = members.iter().all(|&state| sparse.outgoing(state).iter().all(is_inside));
        if is_closed && !self.problem.minimises_rewards() {
            let value = self.stay(members)?.unwrap_or(Bounds::INFINITE);
            self.finish(|_| value);
            return Ok(());
        }
        self.collapse()?;
        if self.part.right.iter().any(|right| right.lower == f64::INFINITY) || self.problem.minimises_rewards() {
            self.settle_infinite();
        }
        self.settle_extreme(Bounds::ZERO);
        if self.problem.is_probability {
            self.settle_extreme(Bounds::ONE);
        }
        if !self.members.is_empty() {
            // No path meets a component twice, so these shares add up to less than the whole.
            let precision = self.task.precision * 0.3 * self.members.len() as f64 / self.open_count as f64;
            let task = Task { precision, ..self.task };
            self.part.may_loop = self.problem.minimises_rewards();
            let values = self.prover.solve(&self.part, self.problem.direction, task);
            self.finish(|place| values[place]);
        }
        Ok(())
    }

    fn finish(&mut self, value: impl Fn(usize) -> Bounds) {
        for state in self.members.drain(..) {
            self.values[state] = value(self.places[state] as usize);
            self.places[state] = OUTSIDE;
        }
    }

    /// What it is worth to stay among some states that share a place. `None` if no choice does.
    fn stay(&mut self, members: &[State]) -> Result<Option<Bounds>, Missing> {
        let Unbounded { model, rewards, staying, direction, .. } = self.problem;
        let places = &self.places;
        let stays =
            |state: State, choice| model.sparse.row(choice).iter().all(|step| places[step.target] == places[state]);
        let choices = |&state: &State| model.sparse.choices(state).map(move |choice| (state, choice));
        let mut inner = members.iter().flat_map(choices).filter(|&(state, choice)| stays(state, choice)).peekable();
        if inner.peek().is_none() {
            return Ok(None);
        }
        let earns = |(state, choice)| model.gain_bounds(rewards, state, choice) != Bounds::ZERO;
        Ok(Some(match staying {
            Staying::Worth(worth) => worth,
            Staying::Total => {
                let is_infinite = if direction == Direction::Max { inner.any(earns) } else { inner.all(earns) };
                if is_infinite { Bounds::INFINITE } else { Bounds::ZERO }
            }
            Staying::Average(averaged) => self.averages.of(averaged, members, stays)?,
        }))
    }

    /// Poses the members, with one place for each end component.
    fn collapse(&mut self) -> Result<(), Missing> {
        let sparse = &self.problem.model.sparse;
        for (place, &state) in (0..).zip(&self.members) {
            self.places[state] = place;
        }
        self.stays.clear();
        self.part.drops_infinite_choices = false;
        let has_idle_choices = self.pose();
        let is_chain = self.members.iter().all(|&state| sparse.choices(state).len() == 1);
        if is_chain && self.part.exit.iter().any(|&exit| exit > 0.0) {
            return Ok(());
        }
        let Part { exit, right, .. } = &self.part;
        let is_free = |right: &Bounds| !self.problem.minimises_rewards() || *right == Bounds::ZERO;
        let internal: BitVec = exit.iter().zip(right).map(|(&exit, right)| exit == 0.0 && is_free(right)).collect();
        let ends = internal.any().then(|| EndComponents::find(&self.part.sparse, internal, &mut { Effort::UNLIMITED }));
        let ends = ends.flatten().filter(|ends| ends.internal.any());
        if let Some(EndComponents { head, .. }) = &ends {
            for (&state, head) in self.members.iter().zip(head) {
                self.places[state] = head.0;
            }
            self.members.sort_by_key(|&state| self.places[state]);
        } else if !has_idle_choices {
            return Ok(());
        }
        let members = std::mem::take(&mut self.members);
        let groups: Vec<&[State]> = members.chunk_by(|&one, &other| self.places[one] == self.places[other]).collect();
        self.stays = groups.iter().map(|group| self.stay(group)).collect::<Result<_, _>>()?;
        for (place, group) in (0..).zip(groups) {
            for &state in group {
                self.places[state] = place;
            }
        }
        self.members = members;
        self.pose();
        Ok(())
    }

    /// Copies the members into the part. Says whether it left out a choice that stays in its place.
    fn pose(&mut self) -> bool {
        let Unbounded { model, rewards, .. } = self.problem;
        let Self { part, places, values, .. } = self;
        let mut has_idle_choices = false;
        part.clear();
        for (place, group) in self.members.chunk_by(|&one, &other| places[one] == places[other]).enumerate() {
            for &state in group {
                for choice in model.sparse.choices(state) {
                    let mut leaving = Mixture::EMPTY;
                    for &step in model.sparse.row(choice) {
                        match places[step.target] {
                            OUTSIDE => leaving.add(model.sparse.values[step.value], values[step.target]),
                            own if own as usize == place => {}
                            other => part.sparse.transitions.push(Transition { target: State(other), ..step }),
                        }
                    }
                    has_idle_choices |= !part.end_choice(&leaving, model.gain_bounds(rewards, state, choice));
                }
            }
            if let Some(&Some(stay)) = self.stays.get(place) {
                let mut leaving = Mixture::EMPTY;
                leaving.add(1.0, stay);
                part.end_choice(&leaving, Bounds::ZERO);
            }
            part.sparse.end_state();
        }
        has_idle_choices
    }

    /// Gives some places their value, and poses the rest.
    fn settle(&mut self, value: Bounds, is_settled: impl Fn(usize) -> bool) {
        if !(0..self.part.len()).any(&is_settled) {
            return;
        }
        let mut renamed = vec![OUTSIDE; self.part.len()];
        for (new, place) in (0..).zip((0..self.part.len()).filter(|&place| !is_settled(place))) {
            renamed[place] = new;
        }
        let mut is_kept = renamed.iter().map(|&new| new != OUTSIDE);
        self.stays.retain(|_| is_kept.next() == Some(true));
        self.members.retain(|&state| {
            self.places[state] = renamed[self.places[state] as usize];
            self.values[state] = value;
            self.places[state] != OUTSIDE
        });
        self.pose();
    }

    /// Afterwards each state can leave with probability 1 by choices of finite value, and has no others.
    fn settle_infinite(&mut self) {
        if !self.problem.minimises_rewards() {
            return self.settle(Bounds::INFINITE, |_| true);
        }
        let is_lost = self.part.cannot_leave();
        self.settle(Bounds::INFINITE, |place| is_lost[place]);
        self.part.drops_infinite_choices = true;
        if self.part.right.iter().any(|right| right.lower == f64::INFINITY) {
            self.pose();
        }
    }

    /// Settles the states whose value is exactly 0, or 1. No scheduler can stay among them.
    fn settle_extreme(&mut self, extreme: Bounds) {
        let part = &self.part;
        let spoils = |choice: Choice| match extreme {
            Bounds::ZERO => part.right[choice] != Bounds::ZERO,
            _ => part.exit[choice] > 0.0 && !part.leaves_for_one[choice.index()],
        };
        if !part.sparse.all_choices().any(spoils) {
            return self.settle(extreme, |_| true);
        }
        let is_sought = (extreme == Bounds::ONE) == (self.problem.direction == Direction::Max);
        let may_leave = part.sparse.all_choices().any(|choice| part.exit[choice] > 0.0 && !spoils(choice));
        // In a chain that is still strongly connected, one such choice spoils all.
        if !may_leave || self.problem.model.kind.is_chain() {
            return;
        }
        let quantifier = if is_sought { Quantifier::All } else { Quantifier::Some };
        let backward = Backward::new(&part.sparse);
        let spoiled = leading_to(&part.sparse, &backward, quantifier, |_, _| true, |_, choice| spoils(choice));
        self.settle(extreme, |place| spoiled[place] == Choice::NONE);
    }
}
