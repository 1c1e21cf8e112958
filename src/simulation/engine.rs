//! The paper's refinement with listeners, seeded by demand in place of all pairs.
//!
//! To answer a question, the engine assumes it, proves its claims, and opens each pair that they rely on, depth
//! first. A claim listens to those pairs. When one falls, the claim is repaired, or its own pair falls in turn.
//!
//! Open pairs that rely on each other form a component, found as in Gabow's path-based search. Once a component has
//! nothing left to look at, its standing pairs support each other, so they all hold. They are settled, and their claims
//! and listeners dropped: memory follows the depth of the search and its cycles, not the number of pairs.

use rustc_hash::FxHashMap;

use super::budget::{Budget, OutOfBudget};
use super::condition::{Condition, Context, Pair, Status, Verdict};
use super::knowledge::Knowledge;
use crate::model::State;
use crate::model::index::index_type;

index_type!(PairId);
index_type!(ClaimId);
index_type!(ListenerId);

/// The first pair opened is the question.
const QUESTION: PairId = PairId(0);
/// Stands for a question that is no pair.
const NOBODY: Pair = Pair { lower: State::NONE, upper: State::NONE };
/// Clearing a table costs as much as it is large, so a larger one must not outlive its question.
const KEPT_IDS: usize = 1 << 12;

pub enum Question<Claim> {
    Pair(Pair),
    Claim(Claim),
}

struct OpenPair {
    pair: Pair,
    /// Its claims hold, if the pairs that they rely on do.
    is_standing: bool,
    /// The head of a linked list.
    listeners: ListenerId,
}

struct OpenClaim<Claim> {
    claim: Claim,
    owner: PairId,
    /// Counts its witnesses, so that the listeners of earlier ones go quiet.
    witness: u32,
}

/// A claim with one of its witnesses. With `ClaimId::NONE`, it is another engine that wants to know.
#[derive(Clone, Copy)]
struct Listener {
    claim: ClaimId,
    witness: u32,
}

/// Where a component starts in each of the engine's stacks. It has all above that.
#[derive(Clone, Copy, Default)]
struct Component {
    pairs: usize,
    claims: usize,
    listeners: usize,
    witnesses: usize,
    pending: usize,
}

pub struct Engine<C: Condition> {
    pub condition: C,
    pub budget: Budget,
    /// Engines that share a question take their pairs in different orders, to keep out of each other's way.
    pub is_contrary: bool,
    ids: FxHashMap<Pair, PairId>,
    pairs: Vec<OpenPair>,
    claims: Vec<OpenClaim<C::Claim>>,
    /// Each with the next that listens to the same pair.
    listeners: Vec<(Listener, ListenerId)>,
    /// The pairs that witnesses rely on and that have not been looked at.
    pending: Vec<(Listener, Pair)>,
    /// The question's own is not listed. It starts at the bottom, and is closed by `conclude`.
    components: Vec<Component>,
    /// Pairs whose listeners have not been told yet.
    fallen: Vec<PairId>,
    fresh_claims: Vec<C::Claim>,
    assumed: Vec<Pair>,
    /// Whether it relies on a pair that another engine has open.
    is_dependent: bool,
    /// How many of `pairs` other engines have been told of, and how many of `pending` they have been offered.
    announced: usize,
    offered: usize,
}

impl<C: Condition> Engine<C> {
    pub fn new(condition: C) -> Self {
        Self {
            condition,
            budget: Budget::new(None),
            is_contrary: false,
            ids: FxHashMap::default(),
            pairs: Vec::new(),
            claims: Vec::new(),
            listeners: Vec::new(),
            pending: Vec::new(),
            components: Vec::new(),
            fallen: Vec::new(),
            fresh_claims: Vec::new(),
            assumed: Vec::new(),
            is_dependent: false,
            announced: 0,
            offered: 0,
        }
    }

    /// Whether a pair that is not settled, or a claim, holds in the preorder.
    #[inline]
    pub fn decide(&mut self, question: Question<C::Claim>, known: &mut Knowledge) -> Result<bool, OutOfBudget> {
        let outcome = self.ask(question, known).and_then(|()| self.refine(u64::MAX, known));
        match outcome {
            Ok(()) => Ok(self.conclude(known)),
            Err(error) => {
                self.abandon();
                Err(error)
            }
        }
    }

    #[inline]
    pub fn ask(&mut self, question: Question<C::Claim>, known: &mut Knowledge) -> Result<(), OutOfBudget> {
        debug_assert!(self.pairs.is_empty(), "one question at a time");
        match question {
            Question::Pair(pair) => self.expand(pair, known),
            Question::Claim(claim) => {
                self.fresh_claims.push(claim);
                self.open(NOBODY, known)
            }
        }
    }

    /// Goes on until nothing is left to look at, or until the budget has counted `pause` steps.
    #[inline]
    pub fn refine(&mut self, pause: u64, known: &mut Knowledge) -> Result<(), OutOfBudget> {
        loop {
            if let Some(pair) = self.fallen.pop() {
                self.tell_listeners(pair, known)?;
            } else if let Some(done) = self.components.pop_if(|top| top.pending == self.pending.len()) {
                self.close(done, known);
            } else if let Some((listener, pair)) = self.pending.pop_if(|_| self.budget.steps() < pause) {
                self.look_at(listener, pair, known)?;
            } else {
                return Ok(());
            }
        }
    }

    /// Once `refine` has left nothing to look at: settles all that still stands, and says whether the question does.
    #[inline]
    pub fn conclude(&mut self, known: &mut Knowledge) -> bool {
        debug_assert!(self.is_idle(), "a pair holds only if all that it relies on does");
        let answer = self.pairs.get(QUESTION.index()).is_some_and(|question| question.is_standing);
        for open in self.pairs.iter().filter(|open| open.is_standing && open.pair != NOBODY) {
            known.settle(open.pair, true);
        }
        self.abandon();
        answer
    }

    /// Forgets the open pairs. What has been settled stays so.
    #[inline]
    pub fn abandon(&mut self) {
        if self.ids.capacity() > KEPT_IDS {
            self.ids = FxHashMap::default();
        }
        self.ids.clear();
        self.pairs.clear();
        self.claims.clear();
        self.listeners.clear();
        self.pending.clear();
        self.components.clear();
        self.fallen.clear();
        self.condition.forget_witnesses(0);
        self.is_dependent = false;
        self.announced = 0;
        self.offered = 0;
    }

    #[inline]
    fn look_at(&mut self, listener: Listener, pair: Pair, known: &mut Knowledge) -> Result<(), OutOfBudget> {
        let is_own = listener.claim != ClaimId::NONE;
        if is_own && !self.is_listening(listener) {
            return Ok(());
        }
        match known.status(pair) {
            Status::Fails if is_own => return self.prove(listener.claim, Some(pair), known),
            Status::Fails | Status::Holds => return Ok(()),
            Status::Open => {}
        }
        match self.ids.get(&pair) {
            Some(&id) if is_own => self.listen(listener, id),
            None if known.derive(pair) => {}
            None if !known.is_taken(pair) => {
                // The listener comes back to the pair when all below it has been looked at.
                self.pending.push((listener, pair));
                self.components.push(self.tops());
                self.expand(pair, known)?;
            }
            None if is_own => self.trust(listener, pair),
            _ => {}
        }
        Ok(())
    }

    #[inline]
    fn expand(&mut self, pair: Pair, known: &mut Knowledge) -> Result<(), OutOfBudget> {
        self.budget.charge_pair()?;
        known.look_past(pair);
        self.condition.claims(pair, &mut self.fresh_claims);
        self.open(pair, known)
    }

    /// Assumes a pair, and proves the fresh claims for it.
    #[inline]
    fn open(&mut self, pair: Pair, known: &mut Knowledge) -> Result<(), OutOfBudget> {
        let id = PairId::new(self.pairs.len());
        let before = self.tops();
        self.pairs.push(OpenPair { pair, is_standing: true, listeners: ListenerId::NONE });
        self.claims.extend(self.fresh_claims.drain(..).map(|claim| OpenClaim { claim, owner: id, witness: 0 }));
        for claim in (before.claims..self.claims.len()).map(ClaimId::new) {
            self.prove(claim, None, known)?;
            if !self.pairs[id].is_standing {
                self.pending.truncate(before.pending);
                return Ok(());
            }
        }
        let relied_on = &mut self.pending[before.pending..];
        if !relied_on.is_empty() {
            self.ids.insert(pair, id);
            // The likeliest failure comes first: once one pair falls, its siblings need no look.
            relied_on.sort_by_key(|&(_, pair)| -known.common.filter.lead(pair));
            if self.is_contrary {
                relied_on.reverse();
            }
        }
        Ok(())
    }

    #[inline]
    fn prove(&mut self, id: ClaimId, fallen: Option<Pair>, known: &mut Knowledge) -> Result<(), OutOfBudget> {
        let Self { condition, assumed, budget, claims, .. } = self;
        assumed.clear();
        let open = &mut claims[id];
        let filter = Some(&known.common.filter);
        let mut context = Context { lookup: |pair| known.status(pair), assumed, budget, filter };
        match condition.prove(&mut open.claim, fallen, &mut context)? {
            Verdict::Fails => {
                let owner = open.owner;
                self.fall(owner, known);
                return Ok(());
            }
            Verdict::Established => open.witness += 1,
            Verdict::Repaired => {}
        }
        let listener = Listener { claim: id, witness: open.witness };
        for &pair in &self.assumed {
            known.common.filter.look_at(pair);
            self.pending.push((listener, pair));
        }
        Ok(())
    }

    #[inline]
    fn fall(&mut self, id: PairId, known: &mut Knowledge) {
        let open = &mut self.pairs[id];
        open.is_standing = false;
        if open.pair != NOBODY {
            known.settle(open.pair, false);
        }
        if open.listeners != ListenerId::NONE {
            self.fallen.push(id);
        }
    }

    /// This closes a cycle, so all that was opened since the pair joins its component.
    fn listen(&mut self, listener: Listener, id: PairId) {
        let next = std::mem::replace(&mut self.pairs[id].listeners, ListenerId::new(self.listeners.len()));
        self.listeners.push((listener, next));
        while self.components.pop_if(|top| top.pairs > id.index()).is_some() {}
    }

    #[inline]
    fn is_listening(&self, listener: Listener) -> bool {
        let claim = &self.claims[listener.claim];
        claim.witness == listener.witness && self.pairs[claim.owner].is_standing
    }

    fn tell_listeners(&mut self, id: PairId, known: &mut Knowledge) -> Result<(), OutOfBudget> {
        while let Some(first) = self.pairs[id].listeners.get() {
            let (listener, next) = self.listeners[first];
            self.pairs[id].listeners = next;
            if self.is_listening(listener) {
                let start = self.components.last().map_or(0, |top| top.claims);
                debug_assert!(listener.claim.index() >= start, "a fall stays within its component");
                self.prove(listener.claim, Some(self.pairs[id].pair), known)?;
            }
        }
        Ok(())
    }

    #[inline]
    fn tops(&self) -> Component {
        Component {
            pairs: self.pairs.len(),
            claims: self.claims.len(),
            listeners: self.listeners.len(),
            witnesses: self.condition.witnesses(),
            pending: self.pending.len(),
        }
    }

    #[inline]
    fn close(&mut self, component: Component, known: &mut Knowledge) {
        for open in self.pairs.drain(component.pairs..) {
            self.ids.remove(&open.pair);
            if open.is_standing {
                known.settle(open.pair, true);
            }
        }
        self.claims.truncate(component.claims);
        self.listeners.truncate(component.listeners);
        self.condition.forget_witnesses(component.witnesses);
        self.announced = self.announced.min(component.pairs);
        self.offered = self.offered.min(component.pending);
    }
}

/// For engines that share a question. See `Crew::decide`.
impl<C: Condition> Engine<C> {
    pub fn is_idle(&self) -> bool {
        self.pending.is_empty() && self.fallen.is_empty()
    }

    pub fn is_dependent(&self) -> bool {
        self.is_dependent
    }

    pub fn open_pairs(&self) -> impl ExactSizeIterator<Item = Pair> {
        self.pairs.iter().map(|open| open.pair)
    }

    /// Relies on a pair that another engine has open. No component can then be closed before all engines are idle.
    fn trust(&mut self, listener: Listener, pair: Pair) {
        let id = PairId::new(self.pairs.len());
        self.pairs.push(OpenPair { pair, is_standing: true, listeners: ListenerId::NONE });
        self.ids.insert(pair, id);
        self.listen(listener, id);
        self.components.clear();
        self.is_dependent = true;
    }

    /// Lets a pair fall, if it is open here, that another engine or a deeper filter has refuted.
    pub fn withdraw(&mut self, pair: Pair, known: &mut Knowledge) {
        if let Some(&id) = self.ids.get(&pair).filter(|&&id| self.pairs[id].is_standing && pair != NOBODY) {
            // Its listeners may be in any component from its own on.
            while self.components.pop_if(|top| top.pairs > id.index()).is_some() {}
            self.fall(id, known);
        }
    }

    /// The standing pairs that have been opened since the last call.
    pub fn announce(&mut self) -> impl Iterator<Item = Pair> {
        let new = &self.pairs[std::mem::replace(&mut self.announced, self.pairs.len())..];
        new.iter().filter(|open| open.is_standing && open.pair != NOBODY).map(|open| open.pair)
    }

    /// How many pairs it has yet to look at and has not offered.
    pub fn backlog(&self) -> usize {
        self.pending.len().saturating_sub(self.offered)
    }

    /// Up to `count` of the pairs that it would come to last.
    pub fn offer(&mut self, count: usize, is_open: impl Fn(Pair) -> bool) -> Vec<Pair> {
        let mut offer = Vec::new();
        while let Some(&(listener, pair)) = self.pending.get(self.offered).filter(|_| offer.len() < count) {
            self.offered += 1;
            let is_wanted = listener.claim == ClaimId::NONE || self.is_listening(listener);
            if is_wanted && !self.ids.contains_key(&pair) && is_open(pair) {
                offer.push(pair);
            }
        }
        offer
    }

    /// Takes on pairs that another engine has offered.
    pub fn accept(&mut self, offer: Vec<Pair>) {
        let wanted = Listener { claim: ClaimId::NONE, witness: 0 };
        self.offered = 0;
        self.pending.extend(offer.into_iter().map(|pair| (wanted, pair)));
    }
}
