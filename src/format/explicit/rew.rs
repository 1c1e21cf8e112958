//! The `.srew` and `.trew` formats: rewards on states and on transitions.

use rayon::slice::ParallelSliceMut;

use super::tra::Dialect;
use super::{different_models, shape};
use crate::error::Result;
use crate::io::sink::{Fields, Sink};
use crate::io::text::Text;
use crate::io::token::{self, Parsed, fields};
use crate::model::{Choice, Model, Rewards, Sparse, State};

/// The row form does not number choices: each line is its state's next.
const UNNUMBERED: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct RewardRow {
    state: State,
    /// Of the choice within its state, or `UNNUMBERED`.
    position: u32,
    /// `State::NONE` for the start of a line in the row form.
    target: State,
    value: f64,
    line: u64,
}

/// How a reward file relates to its `.tra`.
#[derive(Clone, Copy)]
pub struct Context {
    pub dialect: Dialect,
    /// The files of Storm and MRMC have no line of counts.
    pub has_counts: bool,
    /// Whether the `.tra` had rows with the value 0, on which a reward may sit to no effect.
    pub had_zeros: bool,
}

impl Context {
    fn state(self, field: &[u8], model: &Model, role: &str) -> Parsed<State> {
        token::state_from(self.dialect.first(), field, model.sparse.state_count(), role)
    }
}

/// Parses the rows, and holds them to the line of counts. That starts with one of `shapes`.
fn read_entries(
    text: &mut Text,
    context: Context,
    shapes: &[String],
    parse: impl Fn(u64, &[u8], &mut Vec<RewardRow>) -> Parsed<()> + Sync,
) -> Result<Vec<RewardRow>> {
    let mut declared = None;
    if context.has_counts {
        let line = text.expect_row("its line of counts")?;
        let counts: Parsed<Vec<u32>> = fields(&line.text).take(4).map(|field| token::count(field, "a count")).collect();
        let mut counts = counts.map_err(|cause| line.error(cause))?;
        let entries = counts.pop().unwrap_or(0);
        if !shapes.contains(&counts.iter().map(u32::to_string).collect::<Vec<_>>().join(" ")) {
            return Err(line.error(different_models(format!("expected the counts `{} entries`", shapes[0]))));
        }
        declared = Some((entries as usize, line));
    }
    let words = ["dtmc", "ctmc", "mdp", "ma", "states", "transitions"];
    let is_preface = |word: &[u8]| words.iter().any(|known| word.eq_ignore_ascii_case(known.as_bytes()));
    while let Some(line) = text.peek_row()?.filter(|line| fields(&line.text).next().is_some_and(is_preface)) {
        text.skip(&line);
    }
    let entries = text.parse_rows(parse)?;
    let found = entries.iter().filter(|entry| entry.target != State::NONE).count();
    match declared {
        Some((count, line)) if count != found => {
            Err(line.error(format!("the header declares {count} entries, but the file has {found}")))
        }
        _ => Ok(entries),
    }
}

/// The first fields of a line, which are enough to tell that it has too many.
fn first_fields<'a, 'b>(line: &'a [u8], words: &'b mut [&'a [u8]; 5]) -> &'b [&'a [u8]] {
    let count = words.iter_mut().zip(fields(line)).map(|(word, field)| *word = field).count();
    &words[..count]
}

fn unless_all_zero(values: Vec<f64>) -> Vec<f64> {
    if values.iter().all(|&value| value == 0.0) { Vec::new() } else { values }
}

pub fn read_state_rewards(text: &mut Text, model: &Model, context: Context) -> Result<Vec<f64>> {
    let states = model.sparse.state_count();
    let mut entries = read_entries(text, context, &[states.to_string()], |number, line, entries| {
        let &[state, value] = first_fields(line, &mut Default::default()) else {
            return Err("expected `state reward`".into());
        };
        let state = context.state(state, model, "state")?;
        entries.push(RewardRow {
            state,
            position: 0,
            target: state,
            value: token::value(value, &model.arithmetic)?,
            line: number,
        });
        Ok(())
    })?;
    entries.sort_by_key(|entry| entry.state);
    if let Some([_, again]) = entries.windows(2).find(|pair| pair[0].state == pair[1].state) {
        return Err(text
            .error_where(format!("state {} has two rewards", again.state.0 + context.dialect.first()), |line| {
                line.number == again.line
            }));
    }
    let mut values = vec![0.0; states];
    for entry in entries.iter() {
        values[entry.state] = entry.value;
    }
    Ok(unless_all_zero(values))
}

fn parse_transition_row(
    number: u64,
    line: &[u8],
    model: &Model,
    context: Context,
    entries: &mut Vec<RewardRow>,
) -> Parsed<()> {
    let mut buffer = Default::default();
    let is_chain = model.kind.is_chain();
    let words = first_fields(line, &mut buffer);
    let state = context.state(words.first().copied().unwrap_or_default(), model, "source state")?;
    let entry = |position, target, value| {
        let target = context.state(target, model, "target state")?;
        Ok::<_, String>(RewardRow {
            state,
            position,
            target,
            value: token::value(value, &model.arithmetic)?,
            line: number,
        })
    };
    match (words, is_chain) {
        _ if words.get(1).map_or(context.has_counts, |word| word.contains(&b':')) => {
            let position = if is_chain { 0 } else { UNNUMBERED };
            entries.push(RewardRow { state, position, target: State::NONE, value: 0.0, line: number });
            for word in fields(line).skip(1) {
                let colon = memchr::memrchr(b':', word).ok_or("expected `source reward:target reward:target ...`")?;
                entries.push(entry(position, &word[colon + 1..], &word[..colon])?);
            }
        }
        ([_, target, value], true) => entries.push(entry(0, target, value)?),
        ([_, choice, target, value], false) => {
            entries.push(entry(token::count(choice, "a choice number")?, target, value)?)
        }
        (_, true) => return Err("expected `source target reward`".into()),
        (_, false) => return Err("expected `source choice target reward`".into()),
    }
    Ok(())
}

/// Numbers the choices of the row form by their lines, and drops the entries that mark those.
fn number_choices(entries: &mut Vec<RewardRow>, sparse: &Sparse) -> std::result::Result<(), Fault> {
    if entries.iter().any(|entry| entry.position == UNNUMBERED) {
        entries.par_sort_by_key(|entry| entry.state);
        for entries in entries.chunk_by_mut(|a, b| a.state == b.state) {
            let RewardRow { state, line, .. } = entries[0];
            let mut lines = 0;
            for entry in entries.iter_mut().filter(|entry| entry.position == UNNUMBERED) {
                lines += u32::from(entry.target == State::NONE);
                entry.position = lines - 1;
            }
            let choices = sparse.choices(state).len();
            if lines > 0 && (lines as usize) < choices && entries.len() > lines as usize {
                return Err((
                    line,
                    format!(
                        "state {state} has {choices} choices, so the row form needs a line for each, even if it is empty"
                    ),
                ));
            }
        }
    }
    entries.retain(|entry| entry.target != State::NONE);
    Ok(())
}

/// One reward a choice, and whether any of those is the mean of rewards that differ.
pub fn read_transition_rewards(text: &mut Text, model: &Model, context: Context) -> Result<(Vec<f64>, bool)> {
    let sparse = &model.sparse;
    // PRISM counts the self-loops that it adds to deadlock states among the choices.
    let deadlocks = sparse.states().filter(|&state| sparse.is_absorbing(state)).count();
    let shapes = [shape(model), format!("{} {}", sparse.state_count(), sparse.choice_count() + deadlocks)];
    let shapes = &shapes[..if model.kind.is_chain() { 1 } else { 2 }];
    let mut entries = read_entries(text, context, shapes, |number, line, entries| {
        parse_transition_row(number, line, model, context, entries)
    })?;
    let at = |(number, cause): Fault| text.error_where(cause, |line| line.number == number);
    number_choices(&mut entries, sparse).map_err(at)?;
    // The sort is stable, because parallel transitions and their rewards are paired in file order.
    entries.par_sort_by_key(|entry| (entry.state, entry.position, entry.target));
    let mut values = vec![0.0; sparse.choice_count()];
    let mut is_averaged = false;
    let mut row = Vec::new();
    for entries in entries.chunk_by(|a, b| (a.state, a.position) == (b.state, b.position)) {
        let RewardRow { state, position, line, .. } = entries[0];
        let Some(choice) = sparse.choices(state).nth(position as usize) else {
            if context.had_zeros && sparse.is_absorbing(state) {
                continue;
            }
            let state = state.0 + context.dialect.first();
            return Err(at((line, different_models(format!("state {state} has no such transition")))));
        };
        row.clear();
        row.extend(sparse.entries(choice));
        row.sort_by_key(|&(target, _)| target);
        let (value, is_mean) = choice_reward(&row, entries, model, context).map_err(at)?;
        values[choice] = value;
        is_averaged |= is_mean;
    }
    Ok((unless_all_zero(values), is_averaged))
}

/// A line, and what is wrong with it.
type Fault = (u64, String);

/// The reward that the transitions share, or else their weighted mean. Both lists are sorted by target.
fn choice_reward(
    row: &[(State, f64)],
    entries: &[RewardRow],
    Model { kind, arithmetic, .. }: &Model,
    context: Context,
) -> std::result::Result<(f64, bool), Fault> {
    // PRISM gives a choice one reward, so there rewards that differ are a mistake.
    let may_differ = kind.is_chain() || context.dialect == Dialect::Storm;
    let total = arithmetic.sum(row.iter().map(|&(_, value)| value));
    let mut shares = Vec::new();
    let mut covered = 0;
    for rewards in entries.chunk_by(|a, b| a.target == b.target) {
        let RewardRow { state, target, line, .. } = rewards[0];
        let parallel = &row[row.partition_point(|step| step.0 < target)..row.partition_point(|step| step.0 <= target)];
        let found = parallel.len();
        let given = rewards.len();
        let [state, target] = [state, target].map(|state| state.0 + context.dialect.first());
        if found == 0 && !context.had_zeros {
            return Err((line, different_models(format!("state {state} has no such transition to state {target}"))));
        } else if given > found && found > 0 {
            return Err((rewards[found].line, format!("the transition from {state} to {target} has a reward already")));
        }
        // With several rows, zeros were left out; which ones matters only if the weights differ.
        let is_clear = given >= found || given > 1 && parallel.iter().all(|step| step.1 == parallel[0].1);
        if may_differ && !is_clear && rewards.iter().any(|entry| entry.value != 0.0) {
            return Err((
                line,
                format!(
                    "the reward is ambiguous: state {state} has {found} parallel transitions to {target} and {given} reward row(s), \
                 which may be their mean or belong to only some; give one row for each, zeros included, \
                 or export the model again from a symbolic engine with :actions=false, \
                 as in `prism m.prism -hybrid -exportmodel m.all:actions=false`, or leave this structure out with `rewards` or `rewards = none`"
                ),
            ));
        }
        let share = |(step, entry): (&(State, f64), &RewardRow)| {
            arithmetic.multiply(arithmetic.divide(step.1, total), entry.value)
        };
        shares.extend(parallel.iter().zip(rewards).map(share));
        covered += found;
    }
    let first = entries[0];
    let differing = entries.iter().find(|entry| !arithmetic.equal(entry.value, first.value));
    if differing.is_none() && (covered == row.len() || first.value == 0.0) {
        Ok((first.value, false))
    } else if may_differ && !kind.has_intervals() {
        Ok((arithmetic.sum(shares), true))
    } else {
        let why = if kind.has_intervals() { ", and with intervals they have no mean" } else { "" };
        let cause =
            format!("the transitions of this choice of state {} do not all have the same reward{why}", first.state);
        Err((differing.unwrap_or(&first).line, cause))
    }
}

fn write_header(rewards: &Rewards, kind: &str, shape: &str, entries: usize, sink: &mut Sink) -> Result<()> {
    let name = rewards.name.as_ref().map_or(String::new(), |name| format!(" \"{name}\""));
    sink.text(&format!("# Reward structure{name}\n# {kind} rewards\n{shape} {entries}\n"))
}

pub fn write_state_rewards(model: &Model, rewards: &Rewards, sink: &mut Sink) -> Result<()> {
    let entries = rewards.on_state.iter().filter(|&&value| value != 0.0).count();
    write_header(rewards, "State", &model.sparse.state_count().to_string(), entries, sink)?;
    sink.each_state(rewards.on_state.len(), |state, out| {
        if rewards.on_state[state] != 0.0 {
            out.number(state.0).text(" ").text(&model.arithmetic.spell(rewards.on_state[state])).text("\n");
        }
    })
}

pub fn write_transition_rewards(model: &Model, rewards: &Rewards, sink: &mut Sink) -> Result<()> {
    let sparse: &Sparse = &model.sparse;
    let is_rewarded = |choice: Choice| rewards.of_choice(choice) != 0.0;
    let entries =
        sparse.all_choices().filter(|&choice| is_rewarded(choice)).map(|choice| sparse.span(choice).len()).sum();
    write_header(rewards, "Transition", &shape(model), entries, sink)?;
    sink.each_state(sparse.state_count(), |state, out| {
        for (position, choice) in (0..).zip(sparse.choices(state)).filter(|&(_, choice)| is_rewarded(choice)) {
            let reward = model.arithmetic.spell(rewards.of_choice(choice));
            for transition in sparse.row(choice) {
                out.number(state.0).text(" ");
                if !model.kind.is_chain() {
                    out.number(position).text(" ");
                }
                out.number(transition.target.0).text(" ").text(&reward).text("\n");
            }
        }
    })
}
