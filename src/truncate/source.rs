//! Truncates a source while it is built.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Attempt, PATIENT, Request, Whole, attempt, flow_row, objection, require_tolerance};
use crate::error::{Error, ErrorKind, Result};
use crate::evaluate::{Pace, arithmetic};
use crate::explore::{Builder, Unfolding};
use crate::expression::ast::Op;
use crate::expression::deep;
use crate::expression::terms::{Form, Term};
use crate::language::program::{Move, Program};
use crate::model::{Model, ModelType, State};
use crate::progress::Progress;
use crate::purpose::Purpose;
use crate::solve::{Bounds, Outlet, Space};
use crate::soundness::Reduction;

/// Building a state costs about as much as this many looks of the flow.
const STATE_COST: u64 = 2000;

struct Source<'a> {
    builder: &'a Builder<'a>,
    unfolding: Unfolding<'a>,
    is_timed: bool,
    states_left: u64,
    /// What ended the flow.
    error: Option<Error>,
}

pub fn has_unbounded_variable(program: &Program) -> bool {
    let mut variables = program.scope.variables.iter().enumerate();
    variables.any(|(index, variable)| variable.size() > u64::from(u32::MAX) && !program.dropped.contains(&index))
}

/// Builds a source, without its unlikely states if the purpose has a tolerance and that can be kept to.
pub fn build(builder: &Builder, purpose: Option<&Purpose>, progress: &dyn Progress) -> Result<Model> {
    let Some((purpose, tolerance)) = purpose.and_then(|purpose| Some((purpose, purpose.tolerance?))) else {
        return builder.build(progress);
    };
    require_tolerance(tolerance)?;
    let request = Request { properties: &purpose.properties, tolerance, work: PATIENT, progress };
    match of_source(builder, request)? {
        Attempt::Made(truncated) if truncated.sink.is_none() => Ok(truncated.model),
        Attempt::Made(mut truncated) if truncated.error() <= tolerance => {
            let error = truncated.error();
            if let Some(origin) = truncated.model.origin.as_mut().map(Arc::make_mut) {
                origin.error_bound = Some(error);
                origin.made_for = Some(purpose.fingerprint());
                origin.reductions.push(Reduction::UnlikelyStates);
                origin.building.reductions.push(Reduction::UnlikelyStates.to_string());
                origin.building.notes.push("Unlikely states were not expanded.".into());
            }
            Ok(truncated.model)
        }
        _ => builder.build(progress),
    }
}

pub fn of_source(builder: &Builder, request: Request) -> Result<Attempt> {
    if let Some(reason) = builder.case().map_or(Some("the whole model is to be built".into()), objection) {
        return Ok(Attempt::Refused(reason));
    }
    let unfolding = builder.unfold(request.progress)?;
    let source = Source { builder, unfolding, is_timed: false, states_left: request.work / STATE_COST, error: None };
    let (attempt, flow) = attempt(source, request)?;
    let is_a_limit = |kind| matches!(kind, ErrorKind::StateLimit | ErrorKind::OutOfMemory | ErrorKind::Stopped);
    match (flow.space.error, &attempt) {
        (Some(error), Attempt::Made(_)) if is_a_limit(error.kind()) => Ok(attempt),
        (Some(error), _) => Err(error),
        (None, _) => Ok(attempt),
    }
}

impl Space for Source<'_> {
    fn prepare(&mut self, states: &[State]) -> bool {
        self.states_left = self.states_left.saturating_sub(states.len() as u64);
        if self.states_left > 0 && self.error.is_none() {
            self.error = self.unfolding.expand(states).err();
        }
        self.states_left > 0 && self.error.is_none()
    }

    fn row(&self, state: State, steps: &mut Vec<(State, f64)>) -> Outlet {
        let (sparse, row) = self.unfolding.row(state);
        flow_row(sparse, row, state, self.is_timed, steps)
    }
}

impl Whole for Source<'_> {
    fn initial_states(&self) -> Vec<State> {
        self.unfolding.initial_states()
    }

    fn part(&mut self, _: &[State]) -> Result<(Model, Option<State>)> {
        self.builder.finish_part(&self.unfolding)
    }

    /// From the ranges of the variables. An `int` without one still has 32 bits.
    fn pace(&self, structure: usize) -> Pace {
        let program = self.builder.program();
        let rewards = &program.rewards[structure];
        let mut ranges = Ranges { program, known: FxHashMap::default() };
        let in_state = ranges.most(rewards.on_state);
        let mut by_steps: f64 = 0.0;
        for step in &program.moves {
            by_steps = match ranges.most(rewards.on_action[step.action]) {
                0.0 => by_steps,
                _ if program.kind == ModelType::Ma => f64::INFINITY,
                reward if step.has_rates => by_steps + reward * ranges.most_rate(step),
                reward => by_steps.max(reward),
            };
        }
        // The builder's own sums are rounded too.
        Pace { in_state, over_time: (in_state + by_steps) * (1.0 + 1e-9) }
    }

    fn set_timed(&mut self, is_timed: bool) {
        self.is_timed = is_timed;
    }
}

/// Bounds on what terms can be in any state.
struct Ranges<'a> {
    program: &'a Program,
    known: FxHashMap<Term, Bounds>,
}

impl Ranges<'_> {
    fn most(&mut self, term: Term) -> f64 {
        self.of(term).upper.max(0.0)
    }

    fn most_rate(&mut self, step: &Move) -> f64 {
        let mut rate = 1.0;
        for commands in &step.parts {
            let branches = commands.iter().flat_map(|command| &command.branches);
            rate *= branches.map(|branch| self.most(branch.weight)).sum::<f64>().max(f64::MIN_POSITIVE.sqrt());
        }
        rate
    }

    fn of(&mut self, term: Term) -> Bounds {
        if let Some(&known) = self.known.get(&term) {
            return known;
        }
        let scope = &self.program.scope;
        let of_type = scope.terms.type_of(term);
        let bounds = match scope.terms.form(term) {
            Form::Constant(bits) => Some(Bounds::exactly(f64::from_bits(*bits))),
            Form::Variable(index) => {
                let range = &scope.variables[*index].range;
                Some(Bounds { lower: (*range.start()).into(), upper: (*range.end()).into() })
            }
            Form::Apply(op, operands) => {
                let operands: Vec<Bounds> = operands.iter().map(|&operand| deep(|| self.of(operand))).collect();
                match operands[..] {
                    [condition, then, otherwise] if *op == Op::If => {
                        Some(arithmetic::choose(condition, then, otherwise))
                    }
                    [only] => arithmetic::unary(*op, of_type, only).ok(),
                    _ => operands[1..]
                        .iter()
                        .try_fold(operands[0], |one, &other| arithmetic::binary(*op, of_type, one, other))
                        .ok(),
                }
            }
        };
        let unknown = if of_type.is_number() { arithmetic::ANY } else { arithmetic::UNDECIDED };
        let bounds = bounds.filter(|bounds| bounds.lower <= bounds.upper).unwrap_or(unknown);
        self.known.insert(term, bounds);
        bounds
    }
}
