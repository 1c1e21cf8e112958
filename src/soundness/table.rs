//! The table. It lists only what is proved, so a new type or form gets no reduction until it is entered here.
//!
//! A reduction that multiplies or divides values does not list [`Threshold`]: its rounding could turn the verdict.

use super::form::Condition::{self, *};
use super::form::Form::{self, *};
use super::reduction::Reduction::{self, *};
use crate::model::ModelType::{self, *};

/// A reduction is sound for these types if all that is preserved has these forms.
pub struct Proof {
    pub reduction: Reduction,
    pub types: &'static [ModelType],
    forms: &'static [&'static [Form]],
    /// The reductions that must have been made too.
    pub rests_on: &'static [Reduction],
    pub conditions: &'static [Condition],
}

impl Proof {
    pub fn covers(&self, form: Form) -> bool {
        self.forms.iter().any(|forms| forms.contains(&form))
    }

    const fn new(reduction: Reduction, types: &'static [ModelType], forms: &'static [&'static [Form]]) -> Self {
        Self { reduction, types, forms, rests_on: &[], conditions: &[] }
    }

    const fn after(self, rests_on: &'static [Reduction]) -> Self {
        Self { rests_on, ..self }
    }

    const fn given(self, conditions: &'static [Condition]) -> Self {
        Self { conditions, ..self }
    }
}

const BUILT: &[ModelType] = &[Dtmc, Ctmc, Mdp, Lts, Ma, Idtmc, Imdp];
const SETTLED: &[ModelType] = &[Dtmc, Ctmc, Mdp, Lts, Ma, Idtmc, Imdp, Smg];
const AUTOMATA: &[ModelType] = &[Mdp, Lts, Ma];

/// Whether a goal is ever reached, and what is earned until then.
const UNTIL_A_GOAL: &[Form] = &[Reach, RewardUntil, StepRewards];
/// What only the order of events decides.
const UNTIMED: &[Form] = &[Reach, Ltl, Conditional, Nested, Local];
/// What time decides, and single steps do not.
const TIMED: &[Form] = &[Deadline, Window, RewardUntil, RewardOver, LongRun, Threshold];
/// The best and the worst that a scheduler can do from the initial states.
const LINEAR: &[Form] =
    &[Reach, Deadline, Window, Next, Ltl, RewardUntil, RewardOver, StepRewards, Limited, Paths, Local, Threshold];
const BRANCHING: &[Form] = &[LongRun, Conditional, Multi, Nested];
const BESIDES_PROPERTIES: &[Form] = &[Labels, Rewards, Actions];

/// What a side of a game can be sure of from the initial states.
const ZERO_SUM: &[Form] = &[Reach, Deadline, Window, Next, Ltl, RewardUntil, RewardOver, StepRewards, Local, Threshold];

pub const PROOFS: &[Proof] = &[
    Proof::new(SettledStates, SETTLED, &[UNTIL_A_GOAL, &[Deadline, Threshold]]),
    Proof::new(DroppedVariables, BUILT, &[LINEAR, BRANCHING, BESIDES_PROPERTIES]),
    Proof::new(DroppedVariables, &[Smg], &[ZERO_SUM, &[Nested], BESIDES_PROPERTIES]),
    Proof::new(IdleSteps, &[Dtmc], &[UNTIMED]).after(&[DroppedVariables]),
    Proof::new(IdleSteps, &[Ctmc], &[UNTIMED, TIMED]).after(&[DroppedVariables]),
    Proof::new(IdleSteps, &[Mdp], &[&[Reach, Threshold]]).after(&[DroppedVariables]).given(&[Maximising]),
    Proof::new(DeadVariables, BUILT, &[LINEAR, BRANCHING, BESIDES_PROPERTIES]),
    Proof::new(DeadVariables, &[Smg], &[ZERO_SUM, &[Nested], BESIDES_PROPERTIES]),
    Proof::new(Symmetry, BUILT, &[LINEAR, BRANCHING, BESIDES_PROPERTIES]),
    Proof::new(Symmetry, &[Smg], &[ZERO_SUM, &[Nested, Labels, Rewards]]),
    Proof::new(SureSteps, &[Dtmc, Ctmc, Mdp], &[UNTIMED, UNTIL_A_GOAL, &[Paths]]),
    Proof::new(SureSteps, &[Smg], &[UNTIL_A_GOAL]),
    Proof::new(
        UnlikelyStates,
        &[Dtmc, Ctmc, Mdp, Ma],
        &[&[Reach, Deadline, Window, Next, Ltl, RewardOver, StepRewards, Nested, Local, Threshold]],
    ),
    Proof::new(Settling, SETTLED, &[UNTIL_A_GOAL, &[Deadline, Threshold]]).given(&[FullMass]),
    Proof::new(
        Merging,
        &[Dtmc, Ctmc, Mdp, Ctmdp, Lts, Ma, Idtmc, Imdp, Smg],
        &[LINEAR, BRANCHING, BESIDES_PROPERTIES, &[AllStates]],
    ),
    Proof::new(WeakMerging, &[Dtmc], &[UNTIMED, &[AllStates, Labels]]).given(&[FullMass]),
    Proof::new(WeakMerging, &[Ctmc], &[UNTIMED, TIMED, &[AllStates, Labels, Rewards]]),
    Proof::new(ForgettingRates, &[Ctmc], &[UNTIMED, &[AllStates]]).after(&[WeakMerging]),
    Proof::new(ForgettingRates, &[Ma], &[UNTIL_A_GOAL]).after(&[Settling]),
    Proof::new(LittleBrothers, AUTOMATA, &[LINEAR, BESIDES_PROPERTIES]),
    Proof::new(LittleBrothers, &[Ctmdp], &[&[Labels, Actions]]),
    Proof::new(LittleBrothers, &[Smg], &[ZERO_SUM]).given(&[SameSides]),
    Proof::new(Mixtures, AUTOMATA, &[LINEAR, BESIDES_PROPERTIES]).after(&[LittleBrothers]),
    Proof::new(Mixtures, &[Ctmdp], &[&[Labels, Actions]]).after(&[LittleBrothers]),
    Proof::new(Directed, &[Mdp, Lts, Ma, Smg], &[UNTIL_A_GOAL, &[Deadline, Threshold]])
        .after(&[Settling, LittleBrothers])
        .given(&[OneGoal]),
    Proof::new(Skipping, &[Mdp, Lts, Ma, Smg], &[&[Reach, Threshold]]).after(&[Directed]),
    Proof::new(Collapsing, &[Mdp, Lts], &[UNTIL_A_GOAL]).after(&[Settling]).given(&[NonNegative]),
    Proof::new(Collapsing, &[Ma], &[UNTIL_A_GOAL]).after(&[ForgettingRates]).given(&[NonNegative]),
    Proof::new(BestChoice, AUTOMATA, &[UNTIL_A_GOAL]).after(&[Collapsing]).given(&[OneGoal]),
    Proof::new(BestChoice, &[Smg], &[UNTIL_A_GOAL]).after(&[Settling]).given(&[OneGoal, NonNegative]),
    Proof::new(Elimination, &[Dtmc, Ctmc, Mdp, Lts, Smg], &[UNTIL_A_GOAL]).after(&[Settling]).given(&[NonNegative]),
    Proof::new(Elimination, &[Ma], &[UNTIL_A_GOAL]).after(&[ForgettingRates]).given(&[NonNegative]),
    Proof::new(
        Horizon,
        &[Dtmc, Mdp, Lts],
        &[&[Deadline, Window, Next, Ltl, RewardOver, StepRewards, Paths, Nested, AllStates, Local, Threshold]],
    )
    .given(&[KnownHorizon]),
    Proof::new(Horizon, &[Smg], &[&[Deadline, Window, Next, Ltl, RewardOver, StepRewards, Nested, Local, Threshold]])
        .given(&[KnownHorizon]),
];
