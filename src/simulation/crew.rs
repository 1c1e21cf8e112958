//! Engines on every core, whose work is the same for any number of threads.
//!
//! They work in shifts. During one, each engine reads what was `Common` when it began, and keeps its own `Notes`.
//! Afterwards the notes become common, and the filter looks further ahead if the steps have paid for it. A shift is
//! measured in steps, so no engine's work depends on how far another has come.

use rayon::prelude::*;

use super::budget::{Budget, OutOfBudget, STEPS_PER_PAIR};
use super::condition::{Condition, Pair, Status};
use super::engine::{Engine, Question};
use super::filter::Filter;
use super::knowledge::{Common, Knowledge, Notes};
use super::ladder::Ladder;
use super::store::{Gain, Store};
use crate::progress::Progress;

/// The most engines in one shift.
pub const HANDS: usize = 32;
/// An engine starts nothing new after the steps of this many pairs, and may take as many again to finish.
pub const SHIFT_PAIRS: u64 = if cfg!(test) { 8 } else { 4096 };
pub const SHIFT: u64 = SHIFT_PAIRS * STEPS_PER_PAIR;
/// An engine with more open pairs than this is on a large cycle, and will not settle them soon.
const ENTANGLED: usize = 2 * SHIFT_PAIRS as usize;

struct Hand<C: Condition> {
    engine: Engine<C>,
    notes: Notes,
}

impl<C: Condition> Hand<C> {
    fn with<'k, 'a>(&'k mut self, common: &'k Common<'a>) -> (&'k mut Engine<C>, Knowledge<'k, 'a>) {
        (&mut self.engine, Knowledge { common, notes: &mut self.notes, row: None })
    }
}

pub struct Crew<'a, C: Condition> {
    pub common: Common<'a>,
    pub budget: &'a mut Budget,
    /// Steps that the budget does not count, but that a deeper filter could spare too.
    pub free_steps: u64,
    progress: &'a dyn Progress,
    /// There is always a first.
    hands: Vec<Hand<C>>,
}

impl<'a, C: Condition> Crew<'a, C> {
    /// `progress` is told the number of pairs.
    pub fn new(condition: C, filter: Filter<'a>, budget: &'a mut Budget, progress: &'a dyn Progress) -> Self {
        let common = Common { filter, rows: Vec::new(), store: Store::default(), taken: None, ladder: None };
        Self {
            common,
            budget,
            free_steps: 0,
            progress,
            hands: vec![Hand { engine: Engine::new(condition), notes: Notes::default() }],
        }
    }

    /// That of the engine which takes the questions of `decide`.
    pub fn condition(&mut self) -> &mut C {
        &mut self.hands[0].engine.condition
    }

    /// How many engines the budget can pay a shift for. The first may get less.
    pub fn affordable_hands(&self) -> usize {
        (self.budget.room() / (2 * SHIFT)).clamp(1, HANDS as u64) as usize
    }

    /// Gives each job an engine, and makes what they settle common.
    pub fn shift<Job: Send>(
        &mut self,
        jobs: &mut [Job],
        work: impl Fn(&mut Job, &mut Engine<C>, Knowledge) + Sync,
    ) -> Gain {
        debug_assert!(jobs.len() <= self.affordable_hands());
        let gain = self.work(jobs, self.budget.room().min(2 * SHIFT), work);
        self.deepen_if_due();
        gain
    }

    fn work<Job: Send>(
        &mut self,
        jobs: &mut [Job],
        steps: u64,
        work: impl Fn(&mut Job, &mut Engine<C>, Knowledge) + Sync,
    ) -> Gain {
        self.hire(jobs.len());
        let Self { common, budget, hands, .. } = self;
        let hands = &mut hands[..jobs.len()];
        let run = |(hand, job): (&mut Hand<C>, &mut Job)| {
            let (engine, known) = hand.with(common);
            engine.budget = Budget::of_steps(steps);
            work(job, engine, known);
        };
        match jobs {
            [job] => run((&mut hands[0], job)),
            _ => hands.par_iter_mut().zip(jobs).with_max_len(1).for_each(run),
        }
        let gain = common.store.absorb(&hands.iter().map(|hand| &hand.notes.store).collect::<Vec<_>>());
        for Hand { engine, notes } in hands {
            budget.collect(&engine.budget);
            notes.store.clear();
            common.filter.horizon.note_misses(notes.missed.drain(..));
            if let Some(ladder) = &mut common.ladder {
                for pair in notes.proved.drain(..) {
                    ladder.add(pair, &common.filter);
                }
            }
        }
        self.progress.advance(self.budget.pairs(), None);
        gain
    }

    fn deepen_if_due(&mut self) -> bool {
        self.common.filter.horizon.deepen_if_due(self.budget.steps() + self.free_steps)
    }

    fn hire(&mut self, count: usize) {
        while self.hands.len() < count {
            let engine = Engine::new(self.condition().clone());
            self.hands.push(Hand { engine, notes: Notes::default() });
        }
    }

    /// Whether the pair is in the preorder.
    pub fn holds(&mut self, pair: Pair) -> Result<bool, OutOfBudget> {
        match self.hands[0].with(&self.common).1.status(pair) {
            Status::Open => self.decide(Question::Pair(pair)),
            settled => Ok(settled == Status::Holds),
        }
    }

    /// Answers one question of any size.
    ///
    /// If it outlasts a shift, an engine for each further thread takes on pairs that the first will come to. They may
    /// do work that one alone would not, so where steps are limited, the first has no help.
    pub fn decide(&mut self, question: Question<C::Claim>) -> Result<bool, OutOfBudget> {
        let answer = self.decide_together(question);
        for hand in &mut self.hands {
            hand.engine.abandon();
            hand.engine.is_contrary = false;
            hand.notes.withdrawn.clear();
        }
        self.common.taken = None;
        answer
    }

    fn decide_together(&mut self, question: Question<C::Claim>) -> Result<bool, OutOfBudget> {
        let mut questions = vec![(Some(question), Ok(()))];
        let mut withdrawn = Vec::new();
        loop {
            self.work(&mut questions, self.budget.room(), |(question, outcome), engine, mut known| {
                for &pair in &withdrawn {
                    engine.withdraw(pair, &mut known);
                }
                let asked = question.take().map_or(Ok(()), |question| engine.ask(question, &mut known));
                *outcome = asked.and_then(|()| engine.refine(SHIFT, &mut known));
            });
            questions.iter().try_for_each(|(_, outcome)| *outcome)?;
            withdrawn.clear();
            for hand in &mut self.hands {
                withdrawn.append(&mut hand.notes.withdrawn);
            }
            let first = &self.hands[0].engine;
            if first.is_idle() && !first.is_dependent() {
                return Ok(self.conclude(1));
            }
            if withdrawn.is_empty() && self.hands.iter().all(|hand| hand.engine.is_idle()) {
                return Ok(self.conclude(questions.len()));
            }
            let Common { filter, rows, ladder, .. } = &mut self.common;
            if ladder.is_none() && filter.has_odds() && rows.is_empty() {
                *ladder = Some(Ladder::new(filter.automaton.system.sparse.state_count()));
            }
            if self.deepen_if_due() {
                let open = self.hands.iter().flat_map(|hand| hand.engine.open_pairs());
                withdrawn.extend(open.filter(|&pair| self.common.filter.screen(pair) == Status::Fails));
            }
            if !self.budget.is_limited() && rayon::current_num_threads() > 1 {
                questions.resize_with(rayon::current_num_threads().min(HANDS), || (None, Ok(())));
                self.share_out(questions.len());
            }
        }
    }

    /// Settles what stands in the first `count` engines. It relies on nothing else.
    fn conclude(&mut self, count: usize) -> bool {
        let mut answers = vec![false; count];
        self.work(&mut answers, 0, |answer, engine, mut known| *answer = engine.conclude(&mut known));
        answers[0]
    }

    /// Tells the engines which pairs are taken, and gives the idle ones work from the busiest.
    fn share_out(&mut self, count: usize) {
        self.hire(count);
        for (index, Hand { engine, .. }) in self.hands[..count].iter_mut().enumerate() {
            // A ladder helps most if the pairs with the least lead come first.
            engine.is_contrary = index % 2 == 1 && self.common.ladder.is_none();
            if engine.open_pairs().len() > ENTANGLED {
                let taken = self.common.taken.get_or_insert_default();
                for pair in engine.announce() {
                    taken.settle(pair, true);
                }
            }
        }
        for index in 0..count {
            if self.hands[index].engine.is_idle()
                && let Some(busiest) = self.hands.iter_mut().max_by_key(|hand| hand.engine.backlog())
            {
                let known = Knowledge { common: &self.common, notes: &mut busiest.notes, row: None };
                let is_open = |pair| known.status(pair) == Status::Open && !known.is_taken(pair);
                let offer = busiest.engine.offer(busiest.engine.backlog().div_ceil(2).min(ENTANGLED), is_open);
                self.hands[index].engine.accept(offer);
            }
        }
    }
}
