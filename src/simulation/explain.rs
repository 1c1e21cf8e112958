//! Explains why a pair is not in the preorder, in the states of the models as they were read.
//!
//! A pair fails outright if it fails even when all states with equal labels count as related. Any other
//! failure rests on a failure one step further, so a search along those ends at an outright one.

use std::cell::RefCell;
use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};

use super::automaton::Automaton;
use super::condition::{Condition, Pair};
use super::query::Query;
use super::strong::Match;
use super::weak::Weak;
use crate::flow::{Edge, Network, Side};
use crate::model::{Choice, Model, State};
use crate::number;
use crate::relation::Relation;

/// Up to this many pairs the search is for the shortest chain, and after that for any.
const BREADTH: usize = 100_000;
/// The most states or candidates to list in one place.
const LISTED: usize = 6;

type Related<'r> = &'r dyn Fn(Pair) -> bool;

pub struct Explainer<'a> {
    models: [&'a Model; 2],
    both: &'a Model,
    query: &'a Query<'a>,
    titles: [String; 2],
}

impl<'a> Explainer<'a> {
    pub fn new(models: [&'a Model; 2], both: &'a Model, query: &'a Query<'a>) -> Self {
        let titles =
            models.map(|model| model.sources.first().map_or("a quotient".into(), |path| path.display().to_string()));
        Self { models, both, query, titles }
    }

    /// Which model a state is of, and its number there. `None` for a state that stands for a chain's action.
    fn locate(&self, state: State) -> Option<(usize, State)> {
        let first = self.models[0].sparse.state_count();
        let side = usize::from(state.index() >= first);
        (state.index() < self.both.sparse.state_count()).then(|| (side, State::new(state.index() - side * first)))
    }

    fn short_name(&self, state: State) -> String {
        match self.locate(state) {
            Some((side, own)) => format!("{own} {}", self.models[side].valuation(own)).trim_end().to_owned(),
            None => {
                let sparse = self.query.whole.system().sparse;
                let step = sparse.transitions.iter().position(|step| step.target == state).unwrap_or(0);
                format!("{} by {}", self.short_name(sparse.outgoing(state)[0].target), self.both.actions.name(step))
            }
        }
    }

    pub fn name(&self, state: State) -> String {
        match self.locate(state) {
            Some((side, _)) => format!("state {} of {}", self.short_name(state), self.titles[side]),
            None => format!("the step to {}", self.short_name(state)),
        }
    }

    fn list(&self, states: impl Iterator<Item = State>) -> String {
        let states: Vec<State> = states.collect();
        let mut names: Vec<String> =
            states.iter().take(LISTED).map(|&state| self.short_name(state) + &self.labels(state)).collect();
        names.extend((states.len() > LISTED).then(|| format!("and {} more", states.len() - LISTED)));
        format!("{{{}}}", names.join(", "))
    }

    fn agree(&self, pair: Pair) -> bool {
        let observations = self.query.whole.system().observations;
        observations[pair.lower] == observations[pair.upper]
    }

    /// Why none of `uppers` simulates `lower`, shown for the first with the same labels.
    pub fn explain(&self, lower: State, uppers: &[State], related: Related) -> Vec<String> {
        let mut pairs = uppers.iter().map(|&upper| Pair::new(lower, upper));
        let start = pairs.find(|&pair| self.agree(pair)).unwrap_or(Pair::new(lower, uppers[0]));
        let automaton = self.query.automaton(self.query.whole.system());
        if self.query.options.relation == Relation::Weak {
            self.narrate(start, Weak::new(&automaton, &[]), related, |claim, related| {
                vec![self.visible_steps(claim.pair, related)]
            })
        } else {
            let describe = |claim: &Match, related: Related| self.unmatched_choice(&automaton, claim, related);
            self.narrate(start, self.query.strong_condition(&automaton), related, describe)
        }
    }

    fn narrate<C: Condition>(
        &self,
        start: Pair,
        mut condition: C,
        related: Related,
        describe: impl Fn(&C::Claim, Related) -> Vec<String>,
    ) -> Vec<String> {
        let agree = |pair| self.agree(pair);
        let mut lines = Vec::new();
        for (pair, next_claim) in self.chain(start, &mut condition, related) {
            let link = if lines.is_empty() { "" } else { "because " };
            lines.push(format!("{link}{} is not simulated by {}", self.name(pair.lower), self.name(pair.upper)));
            let mut claims = Vec::new();
            condition.claims(pair, &mut claims);
            let details = match next_claim {
                _ if !self.agree(pair) => {
                    vec![format!(
                        "their labels differ: {{{} }} against {{{} }}",
                        self.labels(pair.lower),
                        self.labels(pair.upper)
                    )]
                }
                Some(position) => describe(&claims[position], related),
                None => {
                    let outright = claims.iter_mut().position(|claim| condition.fails(claim, agree));
                    outright.map_or(Vec::new(), |position| describe(&claims[position], &agree))
                }
            };
            lines.extend(details.into_iter().map(|line| format!("    {line}")));
        }
        lines
    }

    /// Pairs from `start` to one that fails outright, each with the position of its claim that needs the next.
    fn chain(&self, start: Pair, condition: &mut impl Condition, related: Related) -> Vec<(Pair, Option<usize>)> {
        let mut needed_by: FxHashMap<Pair, Option<(Pair, Option<usize>)>> = [(start, None)].into_iter().collect();
        let mut frontier = VecDeque::from([start]);
        let mut last = start;
        let mut claims = Vec::new();
        while let Some(pair) = if needed_by.len() < BREADTH { frontier.pop_front() } else { frontier.pop_back() } {
            last = pair;
            if !self.agree(pair) || !condition.is_met(pair, &mut claims, |pair| self.agree(pair)) {
                break;
            }
            for position in 0..claims.len() {
                for wanted in self.missing_pairs(pair, position, condition, related) {
                    needed_by.entry(wanted).or_insert_with(|| {
                        frontier.push_back(wanted);
                        Some((pair, Some(position)))
                    });
                }
            }
        }
        let mut chain: Vec<_> = std::iter::successors(Some((last, None)), |(pair, _)| needed_by[pair]).collect();
        chain.reverse();
        chain
    }

    /// Failed pairs with which a claim would hold. A proof stops at its first obstacle, which may only lead
    /// round in a circle, so the obstacles are waved through until there are none left.
    fn missing_pairs(
        &self,
        pair: Pair,
        position: usize,
        condition: &mut impl Condition,
        related: Related,
    ) -> Vec<Pair> {
        let mut missing = Vec::new();
        let mut granted = FxHashSet::default();
        loop {
            let mut claims = Vec::new();
            let obstacles = RefCell::new(Vec::new());
            condition.claims(pair, &mut claims);
            let has_failed = condition.fails(&mut claims[position], |wanted| {
                let holds = granted.contains(&wanted) || related(wanted);
                obstacles.borrow_mut().extend((!holds && self.agree(wanted)).then_some(wanted));
                holds
            });
            let obstacles = obstacles.into_inner();
            if !has_failed || obstacles.is_empty() {
                return missing;
            }
            missing.extend(obstacles.into_iter().filter(|&wanted| granted.insert(wanted)));
        }
    }

    /// The labels of a state that count, each in quotes and after a space.
    fn labels(&self, state: State) -> String {
        let holds = |name: &&str| match self.both.label(name) {
            Some(label) => label.states.get(state.index()).is_some_and(|bit| *bit),
            None => self.both.initial.binary_search(&state).is_ok(),
        };
        self.both
            .label_names(&self.query.options.labels)
            .into_iter()
            .filter(holds)
            .map(|name| format!(" \"{name}\""))
            .collect()
    }

    fn choice_name(&self, automaton: &Automaton, choice: Choice) -> String {
        if self.both.kind.is_chain() {
            return "step".into();
        }
        let sparse = automaton.system.sparse;
        let position = choice.0 - sparse.choice_range(sparse.owner(choice)).start;
        match self.both.actions.name(choice.index()) {
            "" => format!("choice {position}"),
            action => format!("choice {position} [{action}]"),
        }
    }

    fn unmatched_choice(&self, automaton: &Automaton, claim: &Match, related: Related) -> Vec<String> {
        let choice = claim.choice;
        let same_action = |&candidate: &Choice| automaton.system.tag(candidate) == automaton.system.tag(choice);
        let candidates: Vec<Choice> = claim.candidates.clone().map(Choice).filter(same_action).collect();
        let reason = match candidates.len() {
            0 if claim.candidates.is_empty() => ": the other state is absorbing",
            0 => ": the other state has no choice with this action",
            2.. if self.query.options.relation == Relation::Probabilistic => ", nor by any combination of these:",
            _ => ":",
        };
        let mut lines = vec![format!("its {} is not matched{reason}", self.choice_name(automaton, choice))];
        for &candidate in candidates.iter().take(LISTED) {
            let obstacle = match automaton.admits(choice, candidate) {
                true => self.minimum_cut(automaton, [choice, candidate], related),
                false => format!(
                    "its exit rate {} is above {}",
                    number::spell(automaton.rank(choice)),
                    number::spell(automaton.rank(candidate))
                ),
            };
            lines.push(format!("  against the other's {}: {obstacle}", self.choice_name(automaton, candidate)));
        }
        lines
    }

    fn minimum_cut(&self, automaton: &Automaton, choices: [Choice; 2], related: Related) -> String {
        let [from, to] = choices.map(|choice| automaton.distribution(choice).collect::<Vec<_>>());
        let pairs = (0..from.len()).flat_map(|left| (0..to.len()).map(move |right| (left, right)));
        let mut edges: Vec<Edge> = pairs
            .filter(|&(left, right)| related(Pair::new(from[left].0, to[right].0)))
            .map(|(left, right)| Edge::new(left, right))
            .collect();
        let mut network = Network::default();
        network.set_masses(from.iter().map(|step| step.1), to.iter().map(|step| step.1));
        let Some(side) = [Side::Left, Side::Right].into_iter().find(|&side| !network.saturate(side, &mut edges)) else {
            return "their total probabilities differ".into();
        };
        let [left, right] = network.cut(side, &edges);
        let part = |steps: &[(State, f64)], flags: &[bool]| {
            let inside = || steps.iter().zip(flags).filter(|(_, inside)| **inside).map(|(step, _)| step);
            (self.list(inside().map(|step| step.0)), number::spell(number::sum(inside().map(|step| step.1))))
        };
        let ((lower, needed), (upper, offered)) = (part(&from, &left), part(&to, &right));
        match side {
            Side::Left => format!(
                "the successors {lower} have probability {needed}, but those that could simulate them, {upper}, have {offered}"
            ),
            Side::Right => format!(
                "the other's successors {upper} have probability {offered}, but those that they could simulate, {lower}, have {needed}"
            ),
        }
    }

    fn visible_steps(&self, Pair { lower, upper }: Pair, related: Related) -> String {
        let sparse = &self.both.sparse;
        let visible = |state: State, stutters: &dyn Fn(State) -> bool| {
            let steps = || sparse.outgoing(state).iter().filter(|step| !stutters(step.target));
            let mass = number::spell(number::sum(steps().map(|step| sparse.values[step.value])));
            let unit = if self.both.kind.has_rates() { "rate" } else { "probability" };
            format!("{} ({unit} {mass})", self.list(steps().map(|step| step.target)))
        };
        format!(
            "its visible successors {} cannot be matched by the other's, {}, in proportion and {}",
            visible(lower, &|next| related(Pair::new(next, upper))),
            visible(upper, &|next| related(Pair::new(lower, next))),
            if self.both.kind.has_rates() { "at least as fast" } else { "after any stuttering" }
        )
    }
}
