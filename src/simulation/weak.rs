//! Weak simulation on chains: the paper's Ws.
//!
//! A successor of the lower state may stutter if the upper state simulates it, and a successor of the upper
//! state if it simulates the lower. The other successors are visible, and must be matched in proportion.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::automaton::Automaton;
use super::budget::OutOfBudget;
use super::condition::{Condition, Context, Pair, Status, Verdict};
use crate::flow::{Edge, Parametric};
use crate::model::{State, Transition};

pub struct Weak<'a> {
    automaton: &'a Automaton<'a>,
    network: Parametric,
    /// The reachability search: each state met, with the one before it.
    came_from: FxHashMap<State, State>,
    queue: VecDeque<State>,
}

impl<'a> Weak<'a> {
    pub fn new(automaton: &'a Automaton<'a>) -> Self {
        Self { automaton, network: Parametric::default(), came_from: FxHashMap::default(), queue: VecDeque::new() }
    }

    fn check(&mut self, pair: Pair, context: &mut Context<impl Fn(Pair) -> Status>) -> Result<bool, OutOfBudget> {
        let Pair { lower, upper } = pair;
        let (sparse, has_rates) = (self.automaton.system.sparse, self.automaton.has_rates());
        let (from, to) = (sparse.outgoing(lower), sparse.outgoing(upper));
        context.budget.charge((from.len() as u64 + 1) * (to.len() as u64 + 1))?;
        let [left, right] = &mut self.network.nodes;
        let node = |step: &Transition, may_stutter: bool| (sparse.values[step.value], !may_stutter);
        left.clear();
        left.extend(from.iter().map(|step| node(step, context.assume(step.target, upper))));
        if left.iter().all(|&(_, is_visible)| !is_visible) {
            return Ok(true);
        }
        right.clear();
        right.extend(to.iter().map(|step| node(step, context.assume(lower, step.target))));
        if !has_rates && right.iter().all(|&(_, is_visible)| !is_visible) {
            for (index, step) in from.iter().enumerate() {
                if self.network.nodes[0][index].1 && !self.can_follow(pair, step.target, context)? {
                    return Ok(false);
                }
            }
            return Ok(true);
        }
        self.network.edges.clear();
        for (left, from) in from.iter().enumerate() {
            let related = (0..to.len()).filter(|&right| context.is_possible(from.target, to[right].target));
            self.network.edges.extend(related.map(|right| Edge::new(left, right)));
        }
        // The masses are rates, so the rate condition says that gamma is at most 1.
        if self.network.find_valid(if has_rates { 1.0 } else { f64::INFINITY }).is_none() {
            return Ok(false);
        }
        let mut used = self.network.edges.iter().filter(|edge| edge.flow > 0.0);
        Ok(used.all(|edge| context.assume(from[edge.ends[0] as usize].target, to[edge.ends[1] as usize].target)))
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
            if steps.iter().any(|step| context.assume(visible, step.target)) {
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

impl Condition for Weak<'_> {
    type Claim = Pair;

    fn claims(&self, pair: Pair, claims: &mut Vec<Pair>) {
        claims.push(pair);
    }

    /// A fallen pair can change which successors are visible and so gamma, so the network is built anew.
    fn prove(
        &mut self,
        pair: &mut Pair,
        _: Option<Pair>,
        context: &mut Context<impl Fn(Pair) -> Status>,
    ) -> Result<Verdict, OutOfBudget> {
        Ok(if self.check(*pair, context)? { Verdict::Established } else { Verdict::Fails })
    }
}
