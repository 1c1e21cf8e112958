//! Writes an archive that means the same to PRISM and to Storm.
//!
//! PRISM reads a chain's transition rewards only from its branches, and an automaton's only from its choices. It
//! refuses a reward structure that applies to nothing. Storm needs the array of actions even if it is all zero.

use bitvec::vec::BitVec;
use rustc_hash::FxHashSet;

use super::index::{
    Annotation, Annotations, INDEX, Index, MAX_INDEX, ORIGINALS, System, Time, Type, VERSION, Valuations,
};
use super::numbers::{encode, width_of};
use super::valuations::{self, VALUATIONS};
use crate::error::{Error, Result, bail};
use crate::io::archive;
use crate::io::sink::Sink;
use crate::model::{Choice, Model, ModelType, Rewards, State};

/// Where the transition rewards of a chain go. Those of an automaton are always on its choices.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum ChainRewards {
    /// Both tools read them there. But in a CTMC, Storm then fails on rewards up to a time, and with
    /// intervals it weighs them by the upper bounds, while PRISM refuses them.
    OnBranches,
    /// Storm's own place for them, which PRISM passes over without a word.
    OnChoices,
    /// Added to the state rewards, as what they earn in a step, or in a CTMC in a unit of time. That keeps every sum of
    /// rewards, but not the reward at an instant. The structure as it was lies in a group that only simmin reads.
    AsRates,
}

/// The arrays of one reward structure: its group, what they apply to, and whether it is turned into rates.
fn reward_arrays(model: &Model, rewards: &Rewards, place: ChainRewards) -> Vec<(&'static str, &'static str, bool)> {
    let on_states = ("rewards", "states", false);
    match place {
        _ if !rewards.is_on_transitions() => vec![on_states],
        ChainRewards::AsRates => {
            vec![("rewards", "states", true), (ORIGINALS, "states", false), (ORIGINALS, "choices", false)]
        }
        ChainRewards::OnBranches if model.kind.is_chain() => vec![on_states, ("rewards", "branches", false)],
        _ => vec![on_states, ("rewards", "choices", false)],
    }
}

/// Labels and reward structures lie in folders that are numbered from 1, and have their names as aliases.
fn annotations(model: &Model, place: ChainRewards, number: &Type) -> Annotations {
    let annotation = |alias, of_type| Annotation { alias, applies_to: Vec::new(), of_type, probability_type: None };
    let mut all = Annotations::default();
    for (id, label) in (1..).zip(&model.labels) {
        let unplaced = annotation(Some(label.name.clone()), Type::new("bool", 1));
        all.aps.insert(format!("{id}"), Annotation { applies_to: vec!["states".into()], ..unplaced });
    }
    for (id, rewards) in (1..).zip(&model.rewards) {
        for (group, entity, _) in reward_arrays(model, rewards, place) {
            let group = if group == ORIGINALS { &mut all.simmin_rewards } else { &mut all.rewards };
            let entry =
                group.entry(format!("{id}")).or_insert_with(|| annotation(rewards.name.clone(), number.clone()));
            entry.applies_to.push(entity.into());
        }
    }
    all
}

fn index(model: &Model, place: ChainRewards, width: usize) -> Index {
    let kind = model.kind;
    let size = model.size();
    let actions = model.actions.names.len() as u64;
    let time = match kind {
        ModelType::Ma => Time::UrgentStochastic,
        _ if kind.has_rates() => Time::Stochastic,
        _ => Time::Discrete,
    };
    let number = Type::new(if model.is_exact() { "rational" } else { "double" }, 8 * width as u32);
    Index {
        format_version: VERSION,
        format_revision: 0,
        file_data: serde_json::json!({ "tool": "simmin" }),
        transition_system: System {
            time,
            players: u64::from(!kind.is_chain()),
            states: size.states as u64,
            initial_states: model.initial.len() as u64,
            choices: size.choices as u64,
            choice_actions: if kind.is_chain() { 0 } else { actions },
            branches: size.transitions as u64,
            branch_actions: if kind.is_chain() { actions } else { 0 },
            observations: 0,
            branch_probability_type: match kind {
                ModelType::Lts => None,
                _ if kind.has_intervals() => Some(Type::new("double-interval", 128)),
                _ => Some(number.clone()),
            },
            exit_rate_type: (time != Time::Discrete).then(|| number.clone()),
        },
        annotations: annotations(model, place, &number),
        valuations: (!model.variables.is_empty())
            .then(|| Valuations { states: Some(valuations::describe(&model.variables)) }),
    }
}

struct Writer<'a> {
    model: &'a Model,
    sink: &'a mut Sink,
    /// The bytes of one number.
    width: usize,
}

impl Writer<'_> {
    fn bytes(&mut self, name: &str, bytes: &[u8]) -> Result<()> {
        archive::add_file(self.sink, name, bytes.len() as u64, |sink| sink.bytes(bytes))
    }

    fn array<T: Sync, const WIDTH: usize>(
        &mut self,
        name: &str,
        items: &[T],
        encode: impl Fn(&T) -> [u8; WIDTH] + Sync,
    ) -> Result<()> {
        let write = |sink: &mut Sink| sink.each_index(items.len(), |index, out| out.extend(encode(&items[index])));
        archive::add_file(self.sink, name, (items.len() * WIDTH) as u64, write)
    }

    fn offsets(&mut self, name: &str, offsets: &[u32]) -> Result<()> {
        self.array(name, offsets, |&offset| u64::from(offset).to_le_bytes())
    }

    fn bits(&mut self, name: &str, bits: &BitVec) -> Result<()> {
        let mut words = vec![0u64; bits.len().div_ceil(64)];
        for bit in bits.iter_ones() {
            words[bit / 64] |= 1 << (bit % 64);
        }
        self.array(name, &words, |word| word.to_le_bytes())
    }

    /// An array of `count` numbers in all, of which `values` gives those of one state.
    fn numbers<I: Iterator<Item = f64>>(
        &mut self,
        name: &str,
        count: usize,
        values: impl Fn(State) -> I + Sync,
    ) -> Result<()> {
        let Self { model, width, .. } = *self;
        let write_state = |state, out: &mut Vec<u8>| {
            for value in values(state) {
                match model.is_exact().then(|| model.arithmetic.rational(value)).flatten() {
                    Some(exact) => encode(&exact, width, out),
                    None => out.extend(value.to_le_bytes()),
                }
            }
        };
        let write = |sink: &mut Sink| sink.each_state(model.sparse.state_count(), write_state);
        archive::add_file(self.sink, name, (width * count) as u64, write)
    }

    fn transitions(&mut self) -> Result<()> {
        let model = self.model;
        let kind = model.kind;
        let sparse = &model.sparse;
        if !kind.is_chain() {
            self.offsets("state-to-choices.bin", &sparse.choice_starts)?;
        }
        self.bits("state-is-initial.bin", &model.states_labelled(crate::model::INIT)?)?;
        if kind == ModelType::Ma {
            self.bits("state-is-markovian.bin", &model.markovian)?;
        }
        if kind == ModelType::Ma || kind.has_rates() {
            self.numbers("state-to-exit-rate.bin", sparse.state_count(), |state| {
                std::iter::once(model.exit_rate(state))
            })?;
        }
        if kind != ModelType::Lts || sparse.transitions.len() != sparse.choice_count() {
            self.offsets("choice-to-branches.bin", &sparse.transition_starts)?;
        }
        self.array("branch-to-target.bin", &sparse.transitions, |step| u64::from(step.target.0).to_le_bytes())?;
        if kind != ModelType::Lts {
            let bounds = 1 + usize::from(kind.has_intervals());
            self.numbers("branch-to-probability.bin", bounds * sparse.transitions.len(), |state| {
                let divisor = if model.has_rates(state.index()) { model.exit_rate(state) } else { 1.0 };
                let values = sparse
                    .outgoing(state)
                    .iter()
                    .flat_map(move |step| sparse.values.bounds(step.value).into_iter().take(bounds));
                values.map(move |value| model.arithmetic.divide(value, divisor))
            })?;
        }
        Ok(())
    }

    fn actions(&mut self) -> Result<()> {
        let actions = &self.model.actions;
        let folder = if self.model.kind.is_chain() { "branches" } else { "choices" };
        let mut offsets = vec![0];
        for name in actions.names.iter() {
            offsets.push(offsets[offsets.len() - 1] + name.len() as u32);
        }
        self.array(&format!("actions/{folder}/values.bin"), &actions.ids, |id| id.0.to_le_bytes())?;
        self.offsets(&format!("actions/{folder}/string-mapping.bin"), &offsets)?;
        self.bytes(&format!("actions/{folder}/strings.bin"), actions.names.concat().as_bytes())
    }

    fn rewards(&mut self, id: usize, rewards: &Rewards, place: ChainRewards) -> Result<()> {
        let model = self.model;
        let sparse = &self.model.sparse;
        for (group, entity, as_rates) in reward_arrays(model, rewards, place) {
            let name = format!("annotations/{group}/{id}/{entity}/values.bin");
            let of_choices = |state| sparse.choices(state).map(|choice| rewards.of_choice(choice));
            let steps = |state| if model.kind.has_rates() { model.exit_rate(state) } else { 1.0 };
            let rate = |state| if as_rates { steps(state) * of_choices(state).sum::<f64>() } else { 0.0 };
            let copies = |choice: Choice| std::iter::repeat_n(rewards.of_choice(choice), sparse.span(choice).len());
            match entity {
                "states" => self.numbers(&name, sparse.state_count(), |state| {
                    std::iter::once(rewards.of_state(state) + rate(state))
                }),
                "choices" => self.numbers(&name, sparse.choice_count(), of_choices),
                _ => self.numbers(&name, sparse.transitions.len(), |state| sparse.choices(state).flat_map(copies)),
            }?;
        }
        Ok(())
    }
}

/// The bytes of one number: a double, or the longest of the model's rationals.
fn width(model: &Model) -> usize {
    if !model.is_exact() {
        return 8;
    }
    let Model { sparse, arithmetic, rewards, .. } = model;
    let mut names: FxHashSet<u64> = FxHashSet::from_iter([1f64.to_bits()]);
    names.extend(
        rewards.iter().flat_map(|own| own.on_state.iter().chain(&own.on_choice)).map(|reward| reward.to_bits()),
    );
    for state in sparse.states() {
        let divisor = if model.has_rates(state.index()) { model.exit_rate(state) } else { 1.0 };
        let shares = sparse.outgoing(state).iter().map(|step| arithmetic.divide(sparse.values[step.value], divisor));
        names.extend(shares.chain([divisor]).map(f64::to_bits));
    }
    let rationals = names.into_iter().filter_map(|name| arithmetic.rational(f64::from_bits(name)));
    rationals.map(|value| width_of(&value)).max().unwrap_or_default()
}

pub fn write(model: &Model, place: ChainRewards, sink: &mut Sink) -> Result<()> {
    let width = width(model);
    let mut writer = Writer { model, sink, width };
    let index = serde_json::to_vec_pretty(&index(model, place, width)).map_err(Error::internal)?;
    if index.len() as u64 > MAX_INDEX {
        bail!(TooLarge: "with so many names, {INDEX} would be larger than the limit of {} MiB", MAX_INDEX >> 20);
    }
    writer.bytes(INDEX, &index)?;
    writer.transitions()?;
    if !model.actions.names.is_empty() {
        writer.actions()?;
    }
    for (id, label) in (1..).zip(&model.labels) {
        writer.bits(&format!("annotations/aps/{id}/states/values.bin"), &label.states)?;
    }
    (1..).zip(&model.rewards).try_for_each(|(id, rewards)| writer.rewards(id, rewards, place))?;
    let states = model.sparse.state_count();
    let variables = &model.variables;
    if !variables.is_empty() {
        let size = (states * variables.iter().map(valuations::width).sum::<usize>()) as u64;
        let records =
            |sink: &mut Sink| sink.each_state(states, |state, out| valuations::write_record(variables, state, out));
        archive::add_file(sink, VALUATIONS, size, records)?;
    }
    archive::end(sink)
}
