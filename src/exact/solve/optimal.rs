//! Solves equations with choices, one strongly connected component at a time.
//!
//! Within a component, doubles guess a policy, and exact policy iteration improves it until no choice is better. It
//! changes a choice only for a strict gain, so a policy that leaves the component goes on doing so.

use dashu_ratio::RBig;

use super::linear::solve_chain;
use super::{Equations, Meter, Solution, mean, part, with_places};
use crate::certify::kernel::{Number, Numbers, ZERO};
use crate::exact::propose::Doubles;
use crate::model::graph::Backward;
use crate::model::{Choice, Sparse, State};
use crate::solve::Components;

/// Sums of doubles that are this far apart, relatively, are in the order of their rationals.
const CLEAR: f64 = 1e-7;
const MAX_SWEEPS: usize = 1000;

/// A double within a relative 1e-15, or NaN if products of such could leave the range in which they are that precise.
fn estimate(value: &RBig) -> f64 {
    trusted(value.to_f64_fast(), value.is_zero())
}

fn trusted(double: f64, is_zero: bool) -> f64 {
    if is_zero || (1e-140..1e140).contains(&double) { double } else { f64::NAN }
}

struct Solver<'a> {
    equations: &'a Equations,
    numbers: &'a Numbers,
    doubles: Doubles<'a>,
    /// 0 for the states that are still to be solved.
    values: Vec<RBig>,
    estimates: Vec<f64>,
    policy: Vec<Choice>,
}

impl Equations {
    pub fn solve(&self, numbers: &Numbers, meter: &mut Meter) -> Option<Solution> {
        let count = self.sparse.state_count();
        let mut solver = Solver {
            equations: self,
            numbers,
            doubles: Doubles::new(numbers),
            values: vec![RBig::ZERO; count],
            estimates: vec![0.0; count],
            policy: vec![Choice::NONE; count],
        };
        let mut places = vec![State::NONE; count];
        for members in Components::new(&self.sparse, |_, _| true).iter() {
            match members {
                &[state] => solver.single(state, meter)?,
                _ => with_places(&mut places, members, |places| solver.component(members, places, meter))?,
            }
        }
        Some(Solution { values: solver.values, policy: solver.policy })
    }
}

impl Solver<'_> {
    fn double(&mut self, number: Number) -> f64 {
        trusted(self.doubles.of(number), number == ZERO)
    }

    fn set(&mut self, state: State, value: RBig) {
        self.estimates[state] = estimate(&value);
        self.values[state] = value;
    }

    /// The best choice of a state if it keeps to it until it leaves, with its worth. Of equals, `favoured` is taken.
    /// Only the choices that doubles cannot tell from the best are worked out.
    fn best(&mut self, state: State, favoured: Choice) -> Option<(Choice, RBig)> {
        let Equations { sparse, constants, maximises, .. } = self.equations;
        let mut rough = Vec::new();
        for choice in sparse.choices(state) {
            let row = sparse.row(choice);
            if row.len() == 1 && row[0].target == state {
                continue;
            }
            let mut worth = self.double(constants[choice]);
            let mut leaving = f64::from(row.is_empty());
            for step in row.iter().filter(|step| step.target != state) {
                worth += self.double(step.value) * self.estimates[step.target];
                leaving += self.double(step.value);
            }
            rough.push((choice, worth / leaving));
        }
        let top = rough.iter().map(|&(_, worth)| worth).fold(f64::NAN, if *maximises { f64::max } else { f64::min });
        rough.retain(|&(_, worth)| !(worth.is_finite() && (worth - top).abs() > CLEAR * top));
        let is_favoured_alone = matches!(rough[..], [(only, _)] if only == favoured);
        if is_favoured_alone {
            return Some((favoured, self.values[state].clone()));
        }
        let mut best: Option<(Choice, RBig)> = None;
        for (choice, _) in rough {
            let row = sparse.row(choice);
            let others = row.iter().filter(|step| step.target != state);
            let mut worth = mean(self.numbers[constants[choice]].clone(), others, self.numbers, &self.values);
            if let Some(staying) = row.iter().find(|step| step.target == state) {
                worth /= RBig::ONE - &self.numbers[staying.value];
            }
            let wins = |(_, known): &(Choice, RBig)| {
                self.equations.prefers(&worth, known) || choice == favoured && worth == *known
            };
            if best.as_ref().is_none_or(wins) {
                best = Some((choice, worth));
            }
        }
        best
    }

    fn single(&mut self, state: State, meter: &mut Meter) -> Option<()> {
        let (choice, value) = self.best(state, Choice::NONE)?;
        meter.spend_on(self.equations.sparse.row(choice).len(), &value)?;
        self.policy[state] = choice;
        self.set(state, value);
        Some(())
    }

    fn component(&mut self, members: &[State], places: &[State], meter: &mut Meter) -> Option<()> {
        let Equations { sparse, constants, .. } = self.equations;
        let (inner, origins) = part(sparse, members, places, |state| sparse.choices(state));
        let mut policy = self.guess(members, &inner, &origins, meter)?;
        loop {
            let mut known = Vec::with_capacity(members.len());
            for &choice in &policy {
                let outer = sparse.row(origins[choice]).iter().filter(|step| places[step.target] == State::NONE);
                known.push(mean(self.numbers[constants[origins[choice]]].clone(), outer, self.numbers, &self.values));
            }
            for (&member, value) in members.iter().zip(solve_chain(&inner, &policy, known, self.numbers, meter)?) {
                self.set(member, value);
            }
            let mut is_optimal = true;
            for (place, &member) in members.iter().enumerate() {
                let old = origins[policy[place]];
                self.policy[member] = old;
                if sparse.choices(member).len() > 1 {
                    let (new, worth) = self.best(member, old)?;
                    meter.spend_on(1, &worth)?;
                    policy[place] = Choice(inner.choice_starts[place] + new.0 - sparse.choice_starts[member]);
                    is_optimal &= new == old;
                }
            }
            if is_optimal {
                return Some(());
            }
        }
    }

    /// A policy that leaves the component, of choices that value iteration finds good as far as those allow.
    fn guess(
        &mut self,
        members: &[State],
        inner: &Sparse,
        origins: &[Choice],
        meter: &mut Meter,
    ) -> Option<Vec<Choice>> {
        if inner.choice_count() == inner.state_count() {
            return Some(inner.all_choices().collect());
        }
        let Equations { sparse, constants, maximises, .. } = self.equations;
        let better = if *maximises { f64::max } else { f64::min };
        let masses: Vec<f64> = inner.transitions.iter().map(|step| self.doubles.of(step.value)).collect();
        let mut known = Vec::with_capacity(origins.len());
        for &origin in origins {
            let outer = sparse
                .row(origin)
                .iter()
                .map(|step| self.doubles.of(step.value) * self.values[step.target].to_f64_fast());
            known.push(outer.sum::<f64>() + self.doubles.of(constants[origin]));
        }
        let worth = |choice: Choice, values: &[f64]| {
            known[choice]
                + inner.span(choice).map(|index| masses[index] * values[inner.transitions[index].target]).sum::<f64>()
        };
        let mut values = vec![0.0; members.len()];
        for _ in 0..MAX_SWEEPS {
            meter.spend(1 + masses.len() / 16)?;
            let mut has_moved = false;
            for state in inner.states() {
                let worths = inner.choices(state).map(|choice| worth(choice, &values));
                let best = worths.fold(f64::NAN, better);
                has_moved |= (best - values[state]).abs() > 1e-14 * best;
                values[state] = best;
            }
            if !has_moved {
                break;
            }
        }
        let leaves = |choice: Choice| {
            inner.row(choice).is_empty() || inner.row(choice).len() < sparse.row(origins[choice]).len()
        };
        let backward = Backward::new(inner);
        let mut policy = vec![Choice::NONE; members.len()];
        let worths: Vec<f64> = inner.all_choices().map(|choice| worth(choice, &values)).collect();
        let best = |state| inner.choices(state).map(|choice| worths[choice]).fold(f64::NAN, better);
        let bests: Vec<f64> = inner.states().map(best).collect();
        for tolerance in [Some(0.0), Some(1e-13), Some(1e-10), Some(1e-6), Some(1e-3), None] {
            let is_good = |state: State, choice: Choice| {
                tolerance.is_none_or(|tolerance| (worths[choice] - bests[state]).abs() <= tolerance * bests[state])
            };
            for state in inner.states() {
                if policy[state] == Choice::NONE {
                    let exit = inner.choices(state).find(|&choice| leaves(choice) && is_good(state, choice));
                    policy[state] = exit.unwrap_or(Choice::NONE);
                }
            }
            attract(&backward, &mut policy, is_good);
        }
        debug_assert!(!policy.contains(&Choice::NONE), "every state can leave its component");
        Some(policy)
    }
}

/// Gives the states that have no choice yet one that is good and leads towards those that have, as far as there is one.
pub fn attract(backward: &Backward, policy: &mut [Choice], is_good: impl Fn(State, Choice) -> bool) {
    let mut queue: Vec<State> =
        (0..policy.len()).map(State::new).filter(|&state| policy[state] != Choice::NONE).collect();
    let mut next = 0;
    while let Some(&state) = queue.get(next) {
        next += 1;
        for (source, choice) in backward.incoming(state) {
            if policy[source] == Choice::NONE && is_good(source, choice) {
                policy[source] = choice;
                queue.push(source);
            }
        }
    }
}
