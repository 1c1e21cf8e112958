//! Chooses the relation, and says why and what it preserves.

use super::wanted::Extras;
use crate::error::{ErrorKind, Result, bail};
use crate::model::{Model, ModelType, Rewards};
use crate::property::Needs;
use crate::relation::Relation;
use crate::soundness::{Case, Condition, Form, Objection, Reduction, is_proved};

pub struct Method {
    pub relation: Relation,
    pub reason: String,
}

/// The weakest relation that is sound for the properties, or the one asked for if it is sound. `case` has the forms of
/// the properties alone.
pub fn choose(
    model: &Model,
    asked: Option<Relation>,
    (case, needs): (&Case, &[(String, Needs)]),
    extras: &Extras,
) -> Result<Method> {
    if model.kind.has_intervals() {
        return for_intervals(model, asked, extras);
    }
    if model.kind == ModelType::Smg {
        return super::game::method(model, asked, (case, needs), extras);
    }
    // The conditions are the planner's to check, and so is what one reduction needs of another.
    let objection = |relation: Relation| {
        let mut objections = relation.reductions(model.kind).iter().map(|&own| (own, case.objection(own, |_| true)));
        objections
            .find_map(|(own, objection)| Some((own, objection.filter(|all| !matches!(all, Objection::Lacks(_)))?)))
    };
    let explain = |(reduction, objection): (Reduction, Objection)| {
        let Objection::Form(form) = objection else { return format!("`without` has {reduction}") };
        let title = needs.iter().find(|(_, needs)| needs.has(form)).map_or("", |(title, _)| title);
        let clause = match model.kind {
            ModelType::Ctmdp => "is about a CTMDP, where simulation keeps only upper bounds on timed reachability",
            _ => form.clause(),
        };
        format!("the property {title} {clause}")
    };
    let method = |relation, reason: &str| Ok(Method { relation, reason: reason.into() });
    if let Some(relation) = asked {
        relation.require_defined_on(model, extras.keeps_actions)?;
        return match objection(relation) {
            None => method(relation, "it was asked for"),
            // The relation itself keeps such a property. Only its arithmetic does not, so a finer one stands in.
            Some(found @ (_, Objection::Form(Form::Threshold))) if is_only_rounding(relation, model.kind, needs) => {
                method(Relation::Strong, &explain(found))
            }
            Some(found @ (_, Objection::SwitchedOff)) => {
                bail!(Options: "`relation = {relation}` cannot be used, since {}", explain(found))
            }
            Some(found) => bail!(
                Options: "`relation = {relation}` could change a result: {}; leave `relation` out, or use bisimulation",
                explain(found)
            ),
        };
    }
    let (weakest, finer) = match model.kind.is_chain() && !needs.is_empty() {
        true => (Relation::Weak, Relation::Strong),
        false => (Relation::Strong, Relation::Bisimulation),
    };
    match objection(weakest) {
        Some(found) => method(finer, &explain(found)),
        None if needs.is_empty() => method(weakest, "it is the default"),
        None if weakest == Relation::Strong => {
            method(weakest, "no operator is nested, and only the initial states are asked about")
        }
        None if extras.forms(model).any(|form| !is_proved(Reduction::WeakMerging, model.kind, form)) => {
            method(finer, "the actions or rewards that were asked for count steps")
        }
        None if case.objection(Reduction::WeakMerging, |condition| holds_on(model, condition)).is_some() => {
            method(finer, "some rows sum to less than 1")
        }
        None => method(weakest, "no property counts steps"),
    }
}

/// Whether a condition is one on the model alone, and holds.
pub fn holds_on(model: &Model, condition: Condition) -> bool {
    match condition {
        Condition::FullMass if model.kind.has_intervals() => !model.has_vanishing_transitions(),
        Condition::FullMass => model.kind.has_rates() || model.sparse.is_stochastic(),
        _ => false,
    }
}

fn is_only_rounding(relation: Relation, kind: ModelType, needs: &[(String, Needs)]) -> bool {
    let mut forms = needs.iter().flat_map(|(_, needs)| &needs.forms);
    relation == Relation::Weak && forms.all(|&form| form == Form::Threshold || relation.keeps(form, kind))
}

fn for_intervals(model: &Model, asked: Option<Relation>, extras: &Extras) -> Result<Method> {
    let refuse = |cause: String| Err(model.error(cause).with_kind(ErrorKind::Options));
    match asked {
        None | Some(Relation::Bisimulation) if extras.keeps_actions && model.kind.is_chain() => {
            refuse("the actions of an interval DTMC cannot be kept; leave `actions` out".into())
        }
        None | Some(Relation::Bisimulation) => {
            Ok(Method { relation: Relation::Bisimulation, reason: "it is the one relation for interval models".into() })
        }
        Some(other) => {
            refuse(format!("`relation = {other}` is not defined on interval models; leave it out, or use bisimulation"))
        }
    }
}

impl Relation {
    /// What a quotient by this relation takes, besides merging.
    pub(super) fn reductions(self, kind: ModelType) -> &'static [Reduction] {
        match self {
            Self::Weak => &[Reduction::WeakMerging],
            _ if kind.is_chain() => &[],
            Self::Strong => &[Reduction::LittleBrothers],
            Self::Probabilistic => &[Reduction::LittleBrothers, Reduction::Mixtures],
            Self::Bisimulation => &[],
        }
    }

    fn keeps(self, form: Form, kind: ModelType) -> bool {
        self.reductions(kind).iter().all(|&reduction| is_proved(reduction, kind, form))
    }

    /// Why a quotient cannot keep this reward structure.
    pub(super) fn loses(self, rewards: &Rewards, kind: ModelType) -> Option<&'static str> {
        let is_kept = Extras::forms_of(rewards).all(|form| self.keeps(form, kind));
        (!is_kept).then_some(match (self, kind) {
            (Self::Weak, ModelType::Dtmc) => {
                "weak simulation on a DTMC skips steps, and rewards are earned by the step"
            }
            (Self::Weak, _) => "weak simulation skips transitions, and it has transition rewards",
            _ => "simulation on a CTMDP drops slower choices, which earn more",
        })
    }

    /// Which properties a quotient preserves, as the start of a sentence that goes on with what they may mention.
    pub(super) fn preserves(self, kind: ModelType) -> &'static str {
        match (self, kind) {
            (_, ModelType::Idtmc | ModelType::Imdp) => "robust and cooperative values of P and R",
            (Self::Strong | Self::Probabilistic, ModelType::Ma) => {
                "least and greatest timed and untimed probabilities, expected times and rewards, and long-run averages of the initial states, unnested,"
            }
            (_, ModelType::Smg) => "all P and R properties of every coalition, nested or not,",
            (Self::Weak, ModelType::Dtmc) => "PCTL and LTL probabilities without X, S, step bounds and rewards",
            (Self::Weak, _) => "CSL without X, and state rewards,",
            (Self::Bisimulation, _) | (_, ModelType::Dtmc | ModelType::Ctmc) => {
                "all P, R and S properties, nested or not,"
            }
            (_, ModelType::Ctmdp) => "upper bounds on timed reachability from the initial states",
            (_, ModelType::Lts) => "unnested E and A properties of the initial states",
            (_, _) => "Pmin, Pmax, Rmin and Rmax of the initial states, unnested and without fairness,",
        }
    }
}
