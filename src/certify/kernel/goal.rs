//! The steps `aim`, `decide`, `absorb` and `embed`.

use super::automaton::{WAITS, normalise};
use super::certificate::{Step, one_each};
use super::merge::survivors;
use super::numbers::{Number, ONE, TWO, ZERO};
use super::{Checked, Kernel, Map, require, require_at};
use crate::model::{Choice, State};

/// The zones of an objective. It is decided by the first state on a path that is not open.
pub const OPEN: Number = ZERO;
pub const WON: Number = ONE;
/// The probability is 0 there, and the reward infinite.
pub const LOST: Number = TWO;

impl super::claim::Objective {
    /// The worse zone and the better one.
    pub fn poles(&self) -> [Number; 2] {
        if self.wants_goal { [LOST, WON] } else { [WON, LOST] }
    }
}

impl Kernel {
    /// Each state's zone. The kernel must be aimed.
    pub fn zones(&self, objective: usize) -> &[Number] {
        &self.automaton.marks[1 + objective]
    }

    pub fn is_decided(&self, state: State) -> bool {
        self.automaton.marks[1..].iter().all(|zones| zones[state] != OPEN)
    }

    /// Turns sets into zones, and rewards into gains: all that a choice earns, or where its state waits, at which rate.
    pub(super) fn aim(&mut self) -> Checked {
        require(!self.claim.objectives.is_empty(), "more is asked than to reach goals from the initial states")?;
        require(!self.is_aimed && !self.is_embedded, "it comes too late")?;
        let Self { automaton, numbers, claim, kind, .. } = self;
        let on_states = &automaton.marks[automaton.marks.len() - claim.rewards.len()..];
        let mut next = automaton.rewritten(|state, row, tags| {
            for (tag, on_state) in tags.iter_mut().zip(on_states) {
                if automaton.waits(state) {
                    let exit_rate = numbers.sum(row.iter().map(|step| step.value));
                    *tag = numbers.multiply(*tag, exit_rate);
                }
                if automaton.waits(state) || !kind.is_continuous() {
                    *tag = numbers.add(*tag, on_state[state]);
                }
            }
            Ok(())
        })?;
        next.marks.truncate(1);
        for objective in &claim.objectives {
            let zone = |state: State| {
                let holds = |set: usize| (automaton.marks[1 + set][state] == ONE) != objective.is_negated;
                match (holds(objective.goal), objective.constraint.is_none_or(holds)) {
                    (true, is_allowed) if is_allowed || !objective.goal_is_constrained => WON,
                    (_, true) => OPEN,
                    (_, false) => LOST,
                }
            };
            next.marks.push(automaton.sparse.states().map(zone).collect());
        }
        (self.automaton, self.is_aimed) = (next, true);
        Ok(())
    }

    pub(super) fn decide_as_listed(&mut self, step: &Step) -> Checked {
        let [what, ranks] = step.lists()?;
        match what[..] {
            [objective, 1] => self.decide(objective as usize, WON, ranks),
            [objective, 2] => self.decide(objective as usize, LOST, ranks),
            _ => require(false, "its first list is not an objective and a zone"),
        }
    }

    /// Moves the states whose rank is not 0 into a zone.
    pub(super) fn decide(&mut self, index: usize, zone: Number, ranks: &Vec<u32>) -> Checked {
        require(self.is_aimed && index < self.claim.objectives.len(), "there is no such objective")?;
        let objective = self.claim.objectives[index];
        let is_timeless = !objective.has_deadline && objective.reward.is_none();
        require(zone == LOST || is_timeless, "it matters when the goal is reached")?;
        let (automaton, zones) = (&self.automaton, self.zones(index));
        one_each(std::slice::from_ref(ranks), automaton.sparse.state_count())?;
        for state in automaton.sparse.states().filter(|&state| ranks[state] > 0) {
            require_at(state, zones[state] == OPEN, "it is decided already")?;
            let is_up_to = |target: State, rank: u32| zones[target] == zone || (1..=rank).contains(&ranks[target]);
            let stays_up_to = |choice, rank| automaton.targets(choice).all(|target| is_up_to(target, rank));
            let descends = |choice| automaton.targets(choice).any(|target| is_up_to(target, ranks[state] - 1));
            let leads_there = |choice: Choice| match (zone, objective.reward) {
                (WON, _) => stays_up_to(choice, u32::MAX) && descends(choice),
                (_, None) => stays_up_to(choice, u32::MAX),
                (_, Some(_)) => stays_up_to(choice, ranks[state]) || descends(choice),
            };
            let mut choices = automaton.sparse.choices(state);
            let is_wanted = (objective.wants_goal != self.is_opposed(index, state)) == (zone == WON);
            let holds = if is_wanted { choices.any(leads_there) } else { choices.all(leads_there) };
            require_at(state, holds, "its answer is not settled")?;
        }
        for (own, _) in self.automaton.marks[1 + index].iter_mut().zip(ranks).filter(|&(_, &rank)| rank > 0) {
            *own = zone;
        }
        Ok(())
    }

    /// A state in which every objective is decided gets a loop for its choices.
    pub(super) fn absorb(&mut self) -> Checked<Map> {
        require(self.is_aimed, "there are no zones yet")?;
        let is_decided: Vec<bool> = self.automaton.sparse.states().map(|state| self.is_decided(state)).collect();
        let waits = if self.has_time() { ONE } else { ZERO };
        let Self { automaton, numbers, .. } = self;
        let (map, heads) = survivors(automaton, |_| true);
        *automaton = automaton.regrouped(numbers, &map, &heads, |state, choices| match is_decided[state] {
            true => choices.push(Choice::NONE),
            false => choices.extend(automaton.sparse.choices(state)),
        })?;
        for state in heads.into_iter().filter(|&state| is_decided[state]) {
            automaton.marks[WAITS][state] = waits;
        }
        Ok(Map::new())
    }

    pub fn allows_embedding(&self) -> bool {
        self.has_time() && !self.claim.sees_time && (self.is_aimed || self.claim.rewards.is_empty())
    }

    /// Divides rates and gains by the exit rate.
    pub(super) fn embed(&mut self) -> Checked {
        require(self.allows_embedding(), "what is asked depends on time, or there is none")?;
        let Self { automaton, numbers, .. } = self;
        *automaton = automaton.rewritten(|_, row, tags| {
            let exit_rate = normalise(row, numbers);
            for tag in tags {
                *tag = numbers.divide(*tag, exit_rate);
            }
            Ok(())
        })?;
        automaton.marks[WAITS].fill(ZERO);
        self.is_embedded = true;
        Ok(())
    }
}
