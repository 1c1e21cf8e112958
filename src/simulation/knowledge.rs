//! What an engine knows of a pair without opening it, and where it notes what it settles.

use super::condition::{Pair, Status};
use super::filter::Filter;
use super::ladder::Ladder;
use super::store::Store;
use super::upset::UpSet;
use crate::model::State;

/// So many of its false pairs an engine reports in a shift, for the filter to judge itself by.
const MISSES: usize = 64;
/// The pairs of so many successors on each side are asked for ahead.
const NEAR: usize = 3;

/// What all engines read. It changes only between shifts.
pub struct Common<'a> {
    pub filter: Filter<'a>,
    /// For the whole preorder: the row of each state that is finished. Otherwise empty.
    pub rows: Vec<Option<UpSet>>,
    pub store: Store,
    /// While engines share one question: the pairs that one of them has open, as if they held.
    pub taken: Option<Store>,
    /// Once a single question has turned out to be hard.
    pub ladder: Option<Ladder>,
}

/// What one engine has found since its shift began.
#[derive(Default)]
pub struct Notes {
    pub store: Store,
    /// Some false pairs that got past the filter.
    pub missed: Vec<Pair>,
    /// The pairs that fell while other engines may have taken them on trust.
    pub withdrawn: Vec<Pair>,
    /// For the ladder, if there is one: the pairs that were opened and hold.
    pub proved: Vec<Pair>,
}

/// A row that is being worked on. Its pairs are asked for so often that each state has a byte.
#[derive(Default)]
pub struct OpenRow {
    pub lower: State,
    /// By upper state.
    pub statuses: Vec<Status>,
    pub holding: Vec<State>,
    pub failing: Vec<State>,
}

impl OpenRow {
    #[inline]
    pub fn settle(&mut self, upper: State, it_holds: bool) {
        debug_assert_eq!(self.statuses[upper], Status::Open, "a pair is settled once");
        self.statuses[upper] = Status::of(it_holds);
        if it_holds { &mut self.holding } else { &mut self.failing }.push(upper);
    }
}

pub struct Knowledge<'k, 'a> {
    pub common: &'k Common<'a>,
    pub notes: &'k mut Notes,
    pub row: Option<&'k mut OpenRow>,
}

impl Knowledge<'_, '_> {
    #[inline]
    pub fn status(&self, pair: Pair) -> Status {
        if pair.lower == pair.upper {
            return Status::Holds;
        }
        if let Some(Some(row)) = self.common.rows.get(pair.lower.index()) {
            return Status::of(row.contains(pair.upper));
        }
        let own_row = self.row.as_ref().filter(|row| row.lower == pair.lower);
        own_row
            .map_or(Status::Open, |row| row.statuses[pair.upper])
            .or_else(|| self.common.filter.screen(pair))
            .or_else(|| self.notes.store.status(pair))
            .or_else(|| self.common.store.status(pair))
    }

    /// Settles an open pair if it follows from others by transitivity, and says whether it does.
    #[inline]
    pub fn derive(&mut self, pair: Pair) -> bool {
        let Common { filter, store, ladder: Some(ladder), .. } = self.common else { return false };
        let follows = ladder.leads(pair, filter, |rest| store.status(rest) == Status::Holds);
        if follows {
            self.notes.store.settle(pair, true);
        }
        follows
    }

    /// Asks for what the first steps of a pair will look up, so that the cache misses overlap.
    #[inline]
    pub fn look_past(&self, pair: Pair) {
        let Common { filter, store, .. } = self.common;
        filter.look_past(pair.lower);
        filter.look_past(pair.upper);
        if store.is_large() {
            let sparse = filter.automaton.system.sparse;
            let near = |state| sparse.outgoing(state).iter().take(NEAR).map(|step| step.target).chain([state]);
            for lower in near(pair.lower) {
                for upper in near(pair.upper) {
                    store.prefetch(Pair::new(lower, upper));
                }
            }
        }
    }

    /// Whether another engine answers for a pair that this one does not have open.
    #[inline]
    pub fn is_taken(&self, pair: Pair) -> bool {
        self.common.taken.as_ref().is_some_and(|taken| taken.status(pair) == Status::Holds)
    }

    #[inline]
    pub fn settle(&mut self, pair: Pair, it_holds: bool) {
        match self.row.as_mut().filter(|row| row.lower == pair.lower) {
            Some(row) => row.settle(pair.upper, it_holds),
            None => self.notes.store.settle(pair, it_holds),
        }
        if it_holds && self.common.ladder.is_some() {
            self.notes.proved.push(pair);
        }
        if !it_holds && self.notes.missed.len() < MISSES {
            self.notes.missed.push(pair);
        }
        if !it_holds && self.is_taken(pair) {
            self.notes.withdrawn.push(pair);
        }
    }
}
