//! JANI: from text to a checked [`Program`], and to the properties that it holds.
//!
//! `json` reads the text, and an `outline` says what it declares. `properties` are written in the syntax of property
//! files, over `identifiers` that the program defines. The `evaluator` turns expressions into terms, with its
//! `operators`, `values` and `writes`. `variables` make up the state, `edges` become commands, `compose` joins those
//! into moves, and `copies` suggests symmetries. The grammar is `grammar/jani.ebnf`.

mod compose;
mod copies;
mod edges;
mod evaluator;
mod identifiers;
mod json;
mod operators;
mod outline;
mod properties;
mod values;
mod variables;
mod writes;

use std::sync::Arc;

use self::compose::Earner;
use self::edges::Runner;
use self::evaluator::{Evaluator, Moment};
use self::json::{Checked, Document, Json};
use self::outline::Outline;
use self::properties::{Reward, Translation};
use super::Given;
use super::program::{Program, RewardStructure};
use crate::arithmetic::Arithmetic;
use crate::error::Result;
use crate::expression::ast::{Type, Value};
use crate::expression::scope::{Meaning, Scope};
use crate::expression::terms::Term;
use crate::expression::text::Text;

/// The file's properties, as the text of a property file. Each stands on the line that it has in the file.
pub fn properties(text: &Text) -> Result<String> {
    let document = Document::parse(text)?;
    let lines = Outline::new(document.root()).and_then(|outline| Ok(properties::translate(&outline)?.lines));
    let (mut written, mut passed) = (String::new(), 0);
    for (property, line) in lines.map_err(|flaw| document.error(flaw))? {
        let start = (text.content.len() - property.at().remaining).max(passed);
        written.extend(text.content[passed..start].matches('\n'));
        written.push_str(&line);
        passed = start;
    }
    Ok(written)
}

/// `given` are values for the constants that the text leaves open. `is_used` tells the names that the properties to
/// be preserved use: a flaw in one of the file's properties counts only if it is among those.
pub fn compile(
    text: Text,
    given: &[Given],
    arithmetic: &Arithmetic,
    is_used: &dyn Fn(&str) -> bool,
) -> Result<Program> {
    let text = Arc::new(text);
    let document = Document::parse(&text)?;
    let outline = Outline::new(document.root()).map_err(|flaw| document.error(flaw))?;
    let mut evaluator = Evaluator::new(&outline, given, document.len());
    evaluator.terms.arithmetic = arithmetic.clone();
    program(evaluator, text.clone(), is_used).map_err(|flaw| document.error(flaw))
}

fn program(mut evaluator: Evaluator, text: Arc<Text>, is_used: &dyn Fn(&str) -> bool) -> Checked<Program> {
    let outline = evaluator.outline;
    let Translation { formulas, rewards, identifiers, .. } = properties::translate(outline)?;
    let state = variables::declare(&mut evaluator, identifiers)?;
    let initial = state.initial(&mut evaluator)?;

    let mut scope = names(&mut evaluator)?;
    for (name, body) in formulas {
        match body.and_then(|body| evaluator.term(body)) {
            Ok(term) => _ = scope.names.insert(name, Meaning::Term(term)),
            Err(flaw) if is_used(&name) => return Err(flaw),
            Err(_) => {}
        }
    }
    let mut in_states = Vec::new();
    for reward in &rewards {
        match evaluator.typed(reward.value, Type::Real, "a reward") {
            Ok(term) => in_states.push((reward, term)),
            Err(flaw) if is_used(&reward.name) => return Err(flaw),
            Err(_) => {}
        }
    }

    let in_steps: Vec<&Reward> = in_states.iter().map(|own| own.0).filter(|own| own.counted.in_steps).collect();
    let mut runner = Runner { evaluator: &mut evaluator, is_averaged: vec![false; in_steps.len()], rewards: in_steps };
    let vectors = compose::vectors(outline)?;
    let composition = compose::compose(&vectors, &state, &mut runner)?;
    let rewards = structures(&in_states, &composition.actions, &mut runner);
    let modules = copies::modules(outline, &state, &vectors, &composition.actions)?;
    scope.terms = evaluator.terms;
    scope.variables = state.variables;
    Ok(Program {
        cast: Default::default(),
        text,
        kind: outline.kind,
        scope,
        initial,
        moves: composition.moves,
        actions: composition.actions.into_iter().map(|(name, _)| name.to_owned()).collect(),
        rewards,
        modules,
        dropped: Vec::new(),
        warnings: Vec::new(),
        unlike_storm: Vec::new(),
    })
}

/// What properties can use besides the variables: constants, and transients. One that is true or false is a label too.
fn names(evaluator: &mut Evaluator) -> Checked<Scope> {
    let mut scope = Scope::default();
    evaluator.enter(None, Moment::InState);
    let globals = evaluator.outline.globals.iter();
    for global in globals.filter(|own| (own.is_constant || own.is_transient) && own.sort.dimensions == 0) {
        let name: Json = global.json.need("name")?;
        let meaning = match evaluator.term(name) {
            Ok(term) => Meaning::Term(term),
            Err(_) if evaluator.is_open(global) => Meaning::Undefined(global.sort.of_type),
            Err(flaw) => return Err(flaw),
        };
        if let (Meaning::Term(term), true, Type::Bool) = (meaning, global.is_transient, global.sort.of_type) {
            scope.labels.push((global.identifier.clone(), term));
        }
        scope.names.extend([global.name, &global.identifier].map(|name| (name.to_owned(), meaning)));
    }
    Ok(scope)
}

/// Each reward comes with its value in a state.
fn structures(rewards: &[(&Reward, Term)], actions: &[Earner], runner: &mut Runner) -> Vec<RewardStructure> {
    let terms = &mut runner.evaluator.terms;
    let zero = terms.constant(Value::Real(0.0));
    let mut structures = Vec::new();
    let mut step_rewards = 0..;
    for (position, &(Reward { name, value, counted }, in_state)) in (1..).zip(rewards) {
        let in_steps = if counted.in_steps { step_rewards.next() } else { None };
        let earned = |(_, earned): &Earner| {
            let parts = in_steps.map(|index| earned[index]).into_iter().chain(counted.on_exit.then_some(in_state));
            terms.sum(parts.collect())
        };
        structures.push(RewardStructure {
            at: Some(value.at()),
            name: Some(name.clone()),
            position,
            on_state: if counted.in_states { in_state } else { zero },
            on_action: actions.iter().map(earned).collect(),
            is_averaged: in_steps.is_some_and(|index| runner.is_averaged[index]),
        });
    }
    structures
}
