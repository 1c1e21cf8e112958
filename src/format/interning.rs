//! Gives transitions their values on every thread. Each part numbers its own values, and the parts are then joined
//! in order, so that the model's table does not depend on the threads.

use rayon::prelude::*;

use crate::model::{Transition, ValueId, Values};

const CACHE_BITS: u32 = 10;

/// The values of one part. Models have few, so most are worked out only once.
pub struct PartValues {
    cache: Box<[(u64, ValueId); 1 << CACHE_BITS]>,
    pub list: Vec<[f64; 2]>,
}

impl PartValues {
    pub fn new() -> Self {
        let mut cache = Box::new([(0, ValueId::NONE); 1 << CACHE_BITS]);
        // No slot may start with a key that leads to it.
        cache[Self::slot(0)].0 = 1;
        Self { cache, list: Vec::new() }
    }

    #[inline]
    fn slot(key: u64) -> usize {
        (key.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> (64 - CACHE_BITS)) as usize
    }

    /// The same key must always stand for the same bounds.
    #[inline]
    pub fn id<E>(&mut self, key: u64, bounds: impl FnOnce() -> Result<[f64; 2], E>) -> Result<ValueId, E> {
        let cached = &mut self.cache[Self::slot(key)];
        if cached.0 != key {
            self.list.push(bounds()?);
            *cached = (key, ValueId::new(self.list.len() - 1));
        }
        Ok(cached.1)
    }
}

/// Takes each part's transitions with the list that their ids refer to, and makes those refer to one table.
pub fn join<'a>(parts: impl Iterator<Item = (&'a mut [Transition], Vec<[f64; 2]>)>) -> Values {
    let mut values = Values::default();
    let mut intern = |list: Vec<[f64; 2]>| list.into_iter().map(|bounds| values.intern_interval(bounds)).collect();
    let parts: Vec<(_, Vec<ValueId>)> = parts.map(|(steps, list)| (steps, intern(list))).collect();
    parts.into_par_iter().for_each(|(steps, ids)| {
        if ids.iter().enumerate().any(|(index, id)| id.index() != index) {
            steps.iter_mut().for_each(|step| step.value = ids[step.value]);
        }
    });
    values
}
