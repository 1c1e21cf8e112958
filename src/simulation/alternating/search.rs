//! Finds the greatest alternating simulation, as far as a question needs it.
//!
//! A pair is assumed when a witness uses it, and then gets a witness of its own. If it has none it falls, and the pairs
//! that used it are looked at again. When nothing is left to look at, all pairs with a witness support each other, and hold.

use bitvec::vec::BitVec;
use rustc_hash::FxHashMap;

use super::scores::Scores;
use super::{Status, Weigher, answers};
use crate::model::{Choice, Sparse, State};
use crate::progress::Progress;
use crate::simulation::Automaton;
use crate::simulation::budget::{Budget, OutOfBudget, STEPS_PER_PAIR};

/// One question may spend this part of what is left of the budget, so that the easy ones after it still get theirs.
const SHARE: u64 = 4;

/// A pair that the present question has opened, by its place. The question itself is the first.
struct Opened {
    states: [State; 2],
    stage: Stage,
    /// The pairs whose witnesses have used it.
    users: Vec<u32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    /// It has no witness, and nothing that stands uses it.
    Idle,
    Waiting,
    Witnessed,
    Fallen,
}

/// What is known of pairs, whatever the question.
struct Known<'a> {
    automaton: &'a Automaton<'a>,
    scores: Scores,
    settled: FxHashMap<[State; 2], bool>,
}

impl Known<'_> {
    #[inline]
    fn status(&self, lower: State, upper: State) -> Status {
        let [below, above] = [lower, upper].map(|state| self.automaton.system.observations[state]);
        if lower == upper || self.automaton.poles.is_some_and(|poles| below == poles.bottom || above == poles.top) {
            Status::Holds
        } else if below != above || !self.scores.allow(lower, upper) {
            Status::Fails
        } else {
            self.settled.get(&[lower, upper]).map_or(Status::Open, |&holds| Status::of(holds))
        }
    }
}

pub struct Alternation<'a, W> {
    known: Known<'a>,
    /// The climber's states.
    climbs: &'a BitVec,
    pub weigher: W,
    budget: &'a mut Budget,
    progress: &'a dyn Progress,
    places: FxHashMap<[State; 2], u32>,
    opened: Vec<Opened>,
    waiting: Vec<u32>,
    used: Vec<[State; 2]>,
}

impl<'a, W: Weigher> Alternation<'a, W> {
    /// Every state has a choice, and no choice lacks mass.
    pub fn new(
        automaton: &'a Automaton<'a>,
        climbs: &'a BitVec,
        weigher: W,
        budget: &'a mut Budget,
        progress: &'a dyn Progress,
    ) -> Self {
        progress.stage("simulation", "pairs");
        let known = Known { automaton, scores: Scores::new(automaton, climbs), settled: FxHashMap::default() };
        let (places, opened, waiting, used) = Default::default();
        Self { known, climbs, weigher, budget, progress, places, opened, waiting, used }
    }

    pub(super) fn sparse(&self) -> &'a Sparse {
        self.known.automaton.system.sparse
    }

    /// A weight function between two choices over the pairs that are known to hold: whether there is one, and its pairs.
    pub fn rematch(&mut self, lower: Choice, upper: Choice, used: &mut Vec<[State; 2]>) -> bool {
        let status = |lower, upper| Status::of(self.known.status(lower, upper) == Status::Holds);
        self.known.automaton.admits(lower, upper) && self.weigher.weigh(lower, upper, &status, used)
    }

    /// A sibling that is not dropped and is at least as good for the state's owner, and the two as the lower and the upper.
    pub fn big_brother(
        &mut self,
        state: State,
        choice: Choice,
        dropped: &BitVec,
    ) -> Result<Option<[Choice; 2]>, OutOfBudget> {
        let mut found = Ok(None);
        for sibling in self.sparse().choices(state).filter(|&other| other != choice && !dropped[other.index()]) {
            let pair = if self.climbs[state.index()] { [choice, sibling] } else { [sibling, choice] };
            self.budget.ration((self.budget.steps_left() / STEPS_PER_PAIR).div_ceil(SHARE));
            let answer = self.decide(pair);
            self.budget.ration(u64::MAX);
            match answer {
                Ok(true) => return Ok(Some(pair)),
                Ok(false) => {}
                Err(spent) if self.budget.steps_left() < SHARE * STEPS_PER_PAIR => return Err(spent),
                Err(spent) => found = Err(spent),
            }
        }
        found
    }

    /// Whether the first choice is below the second.
    fn decide(&mut self, question: [Choice; 2]) -> Result<bool, OutOfBudget> {
        self.opened.push(Opened { states: [State::NONE; 2], stage: Stage::Waiting, users: Vec::new() });
        self.waiting.push(0);
        let outcome = self.refine(question);
        for Opened { states, stage, .. } in self.opened.drain(..).skip(1) {
            self.places.remove(&states);
            if stage == Stage::Witnessed && outcome == Ok(true) {
                self.known.settled.insert(states, true);
            }
        }
        self.waiting.clear();
        self.progress.advance(self.budget.pairs(), None);
        outcome
    }

    fn refine(&mut self, question: [Choice; 2]) -> Result<bool, OutOfBudget> {
        while let Some(place) = self.waiting.pop() {
            let Opened { states, ref users, .. } = self.opened[place as usize];
            let is_needed =
                place == 0 || users.iter().any(|&user| self.opened[user as usize].stage == Stage::Witnessed);
            let stage = match is_needed {
                false => Stage::Idle,
                true if self.seek_witness(states, question)? => Stage::Witnessed,
                true if place == 0 => return Ok(false),
                true => Stage::Fallen,
            };
            self.opened[place as usize].stage = stage;
            match stage {
                Stage::Witnessed => self.assume(place)?,
                Stage::Fallen => self.fall(place),
                _ => {}
            }
        }
        Ok(true)
    }

    /// For a pair of states, or for the question if they are none. The pairs that it uses are left in `used`.
    fn seek_witness(&mut self, states: [State; 2], [lower, upper]: [Choice; 2]) -> Result<bool, OutOfBudget> {
        let sparse = self.sparse();
        let Self { known, climbs, weigher, budget, used, .. } = self;
        used.clear();
        let mut paid = Ok(());
        let mut is_below = |lower: Choice, upper: Choice| {
            paid = paid.and_then(|()| budget.charge((sparse.row(lower).len() * sparse.row(upper).len()) as u64));
            paid.is_ok()
                && known.automaton.admits(lower, upper)
                && weigher.weigh(lower, upper, &|lower, upper| known.status(lower, upper), used)
        };
        let holds =
            if states[0] == State::NONE { is_below(lower, upper) } else { answers((sparse, climbs), states, is_below) };
        paid.map(|()| holds)
    }

    fn assume(&mut self, user: u32) -> Result<(), OutOfBudget> {
        for states in self.used.drain(..).filter(|&[lower, upper]| self.known.status(lower, upper) == Status::Open) {
            let place = match self.places.get(&states) {
                Some(&place) => place,
                None => {
                    self.budget.charge_pair()?;
                    self.places.insert(states, self.opened.len() as u32);
                    self.opened.push(Opened { states, stage: Stage::Idle, users: Vec::new() });
                    self.opened.len() as u32 - 1
                }
            };
            let pair = &mut self.opened[place as usize];
            pair.users.push(user);
            if pair.stage == Stage::Idle {
                pair.stage = Stage::Waiting;
                self.waiting.push(place);
            }
        }
        Ok(())
    }

    fn fall(&mut self, place: u32) {
        let pair = &mut self.opened[place as usize];
        self.known.settled.insert(pair.states, false);
        for user in std::mem::take(&mut pair.users) {
            let stage = &mut self.opened[user as usize].stage;
            if *stage == Stage::Witnessed {
                *stage = Stage::Waiting;
                self.waiting.push(user);
            }
        }
    }
}
