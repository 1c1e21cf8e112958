//! The paper's refinement with listeners, seeded by demand in place of all pairs.
//!
//! To answer a question, the engine assumes it, proves its claims, and opens each pair that they rely on.
//! A claim listens to those pairs. When one falls, the claim is repaired, or its own pair falls in turn. Once
//! nothing is waiting, the pairs left standing support each other, so they all hold. They go to the store,
//! and the claims and listeners are dropped: memory follows the hardest question, not the sum of all.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::budget::{Budget, OutOfBudget};
use super::condition::{Condition, Context, Pair, Status, Verdict};
use super::filter::Filter;
use super::store::Store;
use crate::model::State;
use crate::model::index::index_type;
use crate::progress::Progress;

index_type!(PairId);
index_type!(ClaimId);
index_type!(ListenerId);

/// The first pair opened is the question.
const QUESTION: PairId = PairId(0);

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// Nothing relies on it now, so it is not looked at.
    Idle,
    Waiting,
    /// Its claims hold, if the pairs that they rely on do.
    Standing,
    Fallen,
}

struct OpenPair {
    pair: Pair,
    phase: Phase,
    /// The head of a linked list.
    listeners: ListenerId,
}

struct OpenClaim<Claim> {
    claim: Claim,
    owner: PairId,
    /// Counts its witnesses, so that the listeners of earlier ones go quiet.
    witness: u32,
}

#[derive(Clone, Copy)]
struct Listener {
    claim: ClaimId,
    witness: u32,
    next: ListenerId,
}

pub struct Engine<'a, C: Condition> {
    pub condition: C,
    pub filter: Filter<'a>,
    pub store: Store,
    pub budget: &'a mut Budget,
    progress: &'a dyn Progress,
    ids: FxHashMap<Pair, PairId>,
    pairs: Vec<OpenPair>,
    claims: Vec<OpenClaim<C::Claim>>,
    listeners: Vec<Listener>,
    waiting: Vec<PairId>,
    /// Pairs whose listeners have not been told yet.
    fallen: Vec<PairId>,
    fresh_claims: Vec<C::Claim>,
    assumed: Vec<Pair>,
}

#[inline]
fn status(filter: &Filter, store: &Store, pair: Pair) -> Status {
    match filter.screen(pair) {
        Status::Open => store.status(pair),
        settled => settled,
    }
}

impl<'a, C: Condition> Engine<'a, C> {
    pub fn new(
        condition: C,
        filter: Filter<'a>,
        store: Store,
        budget: &'a mut Budget,
        progress: &'a dyn Progress,
    ) -> Self {
        Self {
            condition,
            filter,
            store,
            budget,
            progress,
            ids: FxHashMap::default(),
            pairs: Vec::new(),
            claims: Vec::new(),
            listeners: Vec::new(),
            waiting: Vec::new(),
            fallen: Vec::new(),
            fresh_claims: Vec::new(),
            assumed: Vec::new(),
        }
    }

    /// Whether the pair is in the preorder.
    #[inline]
    pub fn holds(&mut self, pair: Pair) -> Result<bool, OutOfBudget> {
        match status(&self.filter, &self.store, pair) {
            Status::Open => {
                let question = self.open(pair);
                let started = self.expand(question);
                self.conclude(started)
            }
            settled => Ok(settled == Status::Holds),
        }
    }

    /// Whether a claim holds in the preorder.
    pub fn supports(&mut self, claim: C::Claim) -> Result<bool, OutOfBudget> {
        let nobody = Pair::new(State::NONE, State::NONE);
        self.pairs.push(OpenPair { pair: nobody, phase: Phase::Standing, listeners: ListenerId::NONE });
        self.claims.push(OpenClaim { claim, owner: QUESTION, witness: 0 });
        let started = self.prove(ClaimId(0), None);
        self.conclude(started)
    }

    fn conclude(&mut self, started: Result<(), OutOfBudget>) -> Result<bool, OutOfBudget> {
        let answer = started.and_then(|()| self.refine()).map(|()| self.pairs[QUESTION].phase == Phase::Standing);
        for OpenPair { pair, phase, .. } in self.pairs.drain(..).filter(|open| open.pair.lower != State::NONE) {
            if phase == Phase::Standing && answer.is_ok() {
                self.store.settle(pair, true);
            }
        }
        // Clearing costs as much as the table is large, so a large one must not outlive its question.
        if self.ids.capacity() > 1024 {
            self.ids = FxHashMap::default();
        }
        self.ids.clear();
        self.claims.clear();
        self.listeners.clear();
        self.waiting.clear();
        self.fallen.clear();
        self.condition.forget_claims();
        answer
    }

    fn refine(&mut self) -> Result<(), OutOfBudget> {
        loop {
            if self.filter.horizon.deepen_if_due(self.budget.steps()) {
                self.drop_refuted();
            }
            if let Some(pair) = self.fallen.pop() {
                self.tell_listeners(pair)?;
            } else if let Some(pair) = self.waiting.pop() {
                let phase = self.pairs[pair].phase;
                match phase {
                    Phase::Waiting if self.is_relied_on(pair) => self.expand(pair)?,
                    Phase::Waiting => self.pairs[pair].phase = Phase::Idle,
                    _ => {}
                }
            } else {
                return Ok(());
            }
        }
    }

    fn open(&mut self, pair: Pair) -> PairId {
        *self.ids.entry(pair).or_insert_with(|| {
            self.pairs.push(OpenPair { pair, phase: Phase::Idle, listeners: ListenerId::NONE });
            PairId::new(self.pairs.len() - 1)
        })
    }

    fn expand(&mut self, id: PairId) -> Result<(), OutOfBudget> {
        self.budget.charge_pair()?;
        if self.budget.pairs().is_multiple_of(4096) {
            self.progress.advance(self.budget.pairs(), None);
        }
        self.pairs[id].phase = Phase::Standing;
        let pair = self.pairs[id].pair;
        self.filter.look_past(pair.lower);
        self.filter.look_past(pair.upper);
        self.condition.claims(pair, &mut self.fresh_claims);
        let (first, already_waiting) = (self.claims.len(), self.waiting.len());
        self.claims.extend(self.fresh_claims.drain(..).map(|claim| OpenClaim { claim, owner: id, witness: 0 }));
        for claim in (first..self.claims.len()).map(ClaimId::new) {
            if self.pairs[id].phase == Phase::Standing {
                self.prove(claim, None)?;
            }
        }
        // Depth first, and the likeliest failure first: once one pair falls, its siblings need no look.
        self.waiting[already_waiting..].sort_by_key(|&id| Reverse(self.filter.lead(self.pairs[id].pair)));
        Ok(())
    }

    fn prove(&mut self, id: ClaimId, fallen: Option<Pair>) -> Result<(), OutOfBudget> {
        let Self { filter, store, assumed, budget, .. } = self;
        assumed.clear();
        let mut context = Context { lookup: |pair| status(filter, store, pair), assumed, budget };
        match self.condition.prove(&mut self.claims[id].claim, fallen, &mut context)? {
            Verdict::Fails => {
                self.fall(self.claims[id].owner);
                return Ok(());
            }
            Verdict::Established => self.claims[id].witness += 1,
            Verdict::Repaired => {}
        }
        for index in 0..self.assumed.len() {
            self.filter.look_at(self.assumed[index]);
            let pair = self.open(self.assumed[index]);
            let next = std::mem::replace(&mut self.pairs[pair].listeners, ListenerId::new(self.listeners.len()));
            self.listeners.push(Listener { claim: id, witness: self.claims[id].witness, next });
            if self.pairs[pair].phase == Phase::Idle {
                self.pairs[pair].phase = Phase::Waiting;
                self.waiting.push(pair);
            }
        }
        Ok(())
    }

    fn fall(&mut self, id: PairId) {
        let OpenPair { pair, phase, .. } = &mut self.pairs[id];
        *phase = Phase::Fallen;
        if pair.lower != State::NONE {
            self.store.settle(*pair, false);
            self.filter.horizon.note_miss(*pair);
            self.fallen.push(id);
        }
    }

    fn is_listening(&self, listener: Listener) -> bool {
        let claim = &self.claims[listener.claim];
        claim.witness == listener.witness && self.pairs[claim.owner].phase == Phase::Standing
    }

    /// Also unlinks the listeners in front that have gone quiet.
    fn is_relied_on(&mut self, id: PairId) -> bool {
        while let Some(first) = self.pairs[id].listeners.get() {
            if self.is_listening(self.listeners[first]) {
                return true;
            }
            self.pairs[id].listeners = self.listeners[first].next;
        }
        false
    }

    fn tell_listeners(&mut self, id: PairId) -> Result<(), OutOfBudget> {
        while self.is_relied_on(id) {
            let Listener { claim, next, .. } = self.listeners[self.pairs[id].listeners];
            self.pairs[id].listeners = next;
            self.prove(claim, Some(self.pairs[id].pair))?;
        }
        Ok(())
    }

    /// Lets the open pairs fall that a deeper filter has just refuted.
    fn drop_refuted(&mut self) {
        for id in (0..self.pairs.len()).map(PairId::new) {
            let OpenPair { pair, phase, .. } = self.pairs[id];
            if phase != Phase::Fallen && pair.lower != State::NONE && self.filter.screen(pair) == Status::Fails {
                self.fall(id);
            }
        }
    }
}
