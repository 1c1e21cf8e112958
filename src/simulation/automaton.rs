//! A model of any type as simulation sees it: each choice a distribution with a tag and a rank.

use crate::model::{Choice, State, System};
use crate::number;

/// The ends of a directed order, as observation classes. Their states are absorbing.
#[derive(Debug, Clone, Copy)]
pub struct Poles {
    /// Simulates every state.
    pub top: u32,
    /// Is simulated by every state.
    pub bottom: u32,
}

pub struct Automaton<'a> {
    pub system: System<'a>,
    /// One a choice in continuous time, else empty.
    exit_rates: Vec<f64>,
    /// A choice is matched only by one of at least its rank: its exit rate, or its reward in a directed
    /// order. Empty if all are equal.
    pub ranks: Vec<f64>,
    /// Whether missing mass is simulated by anything, as in the paper, or only by missing mass.
    missing_mass_is_free: bool,
    pub poles: Option<Poles>,
}

impl<'a> Automaton<'a> {
    /// By the paper's definitions.
    pub fn new(system: System<'a>, has_rates: bool) -> Self {
        let sparse = system.sparse;
        let exit_rates: Vec<f64> =
            sparse.all_choices().filter(|_| has_rates).map(|choice| sparse.total(choice)).collect();
        Self { system, ranks: exit_rates.clone(), exit_rates, missing_mass_is_free: true, poles: None }
    }

    /// For minimising, where treating missing mass as free would change least probabilities.
    pub fn exact(system: System<'a>, has_rates: bool) -> Self {
        Self { missing_mass_is_free: false, ..Self::new(system, has_rates) }
    }

    pub fn has_rates(&self) -> bool {
        !self.exit_rates.is_empty()
    }

    #[inline]
    pub fn distribution(&self, choice: Choice) -> impl ExactSizeIterator<Item = (State, f64)> + Clone {
        let exit_rate = self.exit_rates.get(choice.index()).copied();
        self.system
            .sparse
            .entries(choice)
            .map(move |(target, value)| (target, exit_rate.map_or(value, |rate| value / rate)))
    }

    /// The sum of a choice's probabilities.
    #[inline]
    pub fn mass(&self, choice: Choice) -> f64 {
        number::sum(self.distribution(choice).map(|(_, probability)| probability))
    }

    #[inline]
    pub fn rank(&self, choice: Choice) -> f64 {
        self.ranks.get(choice.index()).copied().unwrap_or(0.0)
    }

    /// Whether `upper` may match `lower`, their successors aside.
    #[inline]
    pub fn admits(&self, lower: Choice, upper: Choice) -> bool {
        self.system.tag(lower) == self.system.tag(upper) && number::at_most(self.rank(lower), self.rank(upper))
    }

    /// Whether what matches this choice must have no mass to spare.
    #[inline]
    pub fn needs_exact_match(&self, lower: Choice) -> bool {
        !self.missing_mass_is_free || self.has_rates() || number::equal(self.system.sparse.total(lower), 1.0)
    }

    /// Whether every state has a choice and no choice misses mass. Only then is a simulating state bound
    /// to have runs as bad as the simulated one's worst, and not just runs as good as its best.
    pub fn is_total(&self) -> bool {
        let sparse = self.system.sparse;
        !sparse.states().any(|state| sparse.is_absorbing(state)) && (self.has_rates() || sparse.is_stochastic())
    }
}
