//! The `.srew` and `.trew` formats: rewards on states and on transitions.

use rayon::slice::ParallelSliceMut;

use super::{different_models, shape};
use crate::error::Result;
use crate::io::sink::{Fields, Sink};
use crate::io::text::Text;
use crate::io::token::{self, Parsed, fields};
use crate::model::{Choice, Model, Rewards, Sparse, State};
use crate::number;

#[derive(Clone, Copy)]
struct Entry {
    state: State,
    /// `Choice::NONE` for a state reward.
    choice: Choice,
    target: State,
    value: f64,
    line: u64,
}

/// How a reward file relates to its `.tra`.
#[derive(Clone, Copy)]
pub struct Context {
    /// Storm's dialect has no line of counts.
    pub has_counts: bool,
    /// Whether the `.tra` had rows with the value 0, on which a reward may sit to no effect.
    pub had_zeros: bool,
}

/// Parses the rows, and holds them to the line of counts. That starts with one of `shapes`.
fn read_entries(
    text: &mut Text,
    context: Context,
    shapes: &[String],
    parse: impl Fn(&[&[u8]], u64) -> Parsed<Entry> + Sync,
) -> Result<Vec<Entry>> {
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
    let entries = text.parse_rows(|number, line, entries| {
        let mut words = [&b""[..]; 5];
        let count = words.iter_mut().zip(fields(line)).map(|(word, field)| *word = field).count();
        entries.push(parse(&words[..count], number)?);
        Ok(())
    })?;
    match declared {
        Some((count, line)) if count != entries.len() => {
            Err(line.error(format!("the header declares {count} entries, but the file has {}", entries.len())))
        }
        _ => Ok(entries),
    }
}

fn unless_all_zero(values: Vec<f64>) -> Vec<f64> {
    if values.iter().all(|&value| value == 0.0) { Vec::new() } else { values }
}

pub fn read_state_rewards(text: &mut Text, model: &Model, context: Context) -> Result<Vec<f64>> {
    let states = model.sparse.state_count();
    let mut entries = read_entries(text, context, &[states.to_string()], |words, line| {
        let [state, value] = words else { return Err("expected `state reward`".into()) };
        let state = token::state(state, states, "state")?;
        Ok(Entry { state, choice: Choice::NONE, target: state, value: token::value(value)?, line })
    })?;
    entries.sort_by_key(|entry| entry.state);
    if let Some([_, again]) = entries.windows(2).find(|pair| pair[0].state == pair[1].state) {
        return Err(
            text.error_where(format!("state {} has two rewards", again.state), |line| line.number == again.line)
        );
    }
    let mut values = vec![0.0; states];
    entries.iter().for_each(|entry| values[entry.state] = entry.value);
    Ok(unless_all_zero(values))
}

/// One reward a choice: in an automaton the one that its rows share, in a chain their weighted mean.
pub fn read_transition_rewards(text: &mut Text, model: &Model, context: Context) -> Result<Vec<f64>> {
    let (sparse, is_chain) = (&model.sparse, model.kind.is_chain());
    let states = sparse.state_count();
    // PRISM counts the self-loops that it adds to deadlock states among the choices.
    let deadlocks = sparse.states().filter(|&state| sparse.is_absorbing(state)).count();
    let shapes = [shape(model), format!("{states} {}", sparse.choice_count() + deadlocks)];
    let mut entries = read_entries(text, context, &shapes[..if is_chain { 1 } else { 2 }], |words, line| {
        let (state, position, target, value) = match (words, is_chain) {
            ([state, target, value], true) => (state, 0, target, value),
            ([state, choice, target, value], false) => (state, token::count(choice, "a choice number")?, target, value),
            (_, true) => return Err("expected `source target reward`".into()),
            (_, false) => return Err("expected `source choice target reward`".into()),
        };
        let state = token::state(state, states, "source state")?;
        let choice = sparse.choices(state).nth(position as usize);
        let choice = choice.ok_or_else(|| different_models(format!("state {state} has no such transition")))?;
        Ok(Entry {
            state,
            choice,
            target: token::state(target, states, "target state")?,
            value: token::value(value)?,
            line,
        })
    })?;
    // The sort is stable, because parallel transitions and their rewards are paired in file order.
    entries.par_sort_by_key(|entry| (entry.choice, entry.target));
    let mut values = vec![0.0; sparse.choice_count()];
    let mut row = Vec::new();
    for entries in entries.chunk_by(|a, b| a.choice == b.choice) {
        let choice = entries[0].choice;
        row.clear();
        row.extend(sparse.entries(choice));
        row.sort_by_key(|&(target, _)| target);
        values[choice] = choice_reward(&row, entries, is_chain, context)
            .map_err(|(number, cause)| text.error_where(cause, |line| line.number == number))?;
    }
    Ok(unless_all_zero(values))
}

/// Both lists are sorted by target. A fault comes with its line.
fn choice_reward(
    row: &[(State, f64)],
    entries: &[Entry],
    is_chain: bool,
    context: Context,
) -> std::result::Result<f64, (u64, String)> {
    let total = number::sum(row.iter().map(|&(_, value)| value));
    let mut mean = number::Sum::default();
    let mut covered = 0;
    for rewards in entries.chunk_by(|a, b| a.target == b.target) {
        let Entry { state, target, line, .. } = rewards[0];
        let parallel = &row[row.partition_point(|step| step.0 < target)..row.partition_point(|step| step.0 <= target)];
        let (found, given) = (parallel.len(), rewards.len());
        if found == 0 && !context.had_zeros {
            return Err((line, different_models(format!("state {state} has no such transition to state {target}"))));
        } else if given > found && found > 0 {
            return Err((rewards[found].line, format!("the transition from {state} to {target} has a reward already")));
        }
        // With several rows, zeros were left out; which ones matters only if the weights differ.
        let is_clear = given >= found || given > 1 && parallel.iter().all(|step| step.1 == parallel[0].1);
        if is_chain && !is_clear && rewards.iter().any(|entry| entry.value != 0.0) {
            return Err((
                line,
                format!(
                    "the reward is ambiguous: state {state} has {found} parallel transitions to {target} and {given} reward row(s), \
                 which may be their mean or belong to only some; give one row for each, zeros included, \
                 or leave this structure out with --rewards or --no-rewards"
                ),
            ));
        }
        parallel.iter().zip(rewards).for_each(|(step, entry)| mean.add(step.1 / total * entry.value));
        covered += found;
    }
    let first = entries[0];
    let differing = entries.iter().find(|entry| !number::equal(entry.value, first.value));
    if differing.is_none() && (covered == row.len() || first.value == 0.0) {
        Ok(first.value)
    } else if is_chain {
        Ok(mean.value())
    } else {
        let cause = format!("the transitions of this choice of state {} do not all have the same reward", first.state);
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
            out.number(state.0).text(" ").text(&number::spell(rewards.on_state[state])).text("\n");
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
            let reward = number::spell(rewards.of_choice(choice));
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
