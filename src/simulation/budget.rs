//! A bound on work. It counts steps and not seconds, so that output repeats.

/// A step is one look at whether two states may be related. Opening a pair costs about this many.
pub const STEPS_PER_PAIR: u64 = 64;

/// The budget cannot pay for what comes next.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct OutOfBudget;

#[derive(Debug, Clone)]
pub struct Budget {
    is_limited: bool,
    allowed: u64,
    /// Where the steps must end for now. At most `allowed`.
    ceiling: u64,
    steps: u64,
    pairs: u64,
}

impl Budget {
    /// `None` is no limit.
    pub fn new(max_pairs: Option<u64>) -> Self {
        let allowed = max_pairs.map_or(u64::MAX, |pairs| pairs.saturating_mul(STEPS_PER_PAIR));
        Self { is_limited: max_pairs.is_some(), ..Self::of_steps(allowed) }
    }

    /// A share of another budget, which `collect`s what is spent of it.
    pub fn of_steps(allowed: u64) -> Self {
        Self { is_limited: true, allowed, ceiling: allowed, steps: 0, pairs: 0 }
    }

    pub fn collect(&mut self, share: &Self) {
        self.steps += share.steps;
        self.pairs += share.pairs;
        debug_assert!(self.steps <= self.ceiling, "the shares add up to no more than there was");
    }

    /// Until the next call, lets only this much of what is left be spent.
    pub fn ration(&mut self, pairs: u64) {
        self.ceiling = self.allowed.min(self.steps.saturating_add(pairs.saturating_mul(STEPS_PER_PAIR)));
    }

    /// Takes nothing if it fails, so cheaper questions can still be answered.
    #[inline]
    pub fn charge(&mut self, steps: u64) -> Result<(), OutOfBudget> {
        if steps > self.room() {
            return Err(OutOfBudget);
        }
        self.steps += steps;
        Ok(())
    }

    #[inline]
    pub fn charge_pair(&mut self) -> Result<(), OutOfBudget> {
        self.charge(STEPS_PER_PAIR)?;
        self.pairs += 1;
        Ok(())
    }

    /// Whether there is a limit or a ration.
    pub fn is_limited(&self) -> bool {
        self.is_limited || self.ceiling < self.allowed
    }

    /// The steps left of the ration.
    #[inline]
    pub fn room(&self) -> u64 {
        self.ceiling - self.steps
    }

    pub fn steps_left(&self) -> u64 {
        self.allowed - self.steps
    }

    #[inline]
    pub fn steps(&self) -> u64 {
        self.steps
    }

    pub fn pairs(&self) -> u64 {
        self.pairs
    }
}
