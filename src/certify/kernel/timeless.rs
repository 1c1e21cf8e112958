//! The steps `collapse`, `eliminate` and `best`, for objectives that count neither steps nor time.

use std::collections::BTreeMap;

use dashu_int::ops::BitTest;
use dashu_ratio::RBig;

use super::certificate::{Step, all_below, one_each};
use super::goal::{LOST, OPEN, WON};
use super::merge::{partition, survivors};
use super::numbers::{Number, Numbers, ONE, ZERO};
use super::{Checked, Flaw, Kernel, Map, require, require_at};
use crate::model::{Choice, State, Transition};

const COUNTS: &str = "what is asked counts steps or time";
/// The turn of a state that is not eliminated.
const NEVER: u32 = u32::MAX;

/// Where a choice leads and what it earns, once the states before some turn are passed through.
struct Passage {
    steps: Vec<(State, RBig)>,
    gains: Vec<RBig>,
}

struct Eliminated {
    turns: Vec<u32>,
    /// By turn. Each leads only to states whose turn comes later.
    passages: Vec<Passage>,
    /// The products so far, each weighed by its length.
    work: u64,
}

impl Eliminated {
    /// Passes through all states that have had their turn, the earliest first, and divides the loop out.
    fn pass(&mut self, owner: State, steps: impl Iterator<Item = (State, RBig)>, mut gains: Vec<RBig>) -> Passage {
        let mut row: BTreeMap<_, _> = steps.map(|(target, mass)| ((self.turns[target], target), mass)).collect();
        while let Some(first) = row.first_entry().filter(|first| first.key().0 != NEVER) {
            let ((turn, _), mass) = first.remove_entry();
            let passage = &self.passages[turn as usize];
            let mut product = |factor: &RBig| {
                let product = &mass * factor;
                let words = (product.numerator().bit_len() + product.denominator().bit_len()) as u64 / 128;
                self.work += 1 + words + words * words / 32;
                product
            };
            for (target, probability) in &passage.steps {
                *row.entry((self.turns[*target], *target)).or_default() += product(probability);
            }
            for (gain, further) in gains.iter_mut().zip(&passage.gains) {
                *gain += product(further);
            }
        }
        if let Some(staying) = (row.len() > 1).then(|| row.remove(&(NEVER, owner))).flatten() {
            let leaving = RBig::ONE - staying;
            for value in row.values_mut().chain(&mut gains) {
                *value /= &leaving;
            }
        }
        Passage { steps: row.into_iter().map(|((_, target), mass)| (target, mass)).collect(), gains }
    }

    fn pass_row(&mut self, owner: State, row: &[Transition], tags: &[Number], numbers: &Numbers) -> Passage {
        let steps = row.iter().map(|step| (step.target, numbers[step.value].clone()));
        self.pass(owner, steps, tags.iter().map(|&tag| numbers[tag].clone()).collect())
    }
}

impl Kernel {
    pub fn is_timeless(&self) -> bool {
        self.is_aimed
            && !self.has_time()
            && !self.is_game()
            && self.claim.objectives.iter().all(|objective| !objective.has_deadline)
    }

    /// Whether all objectives have the same zones, direction and gains.
    pub fn has_one_goal(&self) -> bool {
        let kind_of = |index: usize| {
            let objective = &self.claim.objectives[index];
            let gains = objective.reward.map(|reward| &self.automaton.tags[reward]);
            (self.zones(index), objective.wants_goal, gains, self.claim.splits.get(index))
        };
        self.is_aimed && (1..self.claim.objectives.len()).all(|index| kind_of(index) == kind_of(0))
    }

    pub(super) fn collapse(&mut self, step: &Step) -> Checked<Map> {
        require(self.is_timeless(), COUNTS)?;
        let Self { automaton, numbers, claim, .. } = self;
        let lists @ [classes, inward, outward] = step.lists()?;
        one_each(lists, automaton.sparse.state_count())?;
        let (map, heads) = partition(automaton, classes)?;
        let mut ways_out = vec![Vec::new(); heads.len()];
        let mut can_stay = vec![false; heads.len()];
        let mut is_entered = vec![false; map.len()];
        for state in automaton.sparse.states() {
            let mut gets_closer = heads[map[state]] == state;
            for choice in automaton.sparse.choices(state) {
                let is_free = automaton.tags.iter().all(|gains| gains[choice] == ZERO);
                if !is_free || automaton.targets(choice).any(|target| map[target] != map[state]) {
                    ways_out[map[state]].push(choice);
                    continue;
                }
                can_stay[map[state]] = true;
                for target in automaton.targets(choice) {
                    gets_closer |= inward[target] < inward[state];
                    is_entered[target] |= outward[state] < outward[target];
                }
            }
            require_at(state, gets_closer, "it does not lead to the first state of its class")?;
        }
        for state in automaton.sparse.states().filter(|&state| heads[map[state]] != state) {
            require_at(state, is_entered[state], "the first state of its class does not lead to it")?;
        }
        let may_help = claim.objectives.iter().any(|objective| !objective.wants_goal);
        *automaton = automaton.regrouped(numbers, &map, &heads, |head, choices| {
            let ways_out = &ways_out[map[head]];
            choices.extend(ways_out);
            choices.extend((can_stay[map[head]] && (may_help || ways_out.is_empty())).then_some(Choice::NONE));
        })?;
        Ok(map)
    }

    /// Eliminates the listed states in turn, while there is work left. Also returns how many those were.
    pub fn eliminate(&mut self, step: &Step, work_left: &mut u64) -> Checked<(Map, usize)> {
        require(self.is_timeless(), COUNTS)?;
        let Self { automaton, numbers, .. } = self;
        let sparse = &automaton.sparse;
        let [order] = step.lists()?;
        all_below(order, sparse.state_count())?;
        let mut gone = Eliminated { turns: vec![NEVER; sparse.state_count()], passages: Vec::new(), work: 0 };
        for (turn, state) in (0..).zip(order.iter().copied().map(State)) {
            if gone.work >= *work_left {
                break;
            }
            require_at(state, gone.turns[state] == NEVER, "it is listed twice")?;
            require_at(state, sparse.choices(state).len() == 1, "it has several choices")?;
            let gains: Vec<Number> =
                automaton.tags.iter().map(|gains| gains[sparse.choice_starts[state] as usize]).collect();
            let passage = gone.pass_row(state, sparse.outgoing(state), &gains, numbers);
            require_at(state, passage.steps[0].0 != state, "it is never left")?;
            gone.turns[state] = turn;
            gone.passages.push(passage);
        }
        for zones in &automaton.marks[1..] {
            for state in sparse.states().filter(|&state| zones[state] == OPEN) {
                for step in sparse.outgoing(state).iter().filter(|step| gone.turns[step.target] != NEVER) {
                    require_at(step.target, zones[step.target] == OPEN, "entering it decides an objective")?;
                }
            }
        }
        let mut stays: Vec<bool> = gone.turns.iter().map(|&turn| turn == NEVER).collect();
        for &state in &automaton.initial {
            stays[state] = true;
        }
        let passed = automaton.rewritten(|state, row, tags| {
            let is_passed = |step: &Transition| step.target == state || gone.turns[step.target] != NEVER;
            if stays[state] && row.iter().any(is_passed) {
                let Passage { steps, gains } = gone.pass_row(state, row, tags, numbers);
                row.clear();
                row.extend(steps.into_iter().map(|(target, mass)| Transition { target, value: numbers.intern(mass) }));
                for (tag, gain) in tags.iter_mut().zip(gains) {
                    *tag = numbers.intern(gain);
                }
            }
            Ok(())
        })?;
        let (map, heads) = survivors(&passed, |state| stays[state]);
        *automaton =
            passed.regrouped(numbers, &map, &heads, |head, choices| choices.extend(passed.sparse.choices(head)))?;
        *work_left = work_left.saturating_sub(gone.work);
        Ok((map, gone.passages.len()))
    }

    /// Checks each open state's value and best choice, and then gives it one step with that value.
    pub(super) fn keep_best(&mut self, step: &Step) -> Checked<Map> {
        require(self.is_timeless(), COUNTS)?;
        require(self.has_one_goal(), "the objectives differ")?;
        let objective = self.claim.objectives[0];
        let Self { automaton, numbers, .. } = self;
        let (sparse, zones) = (&automaton.sparse, &automaton.marks[1]);
        let lists @ [values, best, ranks] = step.lists()?;
        one_each(lists, sparse.state_count())?;
        all_below(values, step.fractions.len())?;
        let fractions: Vec<Number> = step.fractions.iter().map(|value| numbers.intern(value.clone())).collect();
        let value = |state: State| match zones[state] {
            OPEN => fractions[values[state] as usize],
            WON if objective.reward.is_none() => ONE,
            _ => ZERO,
        };
        let maximises = objective.wants_goal == objective.reward.is_none();
        for state in sparse.states().filter(|&state| zones[state] == OPEN) {
            require_at(state, (best[state] as usize) < sparse.choices(state).len(), "it has no such choice")?;
            for (position, choice) in (0..).zip(sparse.choices(state)) {
                let is_infinite =
                    objective.reward.is_some() && automaton.targets(choice).any(|next| zones[next] == LOST);
                if position == best[state] || !objective.wants_goal {
                    let descends =
                        automaton.targets(choice).any(|next| zones[next] != OPEN || ranks[next] < ranks[state]);
                    require_at(state, descends && !is_infinite, "a choice of it may never come to an end")?;
                }
                let mut worth = objective.reward.map_or(ZERO, |reward| automaton.tags[reward][choice]);
                for step in sparse.row(choice) {
                    let part = numbers.multiply(step.value, value(step.target));
                    worth = numbers.add(worth, part);
                }
                let [low, high] = if maximises { [worth, value(state)] } else { [value(state), worth] };
                require_at(state, is_infinite || numbers.is_at_most(low, high), "a choice of it beats its value")?;
                require_at(state, position != best[state] || low == high, "its best choice does not give its value")?;
            }
        }
        let ends = [WON, LOST].map(|zone| sparse.states().find(|&state| zones[state] == zone));
        let (map, heads) = survivors(automaton, |_| true);
        let chosen = automaton.regrouped(numbers, &map, &heads, |state, choices| {
            choices.push(if zones[state] == OPEN {
                Choice(sparse.choice_starts[state] + best[state])
            } else {
                Choice::NONE
            });
        })?;
        *automaton = chosen.rewritten(|state, row, tags| {
            if zones[state] == OPEN {
                let won = if objective.reward.is_some() { ONE } else { value(state) };
                tags.fill(value(state));
                row.clear();
                for (end, value) in ends.into_iter().zip([won, numbers.subtract(ONE, won)]).filter(|end| end.1 != ZERO)
                {
                    row.push(Transition { target: end.ok_or(Flaw { state, cause: "it has no end to go to" })?, value });
                }
            }
            Ok(())
        })?;
        Ok(Map::new())
    }
}
