//! Decides what is to be observed of a program, and makes the reductions that the table of what is sound grants.

use std::borrow::Cow;
use std::sync::Arc;

use super::dead::{self, Dead};
use super::observed::{Observed, Role};
use super::slice::slice;
use super::symmetry::{self, Group};
use crate::error::Result;
use crate::expression::ast::{Op, Value};
use crate::expression::scope::Scope;
use crate::expression::terms::Term;
use crate::language::program::{Initial, Program, RewardStructure};
use crate::model::{INIT, Label, Model, ModelType, Origin, Rewards, Selection, Sparse, Values, allies, unknown};
use crate::property::{Analysis, Demand};
use crate::purpose::{BuildOptions, Extent, Purpose, Wanted};
use crate::soundness::{Case, Condition, Reduction};

pub struct Blueprint {
    /// With just the reward structures that are wanted, and without the variables that were dropped.
    pub program: Program,
    /// The names as the source has them.
    pub scope: Arc<Scope>,
    pub extent: Extent,
    pub observed: Vec<Observed>,
    /// The positions of the reward structures that were asked for by name or by a property.
    pub needed_rewards: Vec<usize>,
    pub stores_actions: bool,
    pub sees_actions: bool,
    /// Holds in the states that need not be expanded.
    pub settled: Option<Term>,
    pub follows_sure_steps: bool,
    /// Whether a state with no step is one in the source too.
    pub deadlocks_are_real: bool,
    pub dead: Vec<Dead>,
    pub symmetries: Vec<Group>,
    /// For each symmetry that fails, why.
    pub obstacles: Vec<String>,
    /// Present if it is reduced.
    pub case: Option<Case>,
}

impl Blueprint {
    pub fn new(program: Program, options: &BuildOptions, wanted: &Wanted) -> Result<Self> {
        let has_one_initial_state = matches!(program.initial, Initial::Values(_));
        let mut blueprint = Self {
            scope: Arc::new(program.scope.clone()),
            program,
            extent: options.extent,
            observed: Vec::new(),
            needed_rewards: Vec::new(),
            stores_actions: wanted.actions,
            sees_actions: true,
            settled: None,
            follows_sure_steps: false,
            deadlocks_are_real: true,
            dead: Vec::new(),
            symmetries: Vec::new(),
            obstacles: Vec::new(),
            case: None,
        };
        match &options.purpose {
            // Which state comes first is a matter of PRISM's numbering, and of variables that formulas may hide.
            Some(purpose) if purpose.properties.picks_a_state(has_one_initial_state) => {
                blueprint.extent = Extent::Numbered;
                blueprint.observe(&Selection::All, &Selection::All);
                blueprint.choose_rewards(wanted.rewards)?;
            }
            Some(purpose) => blueprint.serve(purpose, wanted)?,
            None => {
                blueprint.extent = if options.extent == Extent::Reduced { Extent::Whole } else { options.extent };
                blueprint.observe(&Selection::All, wanted.variables);
                blueprint.choose_rewards(wanted.rewards)?;
            }
        }
        Ok(blueprint)
    }

    fn serve(&mut self, purpose: &Purpose, wanted: &Wanted) -> Result<()> {
        let demand = self.demand(purpose)?;
        let kept = Selection::named(purpose.variables.iter().chain(&demand.variables));
        let defined: Vec<&str> = purpose.properties.defined_labels().collect();
        let labels = match &purpose.labels {
            Selection::All => Selection::All,
            named => Selection::named(named.names().iter().filter(|name| !defined.contains(&name.as_str()))),
        };
        self.observe(&labels, if *wanted.variables == Selection::All { &Selection::All } else { &kept });
        self.observed.extend(
            demand.formulas.iter().map(|(text, term)| Observed { term: *term, role: Role::Formula(text.clone()) }),
        );
        self.program.unlike_storm.extend_from_slice(&demand.unlike_storm);
        self.needed_rewards.clone_from(&demand.rewards);
        self.choose_rewards(&purpose.rewards)?;
        if self.extent == Extent::Reduced {
            // The actions of an LTS can be kept without being asked for.
            self.sees_actions = purpose.keeps_actions || self.program.kind == ModelType::Lts && wanted.actions;
            self.reduce(purpose, &demand);
        }
        Ok(())
    }

    /// Sets the properties against a model that has the program's names, and no states.
    fn demand(&mut self, purpose: &Purpose) -> Result<Demand> {
        let mut empty = Model::new(self.program.kind, Sparse::new(Values::default()));
        empty.players.names.clone_from(&self.program.cast.names);
        empty.arithmetic = self.scope.terms.arithmetic.clone();
        empty
            .labels
            .extend(self.scope.labels.iter().map(|label| Label { name: label.0.clone(), states: Default::default() }));
        empty.declared_variables = self.scope.variables.iter().map(|variable| variable.name.clone()).collect();
        empty.origin = Some(Arc::new(Origin::of(self.scope.clone())));
        let terms = &mut self.program.scope.terms;
        for RewardStructure { name, position, on_action, is_averaged, .. } in &self.program.rewards {
            let on_choice = on_action.iter().filter(|&&term| terms.number(term) != Some(0.0)).map(|_| 1.0).collect();
            empty.rewards.push(Rewards {
                name: name.clone(),
                position: *position,
                on_choice,
                is_averaged: *is_averaged,
                ..Rewards::default()
            });
        }
        let empty = purpose.properties.with_time(Cow::Owned(empty));
        for Rewards { name, position, .. } in &empty.rewards[self.program.rewards.len()..] {
            let [on_state, zero] = [1.0, 0.0].map(|number| terms.constant(Value::Real(number)));
            let on_action = vec![zero; self.program.actions.len()];
            self.program.rewards.push(RewardStructure {
                at: None,
                name: name.clone(),
                position: *position,
                on_state,
                on_action,
                is_averaged: false,
            });
        }
        let mut analysis = Analysis::new(&purpose.properties, &empty)?;
        let defined = purpose.properties.defined_labels().filter(|_| purpose.properties.is_empty());
        for name in defined.chain(purpose.labels.names().iter().map(String::as_str)) {
            analysis.label(name)?;
        }
        let built_in = [self.initial_condition(), self.deadlock_condition()];
        Ok(analysis.demand(&mut self.program.scope, built_in))
    }

    fn initial_condition(&mut self) -> Term {
        let Program { scope, initial, .. } = &mut self.program;
        match initial {
            Initial::Where { condition, .. } => *condition,
            Initial::Values(values) => {
                let each = values.iter().enumerate().map(|(variable, &value)| {
                    let sides = vec![scope.variable(variable), scope.value(variable, value)];
                    scope.terms.apply(Op::Equal, sides)
                });
                let each = each.collect();
                scope.terms.apply(Op::And, each)
            }
        }
    }

    fn deadlock_condition(&mut self) -> Term {
        let Program { scope: Scope { terms, .. }, moves, .. } = &mut self.program;
        let zero = terms.constant(Value::Real(0.0));
        let mut possible = Vec::new();
        for step in moves {
            let mut parts = Vec::new();
            for part in &step.parts {
                let mut commands = Vec::new();
                for command in part {
                    let rates = command
                        .branches
                        .iter()
                        .map(|branch| terms.apply(Op::Greater, vec![branch.weight, zero]))
                        .collect();
                    let moves = if step.has_rates { terms.apply(Op::Or, rates) } else { terms.truth(true) };
                    commands.push(terms.apply(Op::And, vec![command.guard, moves]));
                }
                parts.push(terms.apply(Op::Or, commands));
            }
            possible.push(terms.apply(Op::And, parts));
        }
        let possible = terms.apply(Op::Or, possible);
        terms.apply(Op::Not, vec![possible])
    }

    fn observe(&mut self, labels: &Selection, variables: &Selection) {
        for (name, term) in self.scope.labels.iter().filter(|label| labels.includes(|name| name == label.0)) {
            self.observed.push(Observed { term: *term, role: Role::Label(name.clone()) });
        }
        if labels.names().iter().any(|name| name == INIT) {
            let term = self.initial_condition();
            self.observed.push(Observed { term, role: Role::Label(INIT.into()) });
        }
        for (index, variable) in
            self.scope.variables.iter().enumerate().filter(|(_, own)| variables.includes(|name| name == own.name))
        {
            self.observed.push(Observed {
                term: self.program.scope.variable(index),
                role: Role::Variable(variable.name.clone()),
            });
        }
    }

    fn choose_rewards(&mut self, selection: &Selection) -> Result<()> {
        let titled =
            |own: &RewardStructure| Rewards { name: own.name.clone(), position: own.position, ..Rewards::default() };
        let all: Vec<Rewards> = self.program.rewards.iter().map(titled).collect();
        for name in selection.names() {
            let missing =
                || unknown("reward structure", name, all.iter().map(Rewards::title)).in_file(&self.program.text.origin);
            self.needed_rewards.push(all.iter().find(|rewards| rewards.answers_to(name)).ok_or_else(missing)?.position);
        }
        self.needed_rewards.sort_unstable();
        let is_needed = |rewards: &RewardStructure| self.needed_rewards.binary_search(&rewards.position).is_ok();
        self.program.rewards.retain(|rewards| *selection == Selection::All || is_needed(rewards));
        Ok(())
    }

    /// Dropping comes first, since what is dropped can break no symmetry and keep no variable alive.
    fn reduce(&mut self, purpose: &Purpose, demand: &Demand) {
        let forms = demand.forms.iter().copied().chain(purpose.further_forms());
        let mut case = Case::new(self.program.kind, forms, &purpose.without);
        let holds = |condition| condition == Condition::Maximising && demand.is_maximising;
        let mut grant = |reduction| case.grant(reduction, holds);
        if grant(Reduction::SettledStates) {
            self.settled = demand.settled;
        }
        self.follows_sure_steps = !self.scope.terms.arithmetic.is_exact() && grant(Reduction::SureSteps);
        if grant(Reduction::DroppedVariables) {
            let observed = self.observed.iter_mut().map(|observed| &mut observed.term);
            let mut terms: Vec<&mut Term> = observed.chain(&mut self.settled).collect();
            self.deadlocks_are_real = !slice(&mut self.program, &mut terms, grant(Reduction::IdleSteps));
        }
        if grant(Reduction::DeadVariables) {
            let rewards = self.program.rewards.iter().flat_map(RewardStructure::terms);
            let read: Vec<Term> = self.observed.iter().map(|observed| observed.term).chain(rewards).collect();
            self.dead = dead::find(&mut self.program, &read);
        }
        if grant(Reduction::Symmetry) {
            if purpose.further_forms().next().is_none() && !demand.splits.is_empty() {
                self.program.cast.allies = allies(self.program.cast.names.len(), &demand.splits);
            }
            (self.symmetries, self.obstacles) = symmetry::find(&mut self.program, &self.observed, self.sees_actions);
        }
        self.case = Some(case);
    }
}
