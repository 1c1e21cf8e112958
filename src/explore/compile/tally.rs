//! What a search has met, besides states.

#[derive(Clone, Default)]
pub struct Tally {
    pub settled: u64,
    pub skipped: u64,
    /// States that sure walks passed, those on trial too, and states that they expanded only to stop there.
    pub passed: u64,
    pub wasted: u64,
    /// The bits that resetting has cleared.
    pub cleared: Vec<u64>,
    /// The first command whose probabilities were rescaled.
    pub rounded: Option<usize>,
    /// For each reward structure: the first state in which it has no fit value, and why.
    pub unfit: Vec<Option<(Vec<u64>, String)>>,
    pub is_averaged: Vec<bool>,
}

impl Tally {
    pub fn new(width: usize, structures: usize) -> Self {
        Self {
            cleared: vec![0; width],
            unfit: vec![None; structures],
            is_averaged: vec![false; structures],
            ..Self::default()
        }
    }

    /// Takes over what a later part of the search has met.
    pub fn absorb(&mut self, later: &mut Self) {
        self.settled += std::mem::take(&mut later.settled);
        self.skipped += std::mem::take(&mut later.skipped);
        self.passed += std::mem::take(&mut later.passed);
        self.wasted += std::mem::take(&mut later.wasted);
        self.rounded = self.rounded.or(later.rounded);
        self.cleared.iter_mut().zip(&later.cleared).for_each(|(own, more)| *own |= more);
        self.is_averaged.iter_mut().zip(&later.is_averaged).for_each(|(own, also)| *own |= also);
        self.unfit
            .iter_mut()
            .zip(&later.unfit)
            .filter(|(own, _)| own.is_none())
            .for_each(|(own, found)| own.clone_from(found));
    }
}
