//! Walking through a model in an order that the processor cannot foresee.
//!
//! From a state to its transitions are three loads, each waiting for the last. Asking for each a few states ahead lets
//! the cache misses overlap. Lists are short and of uneven lengths, so they are copied in pieces of one length, which
//! spares a branch that could not be predicted.

pub use prefetch_index::prefetch_index as prefetch;

use super::{Sparse, State};

/// How many items ahead one load is asked for.
pub const AHEAD: usize = 12;

impl Sparse {
    /// To be called with the states still to come, before each is visited.
    #[inline(always)]
    pub fn look_ahead(&self, coming: &[State]) {
        if let Some(coming) = coming.first_chunk::<{ 3 * AHEAD + 1 }>() {
            prefetch(&self.choice_starts, coming[3 * AHEAD].index());
            prefetch(&self.transition_starts, self.choice_starts[coming[2 * AHEAD]] as usize);
            let first = self.first_transition(coming[AHEAD].index());
            prefetch(&self.transitions, first);
            prefetch(&self.transitions, first + 3);
        }
    }
}

/// Appending without a branch, where whether to append cannot be predicted.
pub trait PushIf<T> {
    fn push_if(&mut self, item: T, is_wanted: bool);
}

impl<T: Copy> PushIf<T> for Vec<T> {
    #[inline(always)]
    fn push_if(&mut self, item: T, is_wanted: bool) {
        let len = self.len() + usize::from(is_wanted);
        self.push(item);
        self.truncate(len);
    }
}

/// A list that is appended to in pieces of one length.
pub struct Spill<T> {
    /// The items, and then room that holds anything.
    room: Vec<T>,
    len: usize,
}

impl<T> Default for Spill<T> {
    fn default() -> Self {
        Self { room: Vec::new(), len: 0 }
    }
}

impl<T: Copy + Default> Spill<T> {
    #[inline(always)]
    pub fn clear(&mut self) {
        self.len = 0;
    }

    /// Lengthens the list by `len`, and returns the new part with at least `spare` places after it.
    #[inline(always)]
    fn lengthen(&mut self, len: usize, spare: usize) -> &mut [T] {
        let start = self.len;
        self.len += len;
        if self.len + spare > self.room.len() {
            self.grow(spare);
        }
        &mut self.room[start..]
    }

    #[cold]
    fn grow(&mut self, spare: usize) {
        self.room.resize(self.len + spare.max(1024), T::default());
    }

    /// Appends the first `len` of `source`, changed. Up to `PIECE` take no branch, but `change` then sees more.
    #[inline(always)]
    pub fn copy<const PIECE: usize>(&mut self, source: &[T], len: usize, change: impl Fn(T) -> T) {
        let target = self.lengthen(len, PIECE);
        match (source.first_chunk::<PIECE>(), target.first_chunk_mut::<PIECE>()) {
            (Some(source), Some(target)) if len <= PIECE => {
                *target = std::array::from_fn(|index| change(source[index]))
            }
            _ => change_all(&source[..len], target, change),
        }
    }

    /// Appends all of `source`, changed.
    #[inline(always)]
    pub fn append<S: Copy>(&mut self, source: &[S], change: impl Fn(S) -> T) {
        change_all(source, self.lengthen(source.len(), 0), change);
    }

    #[inline(always)]
    pub fn repeat<const PIECE: usize>(&mut self, item: T, len: usize) {
        let target = self.lengthen(len, PIECE);
        if len <= PIECE { target[..PIECE].fill(item) } else { target[..len].fill(item) }
    }

    #[inline(always)]
    pub fn push(&mut self, item: T) {
        self.push_if(item, true);
    }

    #[inline(always)]
    pub fn push_if(&mut self, item: T, is_wanted: bool) {
        match self.room.get_mut(self.len) {
            Some(place) => *place = item,
            None => {
                self.grow(1);
                self.room[self.len] = item;
            }
        }
        self.len += usize::from(is_wanted);
    }
}

#[inline(always)]
fn change_all<S: Copy, T>(source: &[S], target: &mut [T], change: impl Fn(S) -> T) {
    for (to, &from) in target.iter_mut().zip(source) {
        *to = change(from);
    }
}

impl<T> std::ops::Deref for Spill<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.room[..self.len]
    }
}

impl<T> std::ops::DerefMut for Spill<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.room[..self.len]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_spill_holds_what_a_vector_would() {
        let mut random = fastrand::Rng::with_seed(10);
        let source = (0..20).collect::<Vec<u32>>();
        let mut spill = Spill::default();
        let mut plain = Vec::new();
        for item in 0..2000 {
            let start = random.usize(..=20);
            let is_wanted = random.bool();
            let len = random.usize(..=20 - start);
            spill.copy::<4>(&source[start..], len, |item| item + 1);
            spill.repeat::<4>(item, len / 2);
            spill.push_if(item, is_wanted);
            plain.extend(source[start..start + len].iter().map(|item| item + 1));
            plain.extend(std::iter::repeat_n(item, len / 2 + usize::from(is_wanted)));
        }
        assert_eq!(*spill, plain);
    }
}
