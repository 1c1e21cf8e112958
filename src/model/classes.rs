//! Numbering things by what can be observed of them.

use std::hash::Hash;

use bitvec::slice::BitSlice;
use rustc_hash::FxHashMap;

use crate::number::ValueClasses;

/// A partition of `0..len` that is refined one observation at a time.
pub struct Classes {
    class: Vec<u32>,
    /// Above every class in use.
    bound: u32,
}

impl Classes {
    pub fn new(len: usize) -> Self {
        // Fresh memory that is read before it is written costs two page faults, so the zeros are to be written.
        Self { class: std::iter::repeat_n(std::hint::black_box(0), len).collect(), bound: 1 }
    }

    pub fn split_by<Key: Hash + Eq>(&mut self, keys: impl IntoIterator<Item = Key>) {
        let mut ids = FxHashMap::default();
        for (class, key) in self.class.iter_mut().zip(keys) {
            let next = ids.len() as u32;
            *class = *ids.entry((*class, key)).or_insert(next);
        }
        self.bound = (ids.len() as u32).max(1);
    }

    /// Splits off the members of a set, in time that grows with the set and not with `len`.
    pub fn split_by_set(&mut self, set: &BitSlice) {
        if self.bound as usize > self.class.len() {
            self.split_by(std::iter::repeat(()));
        }
        let mut renamed = FxHashMap::default();
        for member in set.iter_ones() {
            self.class[member] = *renamed.entry(self.class[member]).or_insert_with(|| {
                self.bound += 1;
                self.bound - 1
            });
        }
    }

    /// Splits by numbers under the number policy. No numbers at all stand for all zeros.
    pub fn split_by_values(&mut self, values: impl Iterator<Item = f64>) {
        let (mut values, mut classes) = (values.peekable(), ValueClasses::default());
        if values.peek().is_some() {
            self.split_by(values.map(|value| classes.insert(value)));
        }
    }

    /// Each item's class, numbered from 0 in order of first appearance.
    pub fn finish(mut self) -> Vec<u32> {
        let mut dense = vec![u32::MAX; self.bound as usize];
        let mut count = 0;
        for class in &mut self.class {
            let id = &mut dense[*class as usize];
            if *id == u32::MAX {
                *id = count;
                count += 1;
            }
            *class = *id;
        }
        self.class
    }
}
