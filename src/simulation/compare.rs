//! The specification check: is one model simulated by another?

use std::cell::RefCell;

use super::SimulationOptions;
use super::automaton::Automaton;
use super::budget::Budget;
use super::condition::{Condition, Pair};
use super::explain::Explainer;
use super::query::{Query, Task};
use crate::error::{Result, bail};
use crate::exact::confirm_comparison;
use crate::model::{Actions, Model, ModelType, State};
use crate::progress::Progress;
use crate::relation::Relation;

/// The answer of [`compare`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Comparison {
    /// Whether each initial state of the implementation is simulated by an initial state of the specification.
    pub holds: bool,
    /// If not, why: a chain of pairs down to one that fails outright, in lines for people to read.
    pub explanation: Vec<String>,
    /// What the user should know about the question.
    pub warnings: Vec<String>,
}

/// Checks that `specification` simulates `implementation`, as the paper defines it.
///
/// Labels and actions match by name; a label that only one model has holds nowhere in the other.
///
/// # Errors
/// If one model is in discrete and the other in continuous time, or the relation is not defined on them.
pub fn compare(
    implementation: &Model,
    specification: &Model,
    options: &SimulationOptions,
    progress: &dyn Progress,
) -> Result<Comparison> {
    let models = [implementation, specification];
    let both = side_by_side(models, options)?;
    let query = Query::new(&both, options, progress)?;
    let explainer = Explainer::new(models, &both, &query);
    let (lowers, uppers) = both.initial.split_at(implementation.initial.len());
    let check = InitialStates { lowers, uppers, explainer };
    let mut explanation = match options.relation {
        Relation::Bisimulation => {
            let unmatched = check.unmatched(&query, |pair| Ok(pair.lower == pair.upper))?;
            unmatched.map(|state| {
                vec![format!("{} is bisimilar to no initial state of the other model", check.explainer.name(state))]
            })
        }
        _ => query.run(check)?,
    };
    if explanation.is_none() && implementation.is_exact() {
        let outcome = query.consult(|oracle| confirm_comparison(models, false, false, options, oracle, progress))?;
        explanation = outcome.err().map(|position| {
            let state = Explainer::new(models, &both, &query).name(lowers[position]);
            vec![format!(
                "{state} has a match only if values count as equal that differ by less than 1e-9 of their size"
            )]
        });
    }
    let is_one_sided = |name: &&str| models.iter().any(|model| model.states_labelled(name).is_err());
    let warn = |name| {
        format!("only one model has the label \"{name}\", so it holds nowhere in the other; `labels` leaves it out")
    };
    let warnings = both.label_names(&options.labels).into_iter().filter(is_one_sided).map(warn).collect();
    Ok(Comparison { holds: explanation.is_none(), explanation: explanation.unwrap_or_default(), warnings })
}

/// The certificate that `specification` simulates `implementation`, and with `both_ways` the converse too, for
/// [`verify_comparison`](crate::verify_comparison). `None` if that does not hold.
///
/// # Errors
/// As for [`compare`]; and if the models are not [exact](Model::is_exact), or the relation is weak simulation.
pub fn certify_comparison(
    models: [&Model; 2],
    options: &SimulationOptions,
    both_ways: bool,
    progress: &dyn Progress,
) -> Result<Option<String>> {
    if !models.iter().all(|model| model.is_exact()) {
        bail!(Options: "a certificate needs models with `exact` numbers");
    } else if options.relation == Relation::Weak {
        bail!(Unsupported: "weak simulation between two models has no certificate");
    }
    let both = side_by_side(models, options)?;
    let query = Query::new(&both, options, progress)?;
    let outcome = query.consult(|oracle| confirm_comparison(models, both_ways, true, options, oracle, progress))?;
    Ok(outcome.ok().flatten().map(|certificate| certificate.pieces(None).collect()))
}

fn side_by_side(models: [&Model; 2], options: &SimulationOptions) -> Result<Model> {
    let [implementation, specification] = models;
    if implementation.is_exact() != specification.is_exact() {
        bail!(Options: "only one of the models has `exact` numbers");
    }
    let (first, second) = (implementation.kind, specification.kind);
    for model in models {
        model.require_initial_states()?;
        model.require_plain_values("simulation")?;
        options.relation.require_defined_on(model, options.actions == Some(Actions::Keep))?;
    }
    let kind = match (first.has_rates(), second.has_rates()) {
        _ if first == second => first,
        (false, false) => ModelType::Mdp,
        (true, true) => ModelType::Ctmdp,
        _ => {
            bail!(Unsupported: "a {first} and a {second} cannot be compared: one is in discrete and one in continuous time")
        }
    };
    Ok(implementation.beside(specification, kind))
}

struct InitialStates<'a> {
    lowers: &'a [State],
    uppers: &'a [State],
    explainer: Explainer<'a>,
}

impl InitialStates<'_> {
    /// The first of `lowers` that none of `uppers` is related to. `holds` is asked about classes.
    fn unmatched(&self, query: &Query, mut holds: impl FnMut(Pair) -> Result<bool>) -> Result<Option<State>> {
        let mut uppers: Vec<State> = self.uppers.iter().map(|&state| query.class_of(state)).collect();
        uppers.sort_unstable();
        uppers.dedup();
        'lowers: for &state in self.lowers {
            let lower = query.class_of(state);
            for &upper in uppers.iter().find(|&&upper| upper == lower).into_iter().chain(&uppers) {
                if holds(Pair::new(lower, upper))? {
                    continue 'lowers;
                }
            }
            return Ok(Some(state));
        }
        Ok(None)
    }
}

impl Task for InitialStates<'_> {
    /// The explanation, if the answer is no.
    type Output = Option<Vec<String>>;

    fn run<'a>(
        self,
        query: &'a Query,
        automaton: &'a Automaton<'a>,
        condition: impl Condition,
    ) -> Result<Self::Output> {
        let mut budget = Budget::new(query.options.max_pairs);
        let mut crew = query.crew(automaton, condition, &mut budget);
        let Some(lower) = self.unmatched(query, |pair| Ok(crew.holds(pair)?))? else { return Ok(None) };
        let crew = RefCell::new(crew);
        // The answer stands. If the budget ends now, the explanation blames only pairs known to fail.
        let related = |pair: Pair| {
            crew.borrow_mut().holds(Pair::new(query.class_of(pair.lower), query.class_of(pair.upper))).unwrap_or(true)
        };
        Ok(Some(self.explainer.explain(lower, self.uppers, &related)))
    }
}
