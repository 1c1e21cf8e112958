//! Finds little brothers: choices that another choice of the same state simulates.
//!
//! The search walks from the roots, breadth first, and a crew shares out the states at its front. A state that is too
//! hard for one shift is taken on its own, and put off if it is too hard for that too.

use std::collections::VecDeque;

use bitvec::vec::BitVec;

use super::automaton::Automaton;
use super::budget::{Budget, OutOfBudget};
use super::crew::{Crew, SHIFT, SHIFT_PAIRS};
use super::dominance::Dominance;
use super::engine::{Engine, Question};
use super::filter::{Filter, Insight};
use super::knowledge::Knowledge;
use super::probabilistic::Probabilistic;
use super::redundant::Redundant;
use super::store::Gain;
use super::strong::{Match, Strong};
use crate::lp::LpSolver;
use crate::model::{Choice, Sparse, State};
use crate::progress::Progress;

/// A state with more choices than this gets an index of them.
const WIDE: usize = 12;
/// The fewest and the most states that an engine gets for a shift.
const FEWEST: usize = if cfg!(test) { 1 } else { 16 };
const MOST: usize = 1024;

pub struct LittleBrothers {
    /// One flag a choice. All flagged choices can go together.
    pub choices: BitVec,
    /// False if the budget left some choice undecided, and so in place.
    pub is_complete: bool,
}

/// Walks from the roots along the choices that stay. With a solver, a combination of siblings counts too.
pub fn little_brothers(
    automaton: &Automaton,
    roots: &[State],
    solver: Option<LpSolver>,
    budget: &mut Budget,
    progress: &dyn Progress,
) -> LittleBrothers {
    let sparse = automaton.system.sparse;
    if sparse.states().all(|state| sparse.choices(state).len() < 2) {
        return LittleBrothers { choices: BitVec::repeat(false, sparse.choice_count()), is_complete: true };
    }
    progress.stage("simulation", "pairs");
    let redundant = Redundant::new(sparse.choice_count());
    let condition = Probabilistic::new(Strong::without(automaton, &redundant), solver);
    let mut crew = Crew::new(condition, Filter::new(automaton, Insight::Steps, Vec::new()), budget, progress);
    let mut walk = Walk::new(sparse, &redundant, roots);
    let mut width = 1;
    // A hard state is put off until the easy ones have thinned out the choices that it depends on. The
    // ration doubles each time, so the work thrown away is at most twice that of the last.
    let mut ration = 2 * SHIFT_PAIRS;
    let mut put_off = Vec::new();
    while !walk.front.is_empty() {
        crew.budget.ration(u64::MAX);
        let mut shares = walk.deal(width.min(crew.affordable_hands()));
        let gain = crew.shift(&mut shares, |share, engine, known| share.work(engine, known));
        let hard: Vec<State> = shares.iter().filter_map(|share| share.hard).collect();
        width = next_width(width, shares.len(), gain, hard.len());
        walk.take_back(&shares);
        for state in hard {
            crew.budget.ration(ration);
            if !prune(&mut crew, state) {
                put_off.push(state);
                ration = ration.saturating_mul(2);
            }
            walk.pass(state);
        }
    }
    crew.budget.ration(u64::MAX);
    let mut is_complete = true;
    for state in put_off.into_iter().rev() {
        is_complete &= prune(&mut crew, state);
        redundant.publish(sparse.choices(state));
    }
    LittleBrothers { choices: redundant.flags(), is_complete }
}

/// Engines that settle the same pairs, or give up, spend the budget for nothing. Then fewer get work.
fn next_width(width: usize, used: usize, gain: Gain, hard: usize) -> usize {
    if hard > 0 || 4 * gain.repeated > gain.new + SHIFT_PAIRS / 8 {
        (used / 2).max(1)
    } else if 8 * gain.repeated <= gain.new + SHIFT_PAIRS / 8 {
        width.max(2 * used)
    } else {
        width
    }
}

/// The search from the roots.
struct Walk<'a> {
    sparse: &'a Sparse,
    redundant: &'a Redundant,
    seen: Vec<bool>,
    /// The states that have been reached and have a choice to make.
    front: VecDeque<State>,
    /// Those that have been reached and have none.
    plain: Vec<State>,
}

impl<'a> Walk<'a> {
    fn new(sparse: &'a Sparse, redundant: &'a Redundant, roots: &[State]) -> Self {
        let seen = vec![false; sparse.state_count()];
        let mut walk = Self { sparse, redundant, seen, front: VecDeque::new(), plain: Vec::new() };
        for &root in roots {
            walk.reach(root);
        }
        walk.pass_plain();
        walk
    }

    #[inline]
    fn reach(&mut self, state: State) {
        if !std::mem::replace(&mut self.seen[state], true) {
            match self.sparse.choices(state).len() {
                0 | 1 => self.plain.push(state),
                _ => self.front.push_back(state),
            }
        }
    }

    fn pass_plain(&mut self) {
        let mut next = 0;
        while let Some(&state) = self.plain.get(next) {
            next += 1;
            self.sparse.look_ahead(&self.plain[next..]);
            for step in self.sparse.outgoing(state) {
                self.reach(step.target);
            }
        }
        self.plain.clear();
    }

    /// Goes on along the choices of a state that stay, and lets all engines know of those that do not.
    fn follow(&mut self, state: State) {
        self.redundant.publish(self.sparse.choices(state));
        for choice in self.sparse.choices(state).filter(|&choice| !self.redundant.is_published(choice)) {
            for step in self.sparse.row(choice) {
                self.reach(step.target);
            }
        }
    }

    fn pass(&mut self, state: State) {
        self.follow(state);
        self.pass_plain();
    }

    fn deal(&mut self, hands: usize) -> Vec<Share> {
        let size = self.front.len().div_ceil(hands).clamp(FEWEST, MOST);
        let mut shares = Vec::new();
        while shares.len() < hands && !self.front.is_empty() {
            let states = self.front.drain(..size.min(self.front.len())).collect();
            shares.push(Share { states, done: 0, hard: None });
        }
        shares
    }

    fn take_back(&mut self, shares: &[Share]) {
        for share in shares.iter().rev() {
            for &state in share.states[share.done + usize::from(share.hard.is_some())..].iter().rev() {
                self.front.push_front(state);
            }
        }
        for share in shares {
            for (index, &state) in share.states[..share.done].iter().enumerate() {
                self.sparse.look_ahead(&share.states[index..]);
                self.follow(state);
            }
        }
        self.pass_plain();
    }
}

/// One engine's states for a shift.
struct Share {
    states: Vec<State>,
    done: usize,
    /// The state after those that are done, if the shift was too short for it.
    hard: Option<State>,
}

impl Share {
    fn work<'a>(&mut self, engine: &mut Engine<Probabilistic<'a>>, known: Knowledge) {
        let mut desk = Desk { engine, known };
        while let Some(&state) = self.states.get(self.done).filter(|_| desk.engine.budget.steps() < SHIFT) {
            let filter = &desk.known.common.filter;
            filter.automaton.system.sparse.look_ahead(&self.states[self.done..]);
            if let Some(&coming) = self.states.get(self.done + 2) {
                filter.look_past(coming);
            }
            desk.engine.budget.ration(SHIFT_PAIRS);
            if !prune(&mut desk, state) {
                self.hard = Some(state);
                return;
            }
            self.done += 1;
        }
    }
}

/// Who answers for one state: an engine within its shift, or the whole crew.
trait Judge<'a> {
    fn filter(&self) -> &Filter<'_>;
    fn condition(&mut self) -> &mut Probabilistic<'a>;
    fn budget(&mut self) -> &mut Budget;
    fn supports(&mut self, claim: Match) -> Result<bool, OutOfBudget>;
}

struct Desk<'e, 'k, 'c, 'a> {
    engine: &'e mut Engine<Probabilistic<'a>>,
    known: Knowledge<'k, 'c>,
}

impl<'a> Judge<'a> for Desk<'_, '_, '_, 'a> {
    fn filter(&self) -> &Filter<'_> {
        &self.known.common.filter
    }

    fn condition(&mut self) -> &mut Probabilistic<'a> {
        &mut self.engine.condition
    }

    fn budget(&mut self) -> &mut Budget {
        &mut self.engine.budget
    }

    fn supports(&mut self, claim: Match) -> Result<bool, OutOfBudget> {
        self.engine.decide(Question::Claim(claim), &mut self.known)
    }
}

impl<'a> Judge<'a> for Crew<'_, Probabilistic<'a>> {
    fn filter(&self) -> &Filter<'_> {
        &self.common.filter
    }

    fn condition(&mut self) -> &mut Probabilistic<'a> {
        Crew::condition(self)
    }

    fn budget(&mut self) -> &mut Budget {
        self.budget
    }

    fn supports(&mut self, claim: Match) -> Result<bool, OutOfBudget> {
        self.decide(Question::Claim(claim))
    }
}

/// Says whether every choice was decided within the ration. Choices go one at a time, so of two that
/// simulate each other, one stays.
fn prune<'a>(judge: &mut impl Judge<'a>, state: State) -> bool {
    let sparse = judge.condition().strong.automaton.system.sparse;
    judge.condition().strong.own = sparse.choice_range(state);
    let mut is_complete = true;
    let mut index: Option<(u64, Dominance<Choice>)> = None;
    for choice in sparse.choices(state).rev() {
        if judge.condition().strong.is_redundant(choice) {
            continue;
        }
        let mut siblings = Match::new(choice, sparse.choice_range(state));
        let mut answer = Ok(false);
        if siblings.candidates.len() > WIDE {
            let filter = judge.filter();
            let (_, tree) = match index.take().filter(|(depth, _)| *depth == filter.horizon.depth()) {
                Some(current) => index.insert(current),
                None => {
                    let points = sparse.choices(state).map(|choice| (choice, filter.summarise(choice)[1]));
                    index.insert((filter.horizon.depth(), Dominance::new(points.collect())))
                }
            };
            answer = has_big_brother_in(judge, tree, choice);
            siblings = siblings.exhausted();
        }
        if answer == Ok(false) && (index.is_none() || judge.condition().combines()) {
            answer = judge.supports(siblings);
        }
        is_complete &= answer.is_ok();
        if answer == Ok(true) {
            judge.condition().strong.drop_choice(choice);
        }
    }
    judge.condition().strong.own = 0..0;
    is_complete
}

fn has_big_brother_in<'a>(
    judge: &mut impl Judge<'a>,
    tree: &Dominance<Choice>,
    choice: Choice,
) -> Result<bool, OutOfBudget> {
    for found in tree.search(judge.filter().summarise(choice)[0]) {
        judge.budget().charge(1)?;
        if let Some(sibling) = found.filter(|&sibling| judge.condition().strong.is_candidate(choice, sibling))
            && judge.supports(Match::new(choice, sibling.0..sibling.0 + 1))?
        {
            return Ok(true);
        }
    }
    Ok(false)
}
