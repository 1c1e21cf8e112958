//! Chooses the relation, and says why and what it preserves.

use super::settle::Settled;
use super::wanted::Extras;
use crate::error::{Result, bail};
use crate::model::{Model, ModelType, Rewards};
use crate::property::Needs;
use crate::relation::Relation;

pub struct Method {
    pub relation: Relation,
    pub reason: String,
}

impl Method {
    /// Adds to the reason that states were settled.
    pub fn note_settled(&mut self, settled: &Settled, kind: ModelType, asked: Option<Relation>) {
        if settled.shared.is_some() && asked.is_none() && !kind.is_chain() && !kind.has_intervals() {
            self.reason = "the properties share a goal and a direction".into();
        }
        self.reason += "; states whose answer is settled are absorbing";
    }
}

/// The strongest relation that is sound for the properties, or the one asked for if it is sound.
pub fn choose(model: &Model, asked: Option<Relation>, needs: &[(String, Needs)], extras: &Extras) -> Result<Method> {
    if model.kind.has_intervals() {
        return for_intervals(model, asked, extras);
    }
    asked.map_or(Ok(()), |relation| relation.require_defined_on(model, extras.keeps_actions))?;
    let objection = |relation: Relation| {
        let reason = |needs: &Needs| match relation {
            Relation::Weak => needs.against_weak,
            Relation::Strong | Relation::Probabilistic if !model.kind.is_chain() => needs.against_simulation,
            _ => None,
        };
        needs.iter().find_map(|(title, needs)| Some(format!("the property {title} {}", reason(needs)?)))
    };
    let method = |relation, reason: &str| Ok(Method { relation, reason: reason.into() });
    if let Some(relation) = asked {
        if let Some(objection) = objection(relation) {
            bail!(
                "--relation {relation} could change a result: {objection}; leave --relation out, or use bisimulation"
            );
        }
        return method(relation, "it was asked for");
    }
    if needs.is_empty() {
        return method(Relation::Strong, "it is the default");
    }
    if !model.kind.is_chain() {
        return match objection(Relation::Strong) {
            Some(objection) => method(Relation::Bisimulation, &objection),
            None => method(Relation::Strong, "no operator is nested, and only the initial states are asked about"),
        };
    }
    match objection(Relation::Weak) {
        Some(objection) => method(Relation::Strong, &objection),
        None if extras.count_steps(model) => {
            method(Relation::Strong, "the actions or rewards that were asked for count steps")
        }
        None if Relation::Weak.require_defined_on(model, false).is_err() => {
            method(Relation::Strong, "some rows sum to less than 1")
        }
        None => method(Relation::Weak, "no property counts steps"),
    }
}

fn for_intervals(model: &Model, asked: Option<Relation>, extras: &Extras) -> Result<Method> {
    let refuse = |cause: String| Err(model.error(cause));
    match asked {
        None | Some(Relation::Bisimulation) if extras.keeps_actions && model.kind.is_chain() => {
            refuse("the actions of an interval DTMC cannot be kept; leave --actions out".into())
        }
        None | Some(Relation::Bisimulation) => {
            Ok(Method { relation: Relation::Bisimulation, reason: "it is the one relation for interval models".into() })
        }
        Some(other) => {
            refuse(format!("--relation {other} is not defined on interval models; leave it out, or use bisimulation"))
        }
    }
}

impl Relation {
    /// Why a quotient cannot keep this reward structure.
    pub(super) fn loses(self, rewards: &Rewards, kind: ModelType) -> Option<&'static str> {
        match (self, kind) {
            (Self::Weak, ModelType::Dtmc) => {
                Some("weak simulation on a DTMC skips steps, and rewards are earned by the step")
            }
            (Self::Weak, _) if !rewards.on_choice.is_empty() => {
                Some("weak simulation skips transitions, and it has transition rewards")
            }
            (Self::Strong | Self::Probabilistic, ModelType::Ctmdp) => {
                Some("simulation on a CTMDP drops slower choices, which earn more")
            }
            _ => None,
        }
    }

    /// Which properties a quotient preserves, as the start of a sentence that goes on with what they may mention.
    pub(super) fn preserves(self, kind: ModelType) -> &'static str {
        match (self, kind) {
            (_, ModelType::Idtmc | ModelType::Imdp) => "robust and cooperative values of P and R",
            (Self::Strong | Self::Probabilistic, ModelType::Ma) => {
                "least and greatest timed and untimed probabilities, expected times and rewards, and long-run averages of the initial states, unnested,"
            }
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
