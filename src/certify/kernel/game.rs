//! The owners of a game's states, and the step `alternate`, which drops choices by alternating simulation.

use rustc_hash::FxHashSet;

use super::automaton::{WAITS, gather};
use super::certificate::{Step, all_below};
use super::numbers::{Number, ZERO};
use super::simulation::{Fit, MISSHAPEN};
use super::{Checked, Kernel, Map, require, require_at};
use crate::model::{Choice, ModelType, State, Transition};

impl Kernel {
    pub fn is_game(&self) -> bool {
        self.kind == ModelType::Smg
    }

    /// Marks each state with its owner's first ally. No state of a game waits, so that mark is free, but for its one.
    pub(super) fn seat(&mut self, owners: &[u32]) {
        let sides = |player: usize| self.claim.splits.iter().map(move |split| split[player]);
        let first_ally = |player| match self.claim.serves_every_coalition {
            true => player,
            false => (0..player).find(|&other| sides(other).eq(sides(player))).unwrap_or(player),
        };
        let allies: Vec<usize> = (0..self.claim.players).map(first_ally).collect();
        let marks: Vec<Number> = allies.into_iter().map(|ally| self.numbers.intern((ally + 2).into())).collect();
        for (mark, &owner) in self.automaton.marks[WAITS].iter_mut().zip(owners) {
            *mark = marks[owner as usize];
        }
        self.players = marks.into_iter().zip(0..self.claim.players as u32).rev().collect();
        self.forget_idle_owners();
    }

    /// Where only the properties count, it does not matter who owns a state with one choice.
    pub(super) fn forget_idle_owners(&mut self) {
        if self.is_game() && !self.claim.serves_every_coalition {
            let sparse = &self.automaton.sparse;
            for state in sparse.states().filter(|&state| sparse.choices(state).len() == 1) {
                self.automaton.marks[WAITS][state] = ZERO;
            }
        }
    }

    /// A player who stands for the owner of a state.
    pub fn owner(&self, state: State) -> u32 {
        self.players.get(&self.automaton.marks[WAITS][state]).copied().unwrap_or(0)
    }

    /// Whether a state belongs to the side that this operator sets against the first player.
    pub fn is_opposed(&self, operator: usize, state: State) -> bool {
        self.claim.splits.get(operator).is_some_and(|split| split[self.owner(state) as usize])
    }

    pub fn allows_alternation(&self) -> bool {
        let claim = &self.claim;
        let has_same_sides = claim.splits.windows(2).all(|pair| pair[0] == pair[1]);
        self.is_game() && has_same_sides && !claim.sees_branching && !claim.serves_every_coalition
    }

    /// A match puts one choice below another, and below is worse for the first player's side.
    pub(super) fn alternate(&mut self, step: &Step) -> Checked<Map> {
        require(self.allows_alternation(), "what is asked is not played by the same two sides")?;
        let ([dropped], matches) = step.split()?;
        let fractions: Vec<Number> = step.fractions.iter().map(|value| self.numbers.intern(value.clone())).collect();
        let sparse = &self.automaton.sparse;
        let mut matched = FxHashSet::default();
        for list in matches {
            let choices: &[u32; 2] = list.first_chunk().ok_or(MISSHAPEN)?;
            all_below(choices, sparse.choice_count())?;
            matched.insert(choices.map(Choice));
        }
        let mut related = FxHashSet::default();
        for list in matches {
            let (choices, flows) = list.split_first_chunk::<2>().ok_or(MISSHAPEN)?;
            let (flows, []) = flows.as_chunks() else { return Err(MISSHAPEN) };
            let [lower, upper] = choices.map(Choice);
            let state = sparse.owner(lower);
            require_at(state, self.admits(lower, upper), "a match of it has another reward")?;
            let mut sides = [Vec::new(), Vec::new()];
            for &[from, to, mass] in flows {
                all_below(&[from, to], sparse.state_count())?;
                let value = *fractions.get(mass as usize).ok_or(MISSHAPEN)?;
                let holds = !related.insert([from, to]) || self.is_below(&matched, State(from), State(to));
                require_at(state, holds, "a match of it sends mass to a state that is not shown to be above")?;
                sides[0].push(Transition { target: State(from), value });
                sides[1].push(Transition { target: State(to), value });
            }
            for (row, choice) in sides.iter_mut().zip([lower, upper]) {
                gather(row, &mut self.numbers);
                require_at(state, row == sparse.row(choice), "the flows of a match do not add up")?;
            }
        }
        let is_dropped = self.flags(dropped)?;
        for choice in dropped.iter().copied().map(Choice) {
            let state = sparse.owner(choice);
            let mut kept = sparse.choices(state).filter(|&other| !is_dropped[other]);
            let pair = |other| if self.is_opposed(0, state) { [other, choice] } else { [choice, other] };
            require_at(
                state,
                kept.any(|other| matched.contains(&pair(other))),
                "a choice of it is dropped without a match",
            )?;
        }
        self.remove(&is_dropped)
    }

    /// Whatever the first player's side chooses below, and the other side above, can be answered in the other state.
    fn is_below(&self, matched: &FxHashSet<[Choice; 2]>, lower: State, upper: State) -> bool {
        let sparse = &self.automaton.sparse;
        let options = |state: State, is_first_to_move: bool| {
            let all: Vec<Choice> = sparse.choices(state).collect();
            if is_first_to_move { all.into_iter().map(|choice| vec![choice]).collect() } else { vec![all] }
        };
        let is_answered = |below: &[Choice], above: &[Choice]| {
            below.iter().any(|&low| above.iter().any(|&high| matched.contains(&[low, high])))
        };
        match self.fit(lower, upper) {
            Fit::Always => true,
            Fit::Never => false,
            Fit::IfMatched if lower == upper => true,
            Fit::IfMatched => {
                let above: Vec<Vec<Choice>> = options(upper, self.is_opposed(0, upper));
                options(lower, !self.is_opposed(0, lower))
                    .iter()
                    .all(|below| above.iter().all(|own| is_answered(below, own)))
            }
        }
    }
}
