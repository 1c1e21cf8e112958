//! Strategies, and their way back from a quotient to the model that was minimised.
//!
//! [`lift`] makes the quotient again and keeps each `step` of the reduction, then undoes those in turn. In the states
//! that were made absorbing, `settled` finds choices by the graph alone. `file` reads and writes a [`Strategy`], and
//! `induce` makes the chain that follows it. `carry` goes on from a model that was reduced while it was built.
//! In a game, `secure` adds what each side needs against an opponent who leaves the quotient.

mod carry;
mod file;
mod induce;
mod secure;
mod settled;
pub(super) mod step;

use std::path::PathBuf;

pub(crate) use self::carry::carry;
pub use self::file::StrategyStyle;
pub(crate) use self::secure::secure;
use super::draft::Draft;
use super::method::holds_on;
use super::options::MinimiseOptions;
use super::plan::Plan;
use super::reduce::reduce;
use super::settle::settle;
use crate::error::{Error, ErrorKind, Result, bail};
use crate::model::graph::reachable;
use crate::model::{Choice, Model, ModelType, Sparse, State, allies};
use crate::progress::Progress;
use crate::property::Analysis;
use crate::soundness::{Condition, Form, Reduction, is_proved};

/// A choice for each of some states. A choice goes by its position among those of its state, counted from 0.
///
/// Read one from a file, or collect it from pairs of a state and a choice.
#[derive(Debug, Clone, Default)]
pub struct Strategy {
    entries: Vec<Pick>,
    /// The file that it was read or lifted from, which no output may replace.
    sources: Vec<PathBuf>,
}

#[derive(Debug, Clone, Copy)]
struct Pick {
    state: usize,
    position: usize,
    /// Its line in the file, or 0.
    line: u64,
}

impl FromIterator<(usize, usize)> for Strategy {
    fn from_iter<Pairs: IntoIterator<Item = (usize, usize)>>(pairs: Pairs) -> Self {
        let entries = pairs.into_iter().map(|(state, position)| Pick { state, position, line: 0 }).collect();
        Self { entries, sources: Vec::new() }
    }
}

impl Strategy {
    /// Each state with its choice. In a lifted strategy the states are ascending.
    pub fn choices(&self) -> impl ExactSizeIterator<Item = (usize, usize)> {
        self.entries.iter().map(|entry| (entry.state, entry.position))
    }

    /// Other choices, from the same files.
    pub(crate) fn with_choices(&self, choices: impl IntoIterator<Item = (usize, usize)>) -> Self {
        Self { sources: self.sources.clone(), ..choices.into_iter().collect() }
    }

    /// For each state of `sparse` its choice, or `Choice::NONE`. A state that has only one need not be listed.
    /// `name` is what messages call the model.
    fn fit(&self, sparse: &Sparse, name: &str) -> Result<Vec<Choice>> {
        let mut chosen = vec![Choice::NONE; sparse.state_count()];
        for &Pick { state, position, line } in &self.entries {
            let misfit = |cause: String| {
                let error = self.misfit(name, &cause);
                Err(if line == 0 { error } else { error.at_line(line, format!("{state}={position}").as_bytes()) })
            };
            if state >= chosen.len() {
                return misfit(format!("it has {} states, and so no state {state}", chosen.len()));
            }
            let choices = sparse.choices(State::new(state));
            match choices.clone().nth(position) {
                None => return misfit(format!("state {state} has {} choice(s), counted from 0", choices.len())),
                Some(choice) if ![Choice::NONE, choice].contains(&chosen[state]) => {
                    return misfit(format!("state {state} is given two choices, which would need memory or chance"));
                }
                Some(choice) => chosen[state] = choice,
            }
        }
        for state in sparse.states().filter(|&state| sparse.choices(state).len() == 1) {
            chosen[state] = Choice(sparse.choice_starts[state]);
        }
        Ok(chosen)
    }

    /// Whether each state is reached from the roots. An error if one that `needs_choice` has none.
    fn follow(
        &self,
        (sparse, name): (&Sparse, &str),
        roots: &[State],
        chosen: &[Choice],
        needs_choice: impl Fn(State) -> bool,
    ) -> Result<Vec<bool>> {
        let is_reached = reachable(sparse, roots, |state, choice| chosen[state] == choice && needs_choice(state));
        match sparse.states().find(|&state| is_reached[state] && chosen[state] == Choice::NONE && needs_choice(state)) {
            Some(state) => Err(self.misfit(name, &format!("state {state} is reached and is given no choice"))),
            None => Ok(is_reached),
        }
    }

    fn misfit(&self, name: &str, cause: &str) -> Error {
        let hint = if name == QUOTIENT { "; give the model and the options that made the quotient" } else { "" };
        let error = Error::new(format!("the strategy does not fit {name}: {cause}{hint}"));
        self.sources.first().into_iter().fold(error, |error, path| error.in_file(path))
    }
}

const QUOTIENT: &str = "the quotient";
const MODEL: &str = "the model";

/// Turns a strategy of the quotient that [`minimise`](crate::minimise) makes with these options into one of the model.
///
/// The result gives a choice to every state that it reaches from the initial ones, deadlocks aside. It has the same
/// value as the given strategy, and so it is optimal if that is. In a game a strategy has the choices of both sides, and
/// the result also has the states to which either side can lead against the other.
///
/// ```
/// use simmin::{MinimiseOptions, ReadOptions, Strategy};
///
/// let model = simmin::read("fixtures/relay.tra", &ReadOptions::default(), &())?;
/// let mut options = MinimiseOptions::default();
/// options.properties.add_text(r#"Pmax=? [ F "delivered" ]"#)?;
/// let quotient = simmin::minimise(&model, &options, &())?;
///
/// let first_choices: Strategy = (0..quotient.model().size().states).map(|state| (state, 0)).collect();
/// let lifted = simmin::lift(&model, &options, &first_choices, &())?;
/// assert_eq!(lifted.induced_chain(&model)?.size().states, lifted.choices().len());
/// # Ok::<(), simmin::Error>(())
/// ```
///
/// # Errors
/// If the model is a chain, if the options hold anything but one unbounded `Pmin`, `Pmax`, `Rmin` or `Rmax`
/// property, or if the strategy does not fit the quotient.
pub fn lift(
    model: &Model,
    options: &MinimiseOptions,
    strategy: &Strategy,
    progress: &dyn Progress,
) -> Result<Strategy> {
    let lifted = lift_with_distances(model, options, strategy, progress)?;
    if model.kind != ModelType::Smg {
        return Ok(lifted.strategy);
    }
    let decisive = lifted.strategy.choices().filter(|&(state, _)| lifted.is_decisive[state]);
    Ok(lifted.strategy.with_choices(secure(model, options, decisive, progress)?))
}

pub(crate) struct Lifted {
    pub strategy: Strategy,
    /// For each state, in how many steps the strategy can come to where the scheduler wants to be.
    distances: Vec<u32>,
    /// The states that count. Any other is reached only once the answer is settled, and has an arbitrary choice.
    is_decisive: Vec<bool>,
    /// In a game, each player's first ally.
    sides: Vec<u32>,
}

pub(crate) fn lift_with_distances(
    model: &Model,
    options: &MinimiseOptions,
    strategy: &Strategy,
    progress: &dyn Progress,
) -> Result<Lifted> {
    model.require_strategies("lifting a strategy")?;
    if options.tolerance.is_some() {
        crate::error::bail!(Options: "a strategy cannot be lifted with `tolerance`, since the states left out would get no choice");
    }
    let input = super::prepared(model, options)?;
    progress.stage("planning", "");
    let mut analysis = Analysis::new(&options.properties, &input)?;
    require_one_objective(model, &analysis)?;
    let plan = Plan::new(&input, options)?;
    // With more to preserve than the property, nothing is made absorbing, but checkers still skip what is settled.
    let settled_anyway = if plan.settled.is_none() && holds_on(&input, Condition::FullMass) {
        settle(&input, &mut analysis)
    } else {
        None
    };
    let settled = plan.settled.as_ref().or(settled_anyway.as_ref());
    let (draft, _) = reduce(Draft::new(&plan).with_history(), options, progress)?;

    progress.stage("lifting", "");
    let mut chosen = strategy.fit(draft.sparse(), QUOTIENT)?;
    let is_open = |state| settled.is_none_or(|settled| !settled.absorbing[draft.state_origin(state).index()]);
    strategy.follow((draft.sparse(), QUOTIENT), &draft.roots, &chosen, is_open)?;
    for state in draft.sparse().states() {
        chosen[state] = chosen[state].get().unwrap_or(Choice(draft.sparse().choice_starts[state]));
    }
    for step in draft.into_history().into_iter().rev() {
        chosen = step.undo(&chosen)?;
    }
    let distances = match settled {
        Some(settled) if model.kind == ModelType::Smg => settled::distances(&input.sparse, settled, &chosen),
        Some(settled) => settled::choose(&input.sparse, settled, &mut chosen)?,
        None => vec![0; chosen.len()],
    };

    let is_settled = |state: State| settled.is_some_and(|settled| settled.absorbing[state.index()]);
    let mut is_decisive =
        reachable(&input.sparse, &input.initial, |state, choice| chosen[state] == choice && !is_settled(state));
    for state in input.sparse.states().filter(|&state| is_settled(state)) {
        is_decisive[state] = true;
    }
    let is_reached = reachable(&input.sparse, &input.initial, |state, choice| chosen[state] == choice);
    let states = model.sparse.states().filter(|&state| is_reached[state] && !model.sparse.is_absorbing(state));
    let pairs = states.map(|state| (state.index(), (chosen[state].0 - input.sparse.choice_starts[state]) as usize));
    let sides = allies(model.players.names.len(), &analysis.splits());
    let sources = strategy.sources.iter().cloned().chain(options.properties.files()).collect();
    Ok(Lifted { strategy: Strategy { sources, ..pairs.collect() }, distances, is_decisive, sides })
}

fn require_one_objective(model: &Model, analysis: &Analysis) -> Result<()> {
    const WANTED: &str = "one unbounded Pmin, Pmax, Rmin or Rmax property";
    if model.kind.is_chain() {
        return Err(model
            .error(format!("a {} has no choices, so there is no strategy to lift", model.kind))
            .with_kind(ErrorKind::Options));
    }
    let [(title, needs)] = &analysis.needs[..] else {
        bail!(Options: "a strategy is lifted for {WANTED}, and {} were given", analysis.needs.len());
    };
    let is_objective = |&form: &Form| is_proved(Reduction::Settling, model.kind, form);
    match &needs.objectives[..] {
        [objective] if objective.has_deadline => {
            bail!(
                Unsupported: "the property {title} has a bound, so its best strategy needs memory; one is lifted only for {WANTED}"
            )
        }
        [_] if needs.forms.iter().all(is_objective) => Ok(()),
        _ => bail!(
            Unsupported: "the property {title} is not just about reaching one goal, so its best strategy may need memory; \
             one is lifted only for {WANTED}"
        ),
    }
}
