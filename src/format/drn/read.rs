//! Puts the events of a `.drn` together, and holds them to the header.

use bitvec::vec::BitVec;
use indexmap::IndexSet;

use super::header::Header;
use super::lines::{Event, Events, Parsing};
use crate::error::{Error, Result};
use crate::format::complete::{complete, select_rewards};
use crate::format::input::Input;
use crate::format::limits::{require_room, too_large};
use crate::format::options::ReadOptions;
use crate::io::text::Text;
use crate::io::token::{MAX_COUNT, Parsed, fields};
use crate::model::sums::{Remark, spell_sum};
use crate::model::{Action, ActionNames, Model, ModelType, Rewards, Selection, Sparse, State, Values, Variable};
use crate::progress::Progress;

/// How far, relatively, an exit rate may lie from the sum of its rates. Storm has written both with six digits.
const RATE_TOLERANCE: f64 = 1e-4;

pub fn read(input: Input, options: &ReadOptions, progress: &dyn Progress) -> Result<Model> {
    progress.stage("reading", "states");
    let mut text = Text::new(&input.path, input.content);
    let header = Header::read(&mut text, &options.arithmetic)?;
    let parsing = Parsing {
        header: &header,
        actions: options.reads_actions(Some(header.kind), !header.kind.is_chain()),
        rewards: options.rewards != Selection::NONE,
        variables: options.variables != Selection::NONE,
    };
    let mut listing = Listing::new(header.kind, &options.variables);
    let outcome = text.parse_blocks(
        |block, events: &mut Events| block.each_row(|number, line| events.parse(number, line, &parsing)),
        |events| {
            listing.add(events)?;
            progress.advance(listing.states as u64, Some(header.states.0.into()));
            Ok(())
        },
    );
    if let Some((number, cause)) = listing.fault.take() {
        return Err(text.error_where(cause, |line| line.number == number));
    }
    outcome?;
    listing.finish(&header, &text, options)
}

/// The model so far. The last state and its last choice are still open.
struct Listing<'a> {
    kind: ModelType,
    sparse: Sparse,
    states: usize,
    has_choice: bool,
    line: u64,
    /// A line and what is wrong with it. Its text has to be looked up.
    fault: Option<(u64, String)>,
    exit_rates: Vec<f64>,
    label_names: IndexSet<String, rustc_hash::FxBuildHasher>,
    marks: Vec<(State, u32)>,
    action_names: ActionNames,
    /// One a choice, up to the last that has a name.
    actions: Vec<Action>,
    /// Of states and of choices: the structure, the state or choice, and the reward.
    rewards: [Vec<(u32, u32, f64)>; 2],
    width: usize,
    wanted: &'a Selection,
    /// Those of the first state. One whose values fall short of the states could not be read.
    variables: Vec<Variable>,
    next_variable: usize,
}

impl<'a> Listing<'a> {
    fn new(kind: ModelType, wanted: &'a Selection) -> Self {
        Self {
            kind,
            sparse: Sparse::new(Values::default()),
            states: 0,
            has_choice: false,
            line: 0,
            fault: None,
            exit_rates: Vec::new(),
            label_names: IndexSet::default(),
            marks: Vec::new(),
            action_names: ActionNames::default(),
            actions: Vec::new(),
            rewards: Default::default(),
            width: 0,
            wanted,
            variables: Vec::new(),
            next_variable: 0,
        }
    }

    fn add(&mut self, events: &mut Events) -> Result<()> {
        self.sparse.transitions.try_reserve(events.list.len()).map_err(Error::out_of_memory)?;
        self.width = self.width.max(events.width);
        self.kind = self.kind.with_intervals().filter(|_| events.has_intervals).unwrap_or(self.kind);
        for event in events.list.drain(..) {
            if let Err(cause) = self.event(event, &events.names) {
                self.fault = Some((self.line, cause.clone()));
                return Err(Error::new(cause));
            }
        }
        events.names.clear();
        Ok(())
    }

    fn event(&mut self, event: Event, names: &str) -> Parsed<()> {
        let name = |place: std::ops::Range<u32>| &names[place.start as usize..place.end as usize];
        match event {
            Event::Line(number) => self.line = number,
            Event::State(state) if state.index() == self.states => {
                self.close_state();
                (self.states, self.next_variable) = (self.states + 1, 0);
            }
            Event::State(state) => {
                return Err(format!("expected state {}, found state {state}; states are listed in order", self.states));
            }
            Event::Cell(..) if self.states == 0 => {}
            _ if self.states == 0 => return Err("the model must start with `state 0`".into()),
            Event::ExitRate(rate) => {
                self.exit_rates.resize(self.states - 1, f64::NAN);
                self.exit_rates.push(rate);
            }
            Event::Label(place) => {
                let known = self.label_names.get_index_of(name(place.clone()));
                let label = known.unwrap_or_else(|| self.label_names.insert_full(name(place).to_owned()).0);
                self.marks.push((State::new(self.states - 1), label as u32));
            }
            Event::Choice(_) if self.has_choice && self.kind.is_chain() => {
                return Err(format!(
                    "state {} has a second choice, which a {} cannot have",
                    self.states - 1,
                    self.kind
                ));
            }
            Event::Choice(place) => {
                if std::mem::replace(&mut self.has_choice, true) {
                    self.sparse.end_choice();
                }
                if !place.is_empty() {
                    self.actions.resize(self.sparse.choice_count(), Action(0));
                    self.actions.push(self.action_names.id(name(place)));
                }
            }
            Event::Reward(structure, reward) => {
                let index = if self.has_choice { self.sparse.choice_count() } else { self.states - 1 };
                self.rewards[usize::from(self.has_choice)].push((structure, index as u32, reward));
            }
            Event::Step(target, bounds) => {
                // A state's only choice may lack its line.
                self.has_choice = true;
                if bounds[1] > 0.0 {
                    self.sparse.push_interval(target, bounds);
                }
            }
            Event::Cell(place, value) => self.cell(name(place), value),
        }
        if self.sparse.transitions.len().max(self.sparse.choice_count()) as u64 > MAX_COUNT {
            return Err(format!("the file has more than the limit of {MAX_COUNT} choices or transitions"));
        }
        Ok(())
    }

    /// Storm leaves the cell of a true boolean empty, so that variable's name shows only where it is false.
    fn cell(&mut self, name: &str, value: Option<(i32, bool)>) {
        if self.states == 1 {
            let is_boolean = value.is_some_and(|value| value.1);
            self.variables.push(Variable { name: name.to_owned(), is_boolean, values: Vec::new() });
        }
        if let Some(unnamed) = self.variables.get_mut(self.next_variable).filter(|variable| variable.name.is_empty()) {
            name.clone_into(&mut unnamed.name);
        }
        if let (Some(variable), Some((value, is_boolean))) = (self.variables.get_mut(self.next_variable), value)
            && (name.is_empty() || name == variable.name)
            && (variable.is_boolean, variable.values.len() + 1) == (is_boolean, self.states)
            && (variable.name.is_empty() || self.wanted.includes(|wanted| wanted == variable.name))
        {
            variable.values.push(value);
        }
        self.next_variable += 1;
    }

    fn close_state(&mut self) {
        if std::mem::take(&mut self.has_choice) {
            self.sparse.end_choice();
        }
        if self.states > 0 {
            self.sparse.end_state();
        }
    }

    fn check_counts(&self, header: &Header, text: &Text) -> Result<()> {
        let cut_off = |(declared, line): &(u32, crate::io::text::Line), found: usize, what: &str| {
            let end = text.last_line();
            Err(line.error(format!(
                "the header declares {declared} {what}, but there are {found} when the file ends at line {end}; it may be cut off"
            )))
        };
        let absorbing = self.sparse.states().filter(|&state| self.sparse.is_absorbing(state)).count();
        let choices = self.sparse.choice_count();
        match &header.choices {
            _ if self.states != header.states.0 as usize => cut_off(&header.states, self.states, "states"),
            Some(declared) if !(choices..=choices + absorbing).contains(&(declared.0 as usize)) => {
                cut_off(declared, choices, "choices")
            }
            _ if self.sparse.outgoing(State::new(self.states - 1)).is_empty() => Err(error_at_state(
                text,
                self.states - 1,
                "the last state has no transition; the file may be cut off".into(),
            )),
            _ => Ok(()),
        }
    }

    fn reward_structures(&self, header: &Header, model: &Model) -> Result<Vec<Rewards>> {
        let mut names: Vec<&String> = header.reward_names.iter().filter(|name| !name.is_empty()).collect();
        if names.len() < self.width {
            names = header.reward_names.iter().take(self.width).collect();
        }
        let count = names.len().max(self.width);
        require_room(model, count, 64, "reward structures").map_err(too_large)?;
        let name = |index: usize| names.get(index).copied().filter(|name| !name.is_empty()).cloned();
        let mut all: Vec<Rewards> =
            (0..count).map(|index| Rewards { name: name(index), position: index + 1, ..Rewards::default() }).collect();
        for (is_choice, entries) in [false, true].into_iter().zip(&self.rewards) {
            for &(structure, index, reward) in entries {
                let Rewards { on_state, on_choice, .. } = &mut all[structure as usize];
                let (values, len) =
                    if is_choice { (on_choice, model.sparse.choice_count()) } else { (on_state, self.states) };
                values.resize(len, 0.0);
                values[index as usize] = reward;
            }
        }
        Ok(all)
    }

    fn finish(mut self, header: &Header, text: &Text, options: &ReadOptions) -> Result<Model> {
        self.close_state();
        self.check_counts(header, text)?;
        let mut model = Model::new(self.kind, std::mem::replace(&mut self.sparse, Sparse::new(Values::default())));
        model.arithmetic = options.arithmetic.clone();
        let structures = self.reward_structures(header, &model)?;
        model.has_ordered_rewards = structures.len() < 2;
        model.rewards = select_rewards(structures, &options.rewards)?;

        require_room(&model, self.label_names.len(), 1, "labels").map_err(too_large)?;
        let mut sets = vec![BitVec::repeat(false, self.states); self.label_names.len()];
        for (state, label) in self.marks {
            sets[label as usize].set(state.index(), true);
        }
        let mut labels: Vec<_> = self.label_names.into_iter().zip(sets).collect();
        labels.sort_by(|a, b| a.0.cmp(&b.0));
        for (name, states) in labels {
            model.add_label(name, states);
        }

        if !self.actions.is_empty() {
            self.actions.resize(model.sparse.choice_count(), Action(0));
            model.set_choice_actions(self.action_names, self.actions);
        }
        for variable in &mut self.variables {
            if !self.wanted.includes(|wanted| wanted == variable.name) {
                variable.values.clear();
            }
        }
        model.set_variables(self.variables, self.wanted);

        let at =
            |model: &Model, (choice, cause): Remark| error_at_state(text, model.sparse.owner(choice).index(), cause);
        if model.kind == ModelType::Ctmc {
            check_exit_rates(&model, &std::mem::take(&mut self.exit_rates), text)?;
        }
        complete(&mut model, &self.exit_rates, options, text.path(), at)?;
        Ok(model)
    }
}

/// A CTMC lists its rates, so the exit rate only shows whether they are all there.
fn check_exit_rates(model: &Model, exit_rates: &[f64], text: &Text) -> Result<()> {
    for (state, &declared) in model.sparse.states().zip(exit_rates) {
        let sum: f64 = model.sparse.choices(state).map(|choice| model.sparse.total(choice)).sum();
        if (sum - declared).abs() > RATE_TOLERANCE * declared {
            let cause = format!("the rates of state {state} sum to {}, and not to its exit rate", spell_sum(sum));
            return Err(error_at_state(text, state.index(), cause));
        }
    }
    Ok(())
}

fn error_at_state(text: &Text, state: usize, cause: String) -> Error {
    let number = state.to_string();
    text.error_where(cause, |line| fields(&line.text).take(2).eq([b"state", number.as_bytes()]))
}
