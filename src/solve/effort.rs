//! A bound on work that can fail.

use crate::model::Sparse;

/// Work that may be spent on attempts that can fail, counted in looks at a transition so that output repeats.
/// It grows with the input and no faster, which keeps the whole near linear.
pub struct Effort(pub(super) u64);

impl Effort {
    pub const UNLIMITED: Self = Self(u64::MAX);

    pub fn for_passes(input: &Sparse) -> Self {
        Self(2_000_000 + 24 * input.transitions.len() as u64)
    }

    pub fn for_sweeps(input: &Sparse) -> Self {
        Self(4_000_000 + 32 * input.transitions.len() as u64)
    }

    pub fn is_spent(&self) -> bool {
        self.0 == 0
    }

    /// Says whether that much was left.
    #[inline]
    pub fn spend(&mut self, looks: u64) -> bool {
        let is_left = looks <= self.0;
        self.0 = self.0.saturating_sub(looks);
        is_left
    }
}
