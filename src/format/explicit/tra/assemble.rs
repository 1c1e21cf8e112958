//! Joins parsed blocks into one sparse structure, and holds it to the header's counts.

use super::header::{Dialect, Header, error_at_row};
use super::rows::{Rows, Run};
use crate::error::{Error, ErrorKind, Result, bail};
use crate::format::limits::{max_states, require_few_isolated_states};
use crate::io::text::Text;
use crate::io::token::MAX_COUNT;
use crate::model::{Action, ActionNames, Model, ModelType, Sparse, State, Transition, Values};

pub struct Assembler<'a> {
    header: &'a Header,
    /// Its lists of starts still lack their last entries.
    sparse: Sparse,
    /// One a choice, or in a chain one a transition. It may end early; the rest are unnamed.
    actions: Vec<Action>,
    action_names: ActionNames,
    last: Option<Run>,
    /// Every run from the first that was out of order.
    unordered: Vec<Run>,
    initial: Vec<State>,
    zeros: u64,
    last_in_zeros: State,
    has_fractions: bool,
    has_intervals: bool,
}

impl<'a> Assembler<'a> {
    pub fn new(header: &'a Header, text: &Text) -> Self {
        let mut sparse = Sparse::new(Values::default());
        sparse.choice_starts.clear();
        sparse.transition_starts.clear();
        // Believe the counts only as far as the file could hold them. If memory is short, growing will say so.
        let room = text.path().metadata().map_or(0, |file| file.len() as usize / 4);
        let expected = |count: Option<u32>| room.min(count.unwrap_or(0) as usize + 1);
        let states = header.transitions.and(Some(header.layout.states));
        sparse.transitions.try_reserve_exact(expected(header.transitions)).ok();
        sparse.transition_starts.try_reserve_exact(expected(header.choices.or(states))).ok();
        sparse.choice_starts.try_reserve_exact(expected(states)).ok();
        Self {
            header,
            sparse,
            actions: Vec::new(),
            action_names: ActionNames::default(),
            last: None,
            unordered: Vec::new(),
            initial: header.initial.clone(),
            zeros: 0,
            last_in_zeros: State(0),
            has_fractions: false,
            has_intervals: false,
        }
    }

    pub fn row_count(&self) -> u64 {
        self.sparse.transitions.len() as u64 + self.zeros
    }

    pub fn had_zeros(&self) -> bool {
        self.zeros > 0
    }

    pub fn has_intervals(&self) -> bool {
        self.has_intervals
    }

    pub fn append(&mut self, rows: &mut Rows) -> Result<()> {
        let offset = self.sparse.transitions.len() as u32;
        let unseen = &rows.values[rows.model_values.len()..];
        rows.model_values.extend(unseen.iter().map(|&value| self.sparse.values.intern_interval(value)));
        let renumber = |step: &Transition| Transition { target: step.target, value: rows.model_values[step.value] };
        self.sparse.transitions.try_reserve(rows.transitions.len()).map_err(Error::out_of_memory)?;
        self.sparse.transitions.extend(rows.transitions.iter().map(renumber));
        self.initial.try_reserve(rows.initial.len()).map_err(Error::out_of_memory)?;
        self.initial.extend(&rows.initial);
        self.zeros += rows.zeros;
        self.last_in_zeros = self.last_in_zeros.max(rows.last_in_zeros);
        self.has_fractions |= rows.has_fractions;
        self.has_intervals |= rows.has_intervals;
        match self.header.transitions {
            Some(declared) if self.row_count() > declared.into() => {
                return Err(self
                    .header
                    .line
                    .error(format!("the header declares {declared} transitions, but the file has more")));
            }
            None if self.row_count() > MAX_COUNT => {
                bail!(TooLarge: "the file has more than the limit of {MAX_COUNT} transitions")
            }
            _ => {}
        }

        let mut actions = vec![Action(0); rows.actions.len() + 1];
        for (name, &local) in &rows.actions {
            actions[local] = self.action_names.id(name);
        }
        let global = |run: &Run| Run { action: actions[run.action], start: run.start + offset, ..*run };
        let mut runs = &rows.runs[..];
        let max_states = max_states(self.row_count());
        while let ([first, rest @ ..], true) = (runs, self.unordered.is_empty())
            && u64::from(first.state.0) < max_states
            && self.place(global(first))
        {
            runs = self.place_in_step(rest, first.action, offset, max_states);
        }
        self.unordered.try_reserve(runs.len()).map_err(Error::out_of_memory)?;
        self.unordered.extend(runs.iter().map(global));
        Ok(())
    }

    /// Adds as many runs as each start the very next choice and have this action, like the last. Returns the rest.
    fn place_in_step<'r>(&mut self, runs: &'r [Run], action: Action, offset: u32, max_states: u64) -> &'r [Run] {
        let Some(last) = &mut self.last else { return runs };
        let is_in_step = |run: &&Run| {
            let is_next_choice = (run.state == last.state) & (run.choice == last.choice + 1);
            let is_next_state = (run.state.0 == last.state.0 + 1) & (run.choice == 0);
            let fits =
                (is_next_choice | is_next_state) & (run.action == action) & (u64::from(run.state.0) < max_states);
            if fits {
                (last.state, last.choice) = (run.state, run.choice);
            }
            fits
        };
        let (placed, rest) = runs.split_at(runs.iter().take_while(is_in_step).count());
        let Sparse { choice_starts, transition_starts, .. } = &mut self.sparse;
        choice_starts.resize(last.state.index() + 1, 0);
        for (choice, run) in (transition_starts.len() as u32..).zip(placed) {
            choice_starts[run.state] = choice - run.choice;
        }
        transition_starts.extend(placed.iter().map(|run| run.start + offset));
        rest
    }

    /// Adds a run if it continues the last choice or starts the next.
    #[inline]
    fn place(&mut self, mut run: Run) -> bool {
        let has_choices = self.header.layout.has_choices;
        let Sparse { choice_starts, transition_starts, .. } = &mut self.sparse;
        let same_state = self.last.filter(|last| last.state == run.state);
        let next_choice = same_state.map_or(0, |last| last.choice + 1);
        if run.choice == Run::NEXT {
            run.choice = next_choice;
        }
        if let Some(last) = same_state.filter(|last| last.choice == run.choice) {
            if has_choices && last.action != run.action {
                return false;
            }
        } else if run.choice == next_choice && run.state.index() + 1 >= choice_starts.len() {
            while choice_starts.len() <= run.state.index() {
                choice_starts.push(transition_starts.len() as u32);
            }
            transition_starts.push(run.start);
        } else {
            return false;
        }
        let before = self.last.replace(run).map_or(Action(0), |last| last.action);
        if run.action != before {
            self.actions.resize(if has_choices { transition_starts.len() - 1 } else { run.start as usize }, before);
        }
        true
    }

    /// Ends the lists of starts and of actions, after the last run placed.
    fn close(&mut self, states: usize, end: u32) {
        let choices = self.sparse.transition_starts.len();
        self.sparse.choice_starts.resize(states + 1, choices as u32);
        self.sparse.transition_starts.push(end);
        if !self.action_names.is_empty() {
            let len = if self.header.layout.has_choices { choices } else { end as usize };
            self.actions.resize(len, self.last.map_or(Action(0), |last| last.action));
        }
    }

    /// Takes back what was placed, and places all runs again in order.
    fn sort(&mut self, text: &Text) -> Result<()> {
        let has_choices = self.header.layout.has_choices;
        self.close(self.sparse.choice_starts.len(), self.unordered[0].start);
        let mut runs = Vec::new();
        for state in self.sparse.states() {
            for (number, choice) in (0..).zip(self.sparse.choices(state)) {
                let span = self.sparse.span(choice);
                let action = |index: usize| self.actions.get(index).copied().unwrap_or_default();
                let run = |action, start: usize| Run { state, choice: number, action, start: start as u32 };
                if has_choices {
                    runs.push(run(action(choice.index()), span.start));
                } else {
                    runs.extend(span.map(|index| run(action(index), index)));
                }
            }
        }
        runs.append(&mut self.unordered);
        let unsorted = std::mem::take(&mut self.sparse.transitions);
        let ends = runs.iter().skip(1).map(|run| run.start).chain([unsorted.len() as u32]);
        let mut runs: Vec<(Run, u32)> = runs.iter().copied().zip(ends).collect();
        runs.sort_by_key(|(run, _)| (run.state, run.choice));

        self.sparse.choice_starts.clear();
        self.sparse.transition_starts.clear();
        self.actions.clear();
        self.last = None;
        for (run, end) in runs {
            if !self.place(Run { start: self.sparse.transitions.len() as u32, ..run }) {
                let Run { state, choice, .. } = run;
                let cause = if self.last.is_some_and(|last| (last.state, last.choice) == (state, choice)) {
                    format!("the rows of choice {choice} of state {state} name different actions")
                } else {
                    format!(
                        "state {state} has a choice {choice} but no choice {}; choices count from 0 without gaps",
                        choice - 1
                    )
                };
                return Err(error_at_row(text, self.header, state, choice, cause));
            }
            self.sparse.transitions.extend_from_slice(&unsorted[run.start as usize..end as usize]);
        }
        Ok(())
    }

    fn state_count(&self) -> Result<usize> {
        let states = match self.header.dialect {
            Dialect::Prism | Dialect::Mrmc => self.header.layout.states as usize,
            Dialect::Storm => {
                let sources = self.unordered.iter().chain(&self.last).map(|run| run.state);
                let targets = self.sparse.transitions.iter().map(|step| step.target);
                sources.chain(targets).chain(self.initial.iter().copied()).fold(self.last_in_zeros, State::max).index()
                    + 1
            }
        };
        require_few_isolated_states(states as u64, self.row_count())
            .map_err(|cause| self.header.line.error(cause).with_kind(ErrorKind::TooLarge))?;
        Ok(states)
    }

    /// The model, with a type that is still to be settled.
    pub fn finish(mut self, text: &Text) -> Result<Model> {
        let Header { line, choices, transitions, .. } = self.header;
        if let Some(declared) = transitions.filter(|&declared| u64::from(declared) != self.row_count()) {
            return Err(line.error(format!(
                "the header declares {declared} transitions, but there are {} when they end at line {}; the file may be cut off",
                self.row_count(),
                text.last_line()
            )));
        }
        let states = self.state_count()?;
        if !self.unordered.is_empty() {
            self.sort(text)?;
        }
        self.close(states, self.sparse.transitions.len() as u32);
        let found = self.sparse.choice_count();
        if let Some(declared) = choices.filter(|&declared| declared as usize != found) {
            return Err(line.error(format!("the header declares {declared} choices, but the file has {found}")));
        }
        let mut model =
            Model::new(if self.header.layout.has_choices { ModelType::Mdp } else { ModelType::Dtmc }, self.sparse);
        model.actions = self.action_names.into_table(self.actions);
        model.initial = self.initial;
        model.initial.sort_unstable();
        model.initial.dedup();
        if self.has_fractions {
            model
                .warnings
                .push("the input has fractions; without `exact`, simmin rounds them and writes decimals".into());
        }
        Ok(model)
    }
}
