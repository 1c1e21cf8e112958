//! Probabilistic simulation: a choice may also be matched by a convex combination of choices.
//!
//! Single candidates go first, as in strong simulation. Only when all have failed is there a linear program,
//! one for each exit rate, since only equal exit rates combine. One such rate is enough, as the paper's
//! definition has it; its algorithm asks for all.

use rustc_hash::FxHashMap;

use super::budget::OutOfBudget;
use super::condition::{Condition, Context, Pair, Status, Verdict};
use super::strong::{Match, Strong};
use crate::flow::Edge;
use crate::lp::{Decider, LpSolver, Mixture};
use crate::model::{Choice, State};
use crate::number;

#[derive(Clone)]
pub struct Probabilistic<'a> {
    pub strong: Strong<'a>,
    /// `None` allows no combinations, which is strong simulation.
    decider: Option<Decider>,
    components: Vec<Choice>,
}

impl<'a> Probabilistic<'a> {
    pub fn new(strong: Strong<'a>, solver: Option<LpSolver>) -> Self {
        Self { strong, decider: solver.map(Decider::new), components: Vec::new() }
    }

    pub fn combines(&self) -> bool {
        self.decider.is_some()
    }

    fn combine(&mut self, claim: &Match, context: &mut Context<impl Fn(Pair) -> Status>) -> Result<bool, OutOfBudget> {
        let Self { strong, decider: Some(decider), components } = self else { return Ok(false) };
        let automaton = strong.automaton;
        let sparse = automaton.system.sparse;
        let lower = sparse.row(claim.choice);
        let is_exact = automaton.needs_exact_match(claim.choice);
        // Every part of a match for a sure step would match it alone.
        if claim.candidates.len() < 2 || lower.len() == 1 && number::equal(automaton.mass(claim.choice), 1.0) {
            return Ok(false);
        }
        components.clear();
        for candidate in
            claim.candidates.clone().map(Choice).filter(|&candidate| strong.is_candidate(claim.choice, candidate))
        {
            let upper = sparse.row(candidate);
            context.budget.charge(lower.len() as u64 * upper.len() as u64)?;
            if !is_exact || upper.iter().all(|to| lower.iter().any(|from| context.is_possible(from.target, to.target)))
            {
                components.push(candidate);
            }
        }
        components.sort_by(|&a, &b| automaton.rank(a).total_cmp(&automaton.rank(b)));
        for group in components
            .chunk_by(|&a, &b| number::equal(automaton.rank(a), automaton.rank(b)))
            .filter(|group| group.len() > 1)
        {
            let mut mixture = Mixture {
                left: automaton.distribution(claim.choice).map(|step| step.1).collect(),
                both: is_exact,
                ..Mixture::default()
            };
            let mut targets: Vec<State> = Vec::new();
            let mut nodes: FxHashMap<State, usize> = FxHashMap::default();
            for &component in group {
                let mut masses: Vec<(usize, f64)> = Vec::new();
                for (target, probability) in automaton.distribution(component) {
                    let node = *nodes.entry(target).or_insert_with(|| {
                        targets.push(target);
                        targets.len() - 1
                    });
                    masses.push((node, probability));
                }
                masses.sort_by_key(|mass| mass.0);
                let merged = masses
                    .chunk_by(|a, b| a.0 == b.0)
                    .map(|same| (same[0].0, number::sum(same.iter().map(|mass| mass.1))));
                mixture.components.push(merged.collect());
            }
            mixture.right = targets.len();
            // The claim relies on every edge and not just on a solution's, so that which solution
            // was found, and by which solver, has no bearing on what is looked at next.
            context.assumed.clear();
            for (left, from) in lower.iter().enumerate() {
                let related = (0..targets.len()).filter(|&right| context.assume(from.target, targets[right]));
                mixture.edges.extend(related.map(|right| Edge::new(left, right)));
            }
            if decider.is_feasible(&mixture, |steps| context.budget.charge(steps).is_ok()).ok_or(OutOfBudget)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

impl Condition for Probabilistic<'_> {
    type Claim = Match;

    fn claims(&self, pair: Pair, claims: &mut Vec<Match>) {
        self.strong.claims(pair, claims);
    }

    #[inline]
    fn prove(
        &mut self,
        claim: &mut Match,
        fallen: Option<Pair>,
        context: &mut Context<impl Fn(Pair) -> Status>,
    ) -> Result<Verdict, OutOfBudget> {
        Ok(match self.strong.prove(claim, fallen, context)? {
            Verdict::Fails if self.combine(claim, context)? => Verdict::Established,
            verdict => verdict,
        })
    }

    fn witnesses(&self) -> usize {
        self.strong.witnesses()
    }

    fn forget_witnesses(&mut self, kept: usize) {
        self.strong.forget_witnesses(kept);
    }
}
