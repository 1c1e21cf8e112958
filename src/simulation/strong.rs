//! Strong simulation: each choice of the lower state has a weight function to a choice of the upper.
//!
//! This is the paper's ActSmf. A claim keeps its place in the list of candidates and the flow to the current
//! one. When a pair falls, its edge is deleted and the flow repaired; only if that fails is the next candidate tried.

use std::ops::Range;

use super::automaton::Automaton;
use super::budget::OutOfBudget;
use super::condition::{Condition, Context, Pair, Status, Verdict};
use super::redundant::Redundant;
use crate::flow::{Edge, Network};
use crate::model::{Choice, State};
use crate::number;

/// That `choice` is simulated by another among `candidates`.
pub struct Match {
    pub choice: Choice,
    pub candidates: Range<u32>,
    /// How many candidates have failed. They never come back, since the relation only shrinks.
    failed: u32,
    /// The network to the current candidate, in `Strong::edges`. Empty if either side is a single state.
    edges: Range<u32>,
}

impl Match {
    pub fn new(choice: Choice, candidates: Range<u32>) -> Self {
        Self { choice, candidates, failed: 0, edges: 0..0 }
    }

    /// Makes every single candidate count as failed.
    pub fn exhausted(self) -> Self {
        Self { failed: self.candidates.len() as u32, ..self }
    }

    fn candidate(&self) -> Option<Choice> {
        self.candidates.clone().nth(self.failed as usize).map(Choice)
    }
}

#[derive(Clone)]
pub struct Strong<'a> {
    pub automaton: &'a Automaton<'a>,
    /// Choices known to be little brothers. They need no match and offer none that a sibling does not.
    redundant: Option<&'a Redundant>,
    /// The choices of the state that is being pruned with this condition.
    pub own: Range<u32>,
    network: Network,
    /// The edges of all networks in use.
    edges: Vec<Edge>,
}

impl<'a> Strong<'a> {
    pub fn new(automaton: &'a Automaton<'a>) -> Self {
        Self { automaton, redundant: None, own: 0..0, network: Network::default(), edges: Vec::new() }
    }

    pub fn without(automaton: &'a Automaton<'a>, redundant: &'a Redundant) -> Self {
        Self { redundant: Some(redundant), ..Self::new(automaton) }
    }

    #[inline]
    pub fn is_redundant(&self, choice: Choice) -> bool {
        self.redundant.is_some_and(|redundant| {
            redundant.is_published(choice) || self.own.contains(&choice.0) && redundant.is_dropped(choice)
        })
    }

    pub fn drop_choice(&self, choice: Choice) {
        debug_assert!(self.own.contains(&choice.0), "its siblings must know at once");
        if let Some(redundant) = self.redundant {
            redundant.drop_choice(choice);
        }
    }

    #[inline]
    pub fn is_candidate(&self, choice: Choice, candidate: Choice) -> bool {
        choice != candidate && !self.is_redundant(candidate) && self.automaton.admits(choice, candidate)
    }

    /// Looks for a weight function from nothing.
    fn establish(
        &mut self,
        claim: &mut Match,
        candidate: Choice,
        context: &mut Context<impl Fn(Pair) -> Status>,
    ) -> Result<bool, OutOfBudget> {
        let automaton = self.automaton;
        let [lower, upper] = [claim.choice, candidate].map(|choice| automaton.system.sparse.row(choice));
        context.budget.charge(lower.len() as u64 * upper.len() as u64)?;
        let is_exact = automaton.needs_exact_match(claim.choice);
        claim.edges = 0..0;
        if is_exact && lower.len().min(upper.len()) == 1 {
            // The only weight function uses every pair.
            return Ok(lower.iter().all(|from| upper.iter().all(|to| context.assume(from.target, to.target)))
                && number::equal(automaton.mass(claim.choice), automaton.mass(candidate)));
        }
        let start = self.edges.len();
        let mut settled = start;
        for (left, from) in lower.iter().enumerate() {
            let before = self.edges.len();
            for (right, to) in upper.iter().enumerate() {
                let status = context.status(from.target, to.target);
                if status != Status::Fails {
                    self.edges.push(Edge { watched: status == Status::Holds, ..Edge::new(left, right) });
                }
                // Flow prefers earlier edges, and a settled pair costs nothing to rely on.
                if status == Status::Holds {
                    let last = self.edges.len() - 1;
                    self.edges.swap(settled, last);
                    settled += 1;
                }
            }
            if self.edges.len() == before {
                self.edges.truncate(start);
                return Ok(false);
            }
        }
        claim.edges = start as u32..u32::try_from(self.edges.len()).map_err(|_| OutOfBudget)?;
        let is_balanced = self.balance(claim, candidate, None, context)?;
        if !is_balanced {
            self.edges.truncate(start);
        }
        Ok(is_balanced)
    }

    /// The paper's Smf: deletes the edges of fallen pairs, and routes their flow elsewhere.
    ///
    /// Only edges that carry flow are watched, so one that starts to may turn out to have fallen long ago.
    fn balance(
        &mut self,
        claim: &mut Match,
        candidate: Choice,
        mut fallen: Option<Pair>,
        context: &mut Context<impl Fn(Pair) -> Status>,
    ) -> Result<bool, OutOfBudget> {
        let automaton = self.automaton;
        let rows = [claim.choice, candidate].map(|choice| automaton.system.sparse.row(choice));
        let pair_of =
            |edge: &Edge| Pair::new(rows[0][edge.ends[0] as usize].target, rows[1][edge.ends[1] as usize].target);
        let masses = |choice| automaton.distribution(choice).map(|(_, probability)| probability);
        self.network.set_masses(masses(claim.choice), masses(candidate));
        loop {
            let mut edges = &mut self.edges[claim.edges.start as usize..claim.edges.end as usize];
            context.budget.charge(edges.len() as u64)?;
            while let Some(position) = edges.iter().position(|edge| Some(pair_of(edge)) == fallen) {
                edges[position..].rotate_left(1);
                claim.edges.end -= 1;
                edges = &mut edges[..claim.edges.len()];
            }
            if !self.network.balance(edges, automaton.needs_exact_match(claim.choice)) {
                return Ok(false);
            }
            fallen = edges.iter_mut().filter(|edge| edge.flow > 0.0 && !edge.watched).find_map(|edge| {
                let pair = pair_of(edge);
                edge.watched = true;
                (!context.assume(pair.lower, pair.upper)).then_some(pair)
            });
            if fallen.is_none() {
                return Ok(true);
            }
        }
    }

    fn choices(&self, state: State) -> impl Iterator<Item = Choice> {
        self.automaton.system.sparse.choices(state).filter(|&choice| !self.is_redundant(choice))
    }
}

impl Condition for Strong<'_> {
    type Claim = Match;

    fn claims(&self, pair: Pair, claims: &mut Vec<Match>) {
        let candidates = self.automaton.system.sparse.choice_range(pair.upper);
        claims.extend(self.choices(pair.lower).map(|choice| Match::new(choice, candidates.clone())));
    }

    fn prove(
        &mut self,
        claim: &mut Match,
        fallen: Option<Pair>,
        context: &mut Context<impl Fn(Pair) -> Status>,
    ) -> Result<Verdict, OutOfBudget> {
        if let (Some(_), Some(candidate)) = (fallen, claim.candidate()) {
            if !claim.edges.is_empty() && self.balance(claim, candidate, fallen, context)? {
                return Ok(Verdict::Repaired);
            }
            claim.failed += 1;
        }
        while let Some(candidate) = claim.candidate() {
            context.assumed.clear();
            context.budget.charge(1)?;
            if self.is_candidate(claim.choice, candidate) && self.establish(claim, candidate, context)? {
                return Ok(Verdict::Established);
            }
            claim.failed += 1;
        }
        context.assumed.clear();
        Ok(Verdict::Fails)
    }

    fn witnesses(&self) -> usize {
        self.edges.len()
    }

    fn forget_witnesses(&mut self, kept: usize) {
        self.edges.truncate(kept);
    }
}
