//! Decides what a quotient must preserve, and asks the table of what is sound how it may be made.

use super::method::{self, Method, holds_on};
use super::options::MinimiseOptions;
use super::settle::{Settled, SharedGoal, settle};
use super::wanted::{Extras, chosen_variables};
use crate::bisimulation::Equivalence;
use crate::error::{Error, Result, bail};
use crate::model::{DEADLOCK, Label, Model, ModelType, Rewards, Split, State, Variable};
use crate::property::{Analysis, Needs, Rewritten};
use crate::soundness::{Case, Condition, Form, Objection, Reduction};

pub struct Plan<'a> {
    pub model: &'a Model,
    pub method: Method,
    /// Has the reductions that may be made.
    case: Case,
    pub equivalence: Equivalence,
    /// `init` and `deadlock` are among them only if they must tell states apart.
    pub labels: Vec<Label>,
    pub rewards: Vec<&'a Rewards>,
    pub variables: Vec<&'a Variable>,
    pub keeps_actions: bool,
    /// Whether states that the initial ones do not reach must stay.
    pub keeps_unreachable: bool,
    /// Whether a property compares a value with a number.
    pub has_threshold: bool,
    /// Whether one is a total reward, `Fc`.
    pub has_totals: bool,
    pub settled: Option<Settled>,
    /// The sides that the properties make of a game's players. Empty if every coalition is to be served.
    pub splits: Vec<Split>,
    /// Whether the states of a Markov automaton keep the time for which they wait.
    pub sees_time: bool,
    /// Whether the pipeline runs the rounds in which states are eliminated.
    pub eliminates: bool,
    /// The number of steps after which nothing matters, if the bounds are fixed.
    pub horizon: Option<u32>,
    /// The properties over `labels`.
    pub properties: Option<Rewritten>,
    pub preserves: String,
    pub warnings: Vec<String>,
}

/// The reductions that only properties allow, each after those that it rests on.
const FOR_PROPERTIES: [Reduction; 7] = [
    Reduction::ForgettingRates,
    Reduction::Directed,
    Reduction::Skipping,
    Reduction::Collapsing,
    Reduction::BestChoice,
    Reduction::Elimination,
    Reduction::Horizon,
];

impl<'a> Plan<'a> {
    pub fn new(model: &'a Model, options: &'a MinimiseOptions) -> Result<Self> {
        let mut analysis = Analysis::new(&options.properties, model)?;
        let mut warnings = analysis.warnings().to_vec();
        let mut extras = Extras::new(model, options, &mut analysis)?;
        let without = options.ruled_out();
        let for_properties = Case::new(model.kind, analysis.forms(), &without);
        let mut method = method::choose(model, options.relation, (&for_properties, &analysis.needs), &extras)?;
        warnings.extend(extras.drop_lost_rewards(model, options, method.relation)?);
        let rewards = needed_rewards(&extras, &analysis);
        let variables = chosen_variables(model, options, &analysis)?;

        let mut case = Case::new(model.kind, analysis.forms().chain(extras.forms(model)), &without);
        let splits = if extras.forms(model).next().is_none() { analysis.splits() } else { Vec::new() };
        grant_relation(&mut case, model, &method, splits.len() == 1)?;
        let has_objectives = analysis.needs.iter().any(|(_, needs)| !needs.objectives.is_empty());
        let settles = has_objectives && case.grant(Reduction::Settling, |condition| holds_on(model, condition));
        let settled = if settles { settle(model, &mut analysis) } else { None };
        let steps = horizon(&analysis);
        let holds = |condition| match condition {
            Condition::OneGoal => settled.as_ref().is_some_and(|settled| settled.shared.is_some()),
            Condition::NonNegative => rewards.iter().all(|&index| is_never_negative(&model.rewards[index])),
            Condition::KnownHorizon => steps.is_ok(),
            _ => false,
        };
        if !analysis.needs.is_empty() {
            for reduction in FOR_PROPERTIES {
                case.grant(reduction, holds);
            }
        }
        if options.fixed_bounds && !case.has(Reduction::Horizon) {
            let reason = why_no_horizon(case.objection(Reduction::Horizon, holds), &steps, model.kind);
            warnings.push(format!("`fixed_bounds` has no effect: {reason}"));
        }
        if case.has(Reduction::Directed) && options.relation.is_none() {
            method.reason = "the properties share a goal and a direction".into();
        }
        if settles {
            method.reason += "; states whose answer is settled are absorbing";
        }

        let properties = (!analysis.needs.is_empty()).then(|| analysis.rewrite(&mut extras.labels, &rewards));
        let sees_time = !case.has(Reduction::ForgettingRates);
        let mut plan = Self {
            model,
            equivalence: method.relation.equivalence(model.kind, sees_time),
            method,
            labels: extras.labels,
            rewards: rewards.iter().map(|&index| &model.rewards[index]).collect(),
            variables,
            keeps_actions: extras.keeps_actions,
            keeps_unreachable: analysis.forms().any(|form| form == Form::AllStates),
            has_threshold: analysis.forms().any(|form| form == Form::Threshold),
            has_totals: analysis.needs.iter().flat_map(|(_, needs)| &needs.objectives).any(|own| own.is_total),
            sees_time,
            eliminates: [Reduction::Elimination, Reduction::Collapsing, Reduction::BestChoice]
                .iter()
                .any(|&own| case.has(own)),
            horizon: steps.ok().filter(|_| case.has(Reduction::Horizon)),
            settled,
            splits,
            case,
            properties,
            preserves: String::new(),
            warnings,
        };
        plan.describe(analysis.needs.len());
        Ok(plan)
    }

    /// Whether the table has granted this reduction.
    pub fn may(&self, reduction: Reduction) -> bool {
        self.case.has(reduction)
    }

    /// The goal towards which simulation is directed.
    pub fn directed_goal(&self) -> Option<&SharedGoal> {
        self.settled.as_ref()?.shared.as_ref().filter(|_| self.may(Reduction::Directed))
    }

    fn describe(&mut self, properties: usize) {
        if properties > 0 {
            self.preserves = format!(
                "the given {}{}, and no others",
                if properties == 1 { "property".into() } else { format!("{properties} properties") },
                self.horizon.map_or(String::new(), |steps| format!(", for bounds of up to {steps} steps"))
            );
            return;
        }
        let lists: [(&str, Vec<String>); 3] = [
            ("labels", self.labels.iter().map(|label| label.name.clone()).collect()),
            ("variables", self.variables.iter().map(|variable| variable.name.clone()).collect()),
            ("rewards", self.rewards.iter().map(|rewards| rewards.title()).collect()),
        ];
        let parts: Vec<String> = lists
            .iter()
            .filter(|list| !list.1.is_empty())
            .map(|(kind, names)| format!("{kind} {}", names.join(", ")))
            .collect();
        let over = if parts.is_empty() { "no labels".into() } else { parts.join("; ") };
        self.preserves = format!("{} over {over}", self.method.relation.preserves(self.model.kind));
        let has_rewards =
            self.rewards.iter().any(|rewards| !rewards.on_state.is_empty() || !rewards.on_choice.is_empty());
        if self.labels.iter().all(|label| label.name == DEADLOCK)
            && self.variables.is_empty()
            && !has_rewards
            && !self.keeps_actions
        {
            self.warnings.push(
                "no label but init and deadlock tells states apart, so the model collapses; keep what matters with \
                 `properties`, `define_label`, `variables`, or labels in a .lab file"
                    .into(),
            );
        }
    }

    /// Whether the quotient would be planned otherwise than the input, because what held this plan back lay in
    /// states that are gone. Minimising it again could then shrink it further.
    pub fn is_outgrown_by(&self, quotient: &Model, state_origin: &[State]) -> bool {
        let misses_mass =
            |model: &Model| !model.kind.has_rates() && !model.kind.has_intervals() && !model.sparse.is_stochastic();
        let has_step_rewards = |rewards: &Rewards| rewards.on_choice.iter().any(|&reward| reward != 0.0);
        let has_lost_step_rewards = self.model.kind == ModelType::Ctmc
            && self.rewards.iter().any(|rewards| has_step_rewards(rewards))
            && !quotient.rewards.iter().any(has_step_rewards);
        self.properties.is_some()
            && (has_lost_step_rewards
                || match &self.settled {
                    Some(settled) => settled.would_be_shared_on(state_origin),
                    None => misses_mass(self.model) && !misses_mass(quotient),
                })
    }
}

/// The reward structures that were asked for or that the properties use, as ascending indices in the model.
fn needed_rewards(extras: &Extras, analysis: &Analysis) -> Vec<usize> {
    let mut rewards = extras.rewards.clone();
    rewards.extend(analysis.needs.iter().flat_map(|(_, needs)| &needs.rewards));
    rewards.sort_unstable();
    rewards.dedup();
    rewards
}

/// The relation was chosen by the table, so the table has no objection to what it takes.
fn grant_relation(case: &mut Case, model: &Model, method: &Method, has_same_sides: bool) -> Result<()> {
    if case.objection(Reduction::Merging, |_| false) == Some(Objection::SwitchedOff) {
        bail!(Options: "`without` cannot have merging, which is what makes a quotient");
    }
    for &reduction in std::iter::once(&Reduction::Merging).chain(method.relation.reductions(model.kind)) {
        let holds = |condition| condition == Condition::SameSides && has_same_sides || holds_on(model, condition);
        if !case.grant(reduction, holds) {
            return Err(Error::internal(format_args!("{reduction} was chosen, and is not proved for this case")));
        }
    }
    Ok(())
}

fn is_never_negative(rewards: &Rewards) -> bool {
    rewards.on_state.iter().chain(&rewards.on_choice).all(|&reward| reward >= 0.0)
}

/// The most steps that any property looks ahead, or the title of one for which there is no such number.
fn horizon(analysis: &Analysis) -> std::result::Result<u32, String> {
    let most = |most: u32, (title, needs): &(String, Needs)| Ok(most.max(needs.horizon.ok_or_else(|| title.clone())?));
    analysis.needs.iter().try_fold(0, most)
}

fn why_no_horizon(objection: Option<Objection>, steps: &std::result::Result<u32, String>, kind: ModelType) -> String {
    match (objection, steps) {
        (Some(Objection::Type), _) => {
            format!("it applies to DTMCs, MDPs, LTSs and games, and this model's type is {kind}")
        }
        (Some(Objection::SwitchedOff), _) => "`without` has horizon".into(),
        (_, Err(title)) => format!("the property {title} has no bound that is a known number of steps"),
        _ => "it applies only where nothing but properties is to be preserved".into(),
    }
}
