//! The names of the reductions.

use std::fmt;

use crate::error::{Error, Result, bail};

macro_rules! reductions {
    ($($(#[$doc:meta])+ $variant:ident = $name:literal,)+) => {
        /// One way in which a model is made smaller. It displays as, and parses from, a name like `best_choice`.
        #[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Reduction { $($(#[$doc])+ $variant),+ }

        impl Reduction {
            /// Every one, in the order in which they are made.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            fn name(self) -> &'static str {
                match self { $(Self::$variant => $name),+ }
            }
        }
    };
}

reductions! {
    /// While building: states in which every answer is known are not expanded.
    SettledStates = "settled_states",
    /// While building: variables that nothing preserved depends on are left out.
    DroppedVariables = "dropped_variables",
    /// While building: commands that change only dropped variables are left out.
    IdleSteps = "idle_steps",
    /// While building: a variable is reset where it is sure to be written before it is read.
    DeadVariables = "dead_variables",
    /// While building: one state stands for all rearrangements of interchangeable modules.
    Symmetry = "symmetry",
    /// While building: a state with one successor, which looks like the state before it, is passed through.
    SureSteps = "sure_steps",
    /// States that are seldom entered become one, within a tolerance. This is the one reduction that is not exact.
    UnlikelyStates = "unlikely_states",
    /// States whose answers the graph decides become absorbing.
    Settling = "settling",
    /// Bisimilar states become one. This is what makes a quotient, so it cannot be left out.
    Merging = "merging",
    /// Weakly bisimilar states become one.
    WeakMerging = "weak_merging",
    /// States are merged however long they wait.
    ForgettingRates = "forgetting_rates",
    /// A choice goes if another of the same state simulates it.
    LittleBrothers = "little_brothers",
    /// A choice goes if a mixture of others simulates it.
    Mixtures = "mixtures",
    /// A choice goes if another is at least as good for the one goal.
    Directed = "directed",
    /// A state with one choice and one successor is passed through.
    Skipping = "skipping",
    /// Each end component becomes one state.
    Collapsing = "collapsing",
    /// A state keeps just one choice, if bounds on the values prove it best.
    BestChoice = "best_choice",
    /// A state goes, and its predecessors get its transitions and rewards.
    Elimination = "elimination",
    /// What cannot matter within the step bounds goes.
    Horizon = "horizon",
}

impl fmt::Display for Reduction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl std::str::FromStr for Reduction {
    type Err = Error;

    /// Takes `-` for `_`.
    fn from_str(name: &str) -> Result<Self> {
        let wanted = name.trim().replace('-', "_");
        if let Some(&found) = Self::ALL.iter().find(|known| known.name() == wanted) {
            return Ok(found);
        }
        let all: Vec<&str> = Self::ALL.iter().map(|known| known.name()).collect();
        bail!(Options: "there is no reduction {name}; there are {}", all.join(", "))
    }
}
