//! A model with all that is observed of it, and the two ways in which steps change one.

use std::ops::Range;

use bitvec::vec::BitVec;
use dashu_ratio::RBig;
use rustc_hash::FxHashMap;

use super::claim::Claim;
use super::numbers::{Number, Numbers, ONE, ZERO};
use super::{Checked, Flaw, require_at};
use crate::expression::ast::{Expr, Value};
use crate::model::{Choice, Model, Sparse, State, Transition, Values};

/// The mark that is 1 where a state's values are rates. In a game it has other values, which say who chooses.
pub const WAITS: usize = 0;

/// A model as the readers give it, with what is asked of it.
pub struct View<'a> {
    pub model: &'a Model,
    /// The properties, and the states of the atoms in them.
    pub properties: &'a [Expr],
    pub atoms: Vec<&'a BitVec>,
    /// What is to be preserved besides. Variables and reward structures go by their indices in the model.
    pub labels: Vec<BitVec>,
    pub variables: Vec<usize>,
    pub rewards: Vec<usize>,
    /// If actions count, a number for each choice's.
    pub actions: Option<Vec<u32>>,
}

#[derive(Clone)]
pub struct Automaton {
    /// Its values are [`Number`]s. The targets of a choice ascend.
    pub sparse: Sparse,
    /// What is observed of states, as columns: whether they wait, then sets, variables and rewards.
    pub marks: Vec<Vec<Number>>,
    /// Likewise of choices: rewards, then the action.
    pub tags: Vec<Vec<Number>>,
    /// One for each initial state of the input.
    pub initial: Vec<State>,
    /// For messages: a state of the input that each stands for.
    pub origin: Vec<State>,
}

impl Default for Automaton {
    fn default() -> Self {
        let sparse = Sparse::new(Values::default());
        Self { sparse, marks: Vec::new(), tags: Vec::new(), initial: Vec::new(), origin: Vec::new() }
    }
}

impl Automaton {
    /// Appends a model's states, with what the claim observes of them.
    pub fn load(&mut self, view: &View, claim: &Claim, numbers: &mut Numbers) -> Checked {
        let (model, old) = (view.model, &view.model.sparse);
        let mut known = FxHashMap::default();
        let mut number = |value: f64, numbers: &mut Numbers| {
            let convert = || model.arithmetic.rational(value).filter(|value| *value >= RBig::ZERO);
            let number = *known.entry(value.to_bits()).or_insert_with(|| convert().map(|value| numbers.intern(value)));
            number.ok_or(Flaw { state: State::NONE, cause: "a value is negative, or not exact" })
        };
        let first = self.sparse.state_count() as u32;
        let mut row = Vec::new();
        for state in old.states() {
            for choice in old.choices(state) {
                row.clear();
                for (target, value) in old.entries(choice).filter(|&(_, value)| value != 0.0) {
                    row.push(Transition { target: State(first + target.0), value: number(value, numbers)? });
                }
                gather(&mut row, numbers);
                let is_sound = match model.has_rates(state.index()) {
                    true => !row.is_empty() && old.choices(state).len() == 1,
                    false => numbers.sum(row.iter().map(|step| step.value)) == ONE,
                };
                require_at(state, is_sound, "its probabilities do not sum to 1")?;
                self.sparse.transitions.extend_from_slice(&row);
                self.sparse.end_choice();
            }
            self.sparse.end_state();
        }
        self.initial.extend(model.initial.iter().map(|state| State(first + state.0)));
        self.origin.extend(old.states());

        let truth = |holds: bool| if holds { ONE } else { ZERO };
        let bits = |set: &BitVec| set.iter().by_vals().map(truth).collect::<Vec<_>>();
        let mut marks = vec![old.states().map(|state| truth(model.has_rates(state.index()))).collect()];
        for set in &claim.sets {
            marks.push(set.map_or_else(|holds| vec![truth(holds); old.state_count()], |atom| bits(view.atoms[atom])));
        }
        marks.extend(view.labels.iter().map(bits));
        for &variable in &claim.variables {
            let values = model.variables[variable].values.iter();
            marks.push(values.map(|&value| numbers.intern(value.into())).collect());
        }
        let mut tags = Vec::new();
        for rewards in claim.rewards.iter().map(|&index| &model.rewards[index]) {
            let mut column = |values: &[f64], count: usize| match values {
                [] => Ok(vec![ZERO; count]),
                _ => values.iter().map(|&value| number(value, numbers)).collect(),
            };
            marks.push(column(&rewards.on_state, old.state_count())?);
            tags.push(column(&rewards.on_choice, old.choice_count())?);
        }
        tags.extend(view.actions.iter().map(|ids| ids.iter().map(|&id| numbers.intern(id.into())).collect()));
        for (columns, more) in [(&mut self.marks, marks), (&mut self.tags, tags)] {
            columns.resize(more.len(), Vec::new());
            for (column, more) in columns.iter_mut().zip(more) {
                column.extend(more);
            }
        }
        Ok(())
    }

    pub fn look_alike(&self, one: State, other: State) -> bool {
        self.marks.iter().all(|column| column[one] == column[other])
    }

    /// Likewise, whoever chooses in them.
    pub fn show_alike(&self, one: State, other: State) -> bool {
        self.waits(one) == self.waits(other)
            && self.marks[WAITS + 1..].iter().all(|column| column[one] == column[other])
    }

    pub fn waits(&self, state: State) -> bool {
        self.marks[WAITS][state] == ONE
    }

    pub fn targets(&self, choice: Choice) -> impl Iterator<Item = State> {
        self.sparse.row(choice).iter().map(|step| step.target)
    }

    /// The automaton with one state for each of the `heads`, to which `map` sends the old ones. A state looks like its
    /// head, and has the old choices that `choose` lists for that. `Choice::NONE` is a loop that earns nothing.
    pub(super) fn regrouped(
        &self,
        numbers: &mut Numbers,
        map: &[State],
        heads: &[State],
        mut choose: impl FnMut(State, &mut Vec<Choice>),
    ) -> Checked<Self> {
        let mut next = Self::default();
        let mut choices = Vec::new();
        let mut row = Vec::new();
        for &head in heads {
            let before = choices.len();
            choose(head, &mut choices);
            for &choice in &choices[before..] {
                let idle = [Transition { target: head, value: ONE }];
                let steps = choice.get().map_or(&idle[..], |choice| self.sparse.row(choice));
                row.clear();
                row.extend(steps.iter().map(|step| Transition { target: map[step.target], ..*step }));
                require_at(head, row.iter().all(|step| step.target != State::NONE), "it leads to a state that goes")?;
                gather(&mut row, numbers);
                next.sparse.transitions.extend_from_slice(&row);
                next.sparse.end_choice();
            }
            next.sparse.end_state();
        }
        for &state in &self.initial {
            require_at(state, map[state] != State::NONE, "it is initial, and goes")?;
            next.initial.push(map[state]);
        }
        next.origin = heads.iter().map(|&head| self.origin[head]).collect();
        next.marks = self.marks.iter().map(|column| heads.iter().map(|&head| column[head]).collect()).collect();
        let tag = |column: &[Number], choice: Choice| choice.get().map_or(ZERO, |choice| column[choice]);
        next.tags =
            self.tags.iter().map(|column| choices.iter().map(|&choice| tag(column, choice)).collect()).collect();
        Ok(next)
    }

    /// The automaton with the same states and choices, in which `change` has had each choice's row and tags.
    pub(super) fn rewritten(
        &self,
        mut change: impl FnMut(State, &mut Vec<Transition>, &mut [Number]) -> Checked,
    ) -> Checked<Self> {
        let Self { marks, initial, origin, .. } = self;
        let mut next =
            Self { marks: marks.clone(), initial: initial.clone(), origin: origin.clone(), ..Self::default() };
        next.tags.resize(self.tags.len(), Vec::new());
        let mut row = Vec::new();
        let mut tags = Vec::new();
        for state in self.sparse.states() {
            for choice in self.sparse.choices(state) {
                self.sparse.row(choice).clone_into(&mut row);
                tags.clear();
                tags.extend(self.tags.iter().map(|column| column[choice]));
                change(state, &mut row, &mut tags)?;
                row.sort_unstable_by_key(|step| step.target);
                next.sparse.transitions.extend_from_slice(&row);
                next.sparse.end_choice();
                for (column, &tag) in next.tags.iter_mut().zip(&tags) {
                    column.push(tag);
                }
            }
            next.sparse.end_state();
        }
        Ok(next)
    }
}

/// The rational that a literal stands for, as text.
pub fn spell(model: &Model, value: Value) -> String {
    model.arithmetic.rational(value.real()).map_or_else(|| format!("about {value:?}"), |value| value.to_string())
}

/// Sorts a row by its targets, and adds up the values of each.
pub fn gather(row: &mut Vec<Transition>, numbers: &mut Numbers) {
    row.sort_unstable_by_key(|step| step.target);
    row.dedup_by(|next, kept| {
        if next.target == kept.target {
            kept.value = numbers.add(kept.value, next.value);
        }
        next.target == kept.target
    });
}

/// Divides a row, which must not be empty, by its sum. Returns that.
pub fn normalise(row: &mut [Transition], numbers: &mut Numbers) -> Number {
    let total = numbers.sum(row.iter().map(|step| step.value));
    for step in row {
        step.value = numbers.divide(step.value, total);
    }
    total
}

/// Spells the set of a state's choices, each as its tags and its mass into each class. Equal sets are spelled alike.
#[derive(Default)]
pub struct Forms {
    row: Vec<Transition>,
    words: Vec<u32>,
    spans: Vec<(Range<usize>, Choice)>,
    form: Vec<u32>,
}

impl Forms {
    pub fn of(&mut self, automaton: &Automaton, numbers: &mut Numbers, classes: &[State], state: State) -> &[u32] {
        let Self { row, words, spans, form } = self;
        words.clear();
        spans.clear();
        for choice in automaton.sparse.choices(state) {
            row.clear();
            row.extend(
                automaton.sparse.row(choice).iter().map(|step| Transition { target: classes[step.target], ..*step }),
            );
            gather(row, numbers);
            let start = words.len();
            words.push(row.len() as u32);
            words.extend(automaton.tags.iter().map(|column| column[choice].0));
            words.extend(row.iter().flat_map(|step| [step.target.0, step.value.0]));
            spans.push((start..words.len(), choice));
        }
        if spans.len() == 1 {
            return words;
        }
        spans.sort_by_key(|(span, _)| &words[span.clone()]);
        spans.dedup_by_key(|(span, _)| &words[span.clone()]);
        form.clear();
        for (span, _) in spans {
            form.extend_from_slice(&words[span.clone()]);
        }
        form
    }

    /// Of the choices of the last state that are spelled alike, the first.
    pub fn distinct(&self) -> impl Iterator<Item = Choice> {
        self.spans.iter().map(|&(_, choice)| choice)
    }
}
