//! The words of the table: what can be asked to be preserved, and what a proof can assume.

/// Something that is to be preserved. A property has all the forms of its parts.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    /// `P` of one unbounded `F`, `G`, `U`, `W` or `R` over labels and variables.
    Reach,
    /// A temporal operator with an upper bound.
    Deadline,
    /// A temporal operator with a lower bound, or with both.
    Window,
    Next,
    /// `P` of any other path formula.
    Ltl,
    /// `R` of an unbounded `F` or `Fc` over labels and variables, not nested.
    RewardUntil,
    /// Any other `R`.
    RewardOver,
    /// A reward structure with transition rewards.
    StepRewards,
    /// `S`.
    LongRun,
    /// A bound on rewards, or several bounds.
    Limited,
    Conditional,
    Multi,
    /// `E` or `A`.
    Paths,
    Nested,
    /// A filter over more than the initial states.
    AllStates,
    /// A label or a variable that is looked at outside a path formula.
    Local,
    /// A comparison of a value with a number, unless that is 0 or, for a probability, 1.
    Threshold,
    /// Labels or variables that are preserved besides the properties.
    Labels,
    /// Reward structures, likewise.
    Rewards,
    Actions,
}

impl Form {
    #[cfg(test)]
    pub const ALL: [Self; 20] = [
        Self::Reach,
        Self::Deadline,
        Self::Window,
        Self::Next,
        Self::Ltl,
        Self::RewardUntil,
        Self::RewardOver,
        Self::StepRewards,
        Self::LongRun,
        Self::Limited,
        Self::Conditional,
        Self::Multi,
        Self::Paths,
        Self::Nested,
        Self::AllStates,
        Self::Local,
        Self::Threshold,
        Self::Labels,
        Self::Rewards,
        Self::Actions,
    ];

    /// Its name in the manual.
    #[cfg(test)]
    pub fn key(self) -> String {
        words_of(&format!("{self:?}"))
    }

    /// What a property of this form has or is, as the reason for not making a reduction.
    pub fn clause(self) -> &'static str {
        match self {
            Self::Reach => "asks about reaching a goal",
            Self::Deadline | Self::Window => "has a step bound",
            Self::Next => "has X, which counts a step",
            Self::Ltl => "has an LTL formula",
            Self::RewardUntil | Self::RewardOver | Self::StepRewards | Self::Rewards => {
                "has rewards that are earned by the step"
            }
            Self::LongRun => "has S",
            Self::Limited => "has a bound on steps or rewards",
            Self::Conditional => "is conditional",
            Self::Multi => "has several objectives",
            Self::Paths => "has E or A, which see loops that probability ignores",
            Self::Nested => "has nested operators",
            Self::AllStates => "has a filter that looks beyond the initial states",
            Self::Local | Self::Labels => "looks at labels or variables",
            Self::Threshold => "has a threshold, across which rounding could move its value",
            Self::Actions => "sees actions",
        }
    }
}

/// What a proof assumes of the model or of the properties together.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Condition {
    /// Probabilities sum to 1 and no interval starts at 0, so the graph says what is sure.
    FullMass,
    /// All objectives have the same goal, constraint, direction and rewards.
    OneGoal,
    /// Every objective maximises the probability of its goal.
    Maximising,
    /// No reward is negative. Adding up both signs could cancel their precision.
    NonNegative,
    /// Every property looks a known number of steps ahead.
    KnownHorizon,
    /// Every operator parts the players of a game into the same two sides.
    SameSides,
}

#[cfg(test)]
impl Condition {
    pub fn key(self) -> String {
        words_of(&format!("{self:?}"))
    }
}

/// `reward until` for `RewardUntil`.
#[cfg(test)]
fn words_of(name: &str) -> String {
    let spaced = |c: char| c.is_uppercase().then_some(' ').into_iter().chain(c.to_lowercase());
    name.chars().flat_map(spaced).skip(1).collect()
}
