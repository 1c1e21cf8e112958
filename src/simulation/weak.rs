//! Weak simulation on chains: the paper's Ws.
//!
//! A successor of the lower state may stutter if the upper state simulates it, and a successor of the upper
//! state if it simulates the lower. The other successors are visible, and must be matched in proportion.
//!
//! A claim keeps its gamma and its flows. When a pair falls, an edge goes or a successor becomes visible, and the
//! flows are repaired at that gamma. Only if that fails is another gamma searched for.

use std::collections::VecDeque;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::automaton::Automaton;
use super::budget::OutOfBudget;
use super::condition::{Condition, Context, Pair, Status, Verdict};
use super::lockstep::Lockstep;
use crate::flow::{Link, Node, Parametric};
use crate::model::{State, Transition};

/// That the steps of one state are matched by those of another.
pub struct Steps {
    pub pair: Pair,
    /// The last network, in `Weak::links`, and its gamma. Empty if one side stuttered all the way.
    links: Range<u32>,
    gamma: f64,
    /// Whether it has had no witness yet.
    is_new: bool,
}

#[derive(Clone)]
pub struct Weak<'a> {
    automaton: &'a Automaton<'a>,
    /// Each state's place in an order that puts most successors first. Without it, every path is searched for.
    places: &'a [u32],
    lockstep: Lockstep,
    network: Parametric,
    /// The links of all networks in use.
    links: Vec<Link>,
    /// For each successor of the lower and of the upper state, the pair that lets it stutter.
    stutters: [Vec<(Pair, Status)>; 2],
    /// The reachability search: each state met, with the one before it.
    came_from: FxHashMap<State, State>,
    queue: VecDeque<State>,
}

/// How many of the pairs are not settled. `None` if one has failed.
fn open_count(stutters: &[(Pair, Status)]) -> Option<usize> {
    let count = |count, &(_, status): &(Pair, Status)| match status {
        Status::Fails => None,
        _ => Some(count + usize::from(status == Status::Open)),
    };
    stutters.iter().try_fold(0, count)
}

fn rely_on<'s>(stutters: impl IntoIterator<Item = &'s (Pair, Status)>, assumed: &mut Vec<Pair>) {
    assumed.extend(stutters.into_iter().filter(|(_, status)| *status == Status::Open).map(|&(pair, _)| pair));
}

impl<'a> Weak<'a> {
    pub fn new(automaton: &'a Automaton<'a>, places: &'a [u32]) -> Self {
        Self {
            automaton,
            places,
            lockstep: Lockstep::default(),
            network: Parametric::default(),
            links: Vec::new(),
            stutters: Default::default(),
            came_from: FxHashMap::default(),
            queue: VecDeque::new(),
        }
    }

    fn check(
        &mut self,
        claim: &mut Steps,
        context: &mut Context<impl Fn(Pair) -> Status>,
    ) -> Result<bool, OutOfBudget> {
        let Pair { lower, upper } = claim.pair;
        let sparse = self.automaton.system.sparse;
        let [from, to] = [lower, upper].map(|state| sparse.outgoing(state));
        context.budget.charge((from.len() as u64 + 1) * (to.len() as u64 + 1))?;
        let [left, right] = &mut self.stutters;
        let with_status = |pair: Pair| (pair, context.status(pair.lower, pair.upper));
        left.clear();
        left.extend(from.iter().map(|step| with_status(Pair::new(step.target, upper))));
        let lower_moves = open_count(left);
        if lower_moves == Some(0) {
            return Ok(true);
        }
        right.clear();
        right.extend(to.iter().map(|step| with_status(Pair::new(lower, step.target))));
        let upper_moves = open_count(right).filter(|_| !self.automaton.has_rates());
        let places = self.places;
        let is_led_on = || to.iter().any(|step| is_earlier(places, step.target, upper));
        if std::mem::take(&mut claim.is_new)
            && upper_moves != Some(0)
            && self.lockstep.couples(self.automaton, [from, to], context)
        {
            return Ok(true);
        }
        match (lower_moves, upper_moves) {
            (Some(open), other) if other.is_none_or(|other| open <= other) || !is_led_on() => {
                rely_on(&*left, context.assumed);
                Ok(true)
            }
            (_, Some(_)) if is_led_on() => {
                rely_on(&*right, context.assumed);
                Ok(true)
            }
            (_, Some(_)) => {
                rely_on(left.iter().chain(&*right), context.assumed);
                for (index, step) in from.iter().enumerate() {
                    if self.stutters[0][index].1 == Status::Fails
                        && !self.can_follow(claim.pair, step.target, context)?
                    {
                        return Ok(false);
                    }
                }
                Ok(true)
            }
            _ => self.match_visible(claim, [from, to], context),
        }
    }

    /// Looks for a gamma and a flow that carry the visible successors of both states.
    fn match_visible(
        &mut self,
        claim: &mut Steps,
        [from, to]: [&[Transition]; 2],
        context: &mut Context<impl Fn(Pair) -> Status>,
    ) -> Result<bool, OutOfBudget> {
        let Self { automaton, network, links, stutters, .. } = self;
        let values = &automaton.system.sparse.values;
        for ((nodes, steps), stutters) in network.nodes.iter_mut().zip([from, to]).zip(&*stutters) {
            let node = |(step, &(_, status)): (&Transition, &(Pair, Status))| Node {
                mass: values[step.value],
                is_required: status == Status::Fails,
            };
            nodes.clear();
            nodes.extend(steps.iter().zip(stutters).map(node));
        }
        let ends = |link: &Link| (from[link.ends[0] as usize].target, to[link.ends[1] as usize].target);
        let is_possible = |link: &Link| context.is_possible(ends(link).0, ends(link).1);
        let kept = &links[claim.links.start as usize..claim.links.end as usize];
        network.links.clear();
        if kept.is_empty() {
            let all = (0..from.len()).flat_map(|left| (0..to.len()).map(move |right| Link::new(left, right)));
            network.links.extend(all.filter(is_possible));
        } else {
            network.links.extend(kept.iter().copied().filter(is_possible));
        }
        if kept.is_empty() || !network.repair(claim.gamma) {
            // The masses are rates, so the rate condition says that gamma is at most 1.
            let limit = if automaton.has_rates() { 1.0 } else { f64::INFINITY };
            let Some(gamma) = network.find_valid(limit) else { return Ok(false) };
            claim.gamma = gamma;
        }
        rely_on(stutters.iter().flatten(), context.assumed);
        for (lower, upper) in network.links.iter().filter(|link| link.is_used()).map(ends) {
            context.assume(lower, upper);
        }
        // Links only ever go, so a claim's later networks fit in the place of its first.
        if kept.is_empty() {
            claim.links.start = u32::try_from(links.len()).map_err(|_| OutOfBudget)?;
            links.extend_from_slice(&network.links);
        } else {
            links[claim.links.start as usize..][..network.links.len()].copy_from_slice(&network.links);
        }
        claim.links.end = u32::try_from(claim.links.start as usize + network.links.len()).map_err(|_| OutOfBudget)?;
        Ok(true)
    }

    /// The reachability condition: through states that simulate the lower one, the upper state comes to
    /// one that simulates `visible`. The whole path must simulate the lower state, as the definition has it.
    fn can_follow(
        &mut self,
        pair: Pair,
        visible: State,
        context: &mut Context<impl Fn(Pair) -> Status>,
    ) -> Result<bool, OutOfBudget> {
        let sparse = self.automaton.system.sparse;
        self.came_from.clear();
        self.came_from.insert(pair.upper, State::NONE);
        self.queue.clear();
        self.queue.push_back(pair.upper);
        while let Some(mut state) = self.queue.pop_front() {
            let steps = sparse.outgoing(state);
            context.budget.charge(2 * steps.len() as u64)?;
            if is_earlier(self.places, state, pair.upper)
                || steps.iter().any(|step| context.assume(visible, step.target))
            {
                while state != pair.upper {
                    context.assume(pair.lower, state);
                    state = self.came_from[&state];
                }
                return Ok(true);
            }
            for step in steps {
                if !self.came_from.contains_key(&step.target) && context.is_possible(pair.lower, step.target) {
                    self.came_from.insert(step.target, state);
                    self.queue.push_back(step.target);
                }
            }
        }
        Ok(false)
    }
}

/// A path that comes to an earlier simulator need not be followed further. By induction on the places, that one
/// simulates each successor of the lower state, or has a path of its own to a state that does.
#[inline]
fn is_earlier(places: &[u32], state: State, other: State) -> bool {
    !places.is_empty() && places[state] < places[other]
}

impl Condition for Weak<'_> {
    type Claim = Steps;

    fn claims(&self, pair: Pair, claims: &mut Vec<Steps>) {
        claims.push(Steps { pair, links: 0..0, gamma: 0.0, is_new: true });
    }

    fn prove(
        &mut self,
        claim: &mut Steps,
        _: Option<Pair>,
        context: &mut Context<impl Fn(Pair) -> Status>,
    ) -> Result<Verdict, OutOfBudget> {
        Ok(if self.check(claim, context)? { Verdict::Established } else { Verdict::Fails })
    }

    fn witnesses(&self) -> usize {
        self.links.len()
    }

    fn forget_witnesses(&mut self, kept: usize) {
        self.links.truncate(kept);
    }
}
