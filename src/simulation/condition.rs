//! What a relation asks of one step of a pair.

use super::budget::{Budget, OutOfBudget};
use super::filter::Filter;
use crate::model::State;

/// The question whether `upper` simulates `lower`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub struct Pair {
    pub lower: State,
    pub upper: State,
}

impl Pair {
    #[inline]
    pub fn new(lower: State, upper: State) -> Self {
        Self { lower, upper }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Status {
    Holds,
    /// Not settled, so it may be assumed.
    Open,
    Fails,
}

impl Status {
    #[inline]
    pub fn of(it_holds: bool) -> Self {
        if it_holds { Self::Holds } else { Self::Fails }
    }

    /// Asks elsewhere unless the pair is settled.
    #[inline(always)]
    pub fn or_else(self, other: impl FnOnce() -> Self) -> Self {
        if self == Self::Open { other() } else { self }
    }
}

/// The current relation, and a record of what a claim takes from it on trust.
pub struct Context<'a, Lookup> {
    pub lookup: Lookup,
    pub assumed: &'a mut Vec<Pair>,
    pub budget: &'a mut Budget,
    /// For guessing which witness will stand. In a fixed relation there is no need to.
    pub filter: Option<&'a Filter<'a>>,
}

impl<Lookup: Fn(Pair) -> Status> Context<'_, Lookup> {
    #[inline]
    pub fn status(&self, lower: State, upper: State) -> Status {
        (self.lookup)(Pair::new(lower, upper))
    }

    #[inline]
    pub fn is_possible(&self, lower: State, upper: State) -> bool {
        self.status(lower, upper) != Status::Fails
    }

    /// Relies on a pair, unless it has failed.
    #[inline]
    pub fn assume(&mut self, lower: State, upper: State) -> bool {
        let status = self.status(lower, upper);
        if status == Status::Open {
            self.assumed.push(Pair::new(lower, upper));
        }
        status != Status::Fails
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Verdict {
    Fails,
    /// It holds by a new witness, which relies only on the pairs just assumed.
    Established,
    /// It holds by the old witness, mended, which now relies on the pairs just assumed too.
    Repaired,
}

/// A pair meets the condition if all its claims hold. Each engine has a clone of its own.
pub trait Condition: Clone + Send {
    /// One thing to be shown, with the witness found so far.
    type Claim: Send;

    fn claims(&self, pair: Pair, claims: &mut Vec<Self::Claim>);

    /// Finds a witness for a new claim, or for one whose witness relied on the pair that has `fallen`.
    fn prove(
        &mut self,
        claim: &mut Self::Claim,
        fallen: Option<Pair>,
        context: &mut Context<impl Fn(Pair) -> Status>,
    ) -> Result<Verdict, OutOfBudget>;

    /// How much room the witnesses of all claims take. They are kept on a stack.
    fn witnesses(&self) -> usize;

    /// No claim that has been proved since `witnesses` was this will be proved again.
    fn forget_witnesses(&mut self, kept: usize);

    /// Whether a claim fails in a fixed relation. Its network is built from nothing.
    fn fails(&mut self, claim: &mut Self::Claim, related: impl Fn(Pair) -> bool) -> bool {
        let lookup = |pair| Status::of(related(pair));
        let mut context = Context { lookup, assumed: &mut Vec::new(), budget: &mut Budget::new(None), filter: None };
        let verdict = self.prove(claim, None, &mut context);
        self.forget_witnesses(0);
        verdict == Ok(Verdict::Fails)
    }

    /// Whether all claims of a pair hold in a fixed relation. `claims` is room to work in.
    fn is_met(&mut self, pair: Pair, claims: &mut Vec<Self::Claim>, related: impl Fn(Pair) -> bool) -> bool {
        claims.clear();
        self.claims(pair, claims);
        !claims.iter_mut().any(|claim| self.fails(claim, &related))
    }
}
