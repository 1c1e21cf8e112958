//! The values of properties on a model of any type, by the references.

use std::collections::BTreeMap;

use num_traits::ToPrimitive;
use simmin::{Model, ModelType};

use crate::reference::checker::Checker;
use crate::reference::formula::parse_file;
use crate::reference::policies::{self, Value};
use crate::support::plain::{Choice, Plain, State};

/// No state of these tests' Markov automata and CTMDPs is left faster.
const PACE: f64 = 16.0;

fn rounded(value: f64) -> f64 {
    format!("{value:.11e}").parse().unwrap()
}

/// The corners of the set of distributions: each order in which the spare mass can be handed out.
fn corners(row: &[(usize, [f64; 2])]) -> Vec<Vec<(usize, f64)>> {
    let lows: Vec<(usize, f64)> = row.iter().map(|&(target, [low, _])| (target, low)).collect();
    let mut waiting = vec![(lows.clone(), 1.0 - lows.iter().map(|step| step.1).sum::<f64>())];
    let mut all = Vec::new();
    while let Some((steps, spare)) = waiting.pop() {
        if spare < 1e-13 {
            let corner: Vec<(usize, f64)> = steps.iter().map(|&(target, mass)| (target, rounded(mass))).collect();
            all.extend((!all.contains(&corner)).then_some(corner));
            continue;
        }
        for (index, &(_, [_, high])) in row.iter().enumerate().filter(|(index, own)| steps[*index].1 < own.1[1]) {
            let mut more = steps.clone();
            more[index].1 = high.min(steps[index].1 + spare);
            waiting.push((more, spare - (high - steps[index].1)));
        }
    }
    all
}

/// A model as the references take it. Intervals become choices, and a Markov automaton keeps its rates.
pub fn plain(model: &Model) -> Plain {
    let kind = model.model_type();
    let reward_names: Vec<String> = model.reward_names().collect();
    let mut states = Vec::new();
    for index in 0..model.size().states {
        let earns = kind != ModelType::Ma || model.has_rates(index);
        let rewards = reward_names.iter().map(|name| f64::from(earns) * model.state_reward(name, index).unwrap());
        let mut state = State { rewards: rewards.collect(), ..State::default() };
        state.variables.insert("waits".into(), model.has_rates(index).into());
        for (position, row) in model.intervals(index).map(Vec::from_iter).enumerate() {
            let reward = |name: &String| model.choice_rewards(name, index).unwrap().nth(position).unwrap();
            let rewards: Vec<f64> = reward_names.iter().map(reward).collect();
            let is_point = row.iter().all(|(_, [low, high])| low == high);
            let all = if is_point { vec![row.iter().map(|own| (own.0, own.1[0])).collect()] } else { corners(&row) };
            state.choices.extend(all.into_iter().map(|steps| Choice {
                steps,
                rewards: rewards.clone(),
                ..Choice::default()
            }));
        }
        states.push(state);
    }
    for (name, members) in model.labels() {
        members.for_each(|state| states[state].add_label(name));
    }
    model.initial_states().for_each(|state| states[state].add_label("init"));
    let kind = match kind {
        ModelType::Idtmc | ModelType::Imdp | ModelType::Lts => "MDP".into(),
        other => other.to_string(),
    };
    Plain { kind, states, reward_names }.with_deadlock_loops()
}

/// With the decimals that its source means, and not what building has rounded them to.
pub fn as_meant(mut plain: Plain) -> Plain {
    for state in &mut plain.states {
        let steps = state
            .choices
            .iter_mut()
            .flat_map(|choice| choice.steps.iter_mut().map(|step| &mut step.1).chain(&mut choice.rewards));
        steps.chain(&mut state.rewards).for_each(|value| *value = rounded(*value));
    }
    plain
}

/// The checker has no Markov automata and CTMDPs. In an MDP that waits by loops, time counts in steps.
pub fn in_steps(plain: &Plain) -> Plain {
    let mut stepped = plain.clone();
    if plain.kind == "MA" || plain.kind == "CTMDP" {
        stepped.kind = "MDP".into();
        for (index, state) in stepped.states.iter_mut().enumerate().filter(|(_, own)| own.variables["waits"] == 1) {
            for choice in &mut state.choices {
                choice.steps.push((index, PACE - choice.total()));
                choice.steps.iter_mut().for_each(|step| step.1 /= PACE);
            }
        }
    }
    stepped
}

/// The model with what has been spent of a budget of 1 in its first reward structure named `r`. Beyond that, nothing holds.
fn with_budget(plain: &Plain) -> Plain {
    let structure = plain.reward_names.iter().position(|name| name == "r").unwrap();
    let mut found: Vec<(usize, i64)> = plain.initial().into_iter().map(|state| (state, 0)).collect();
    let mut numbers: BTreeMap<(usize, i64), usize> = found.iter().copied().zip(0..).collect();
    let mut unfolded = Plain { states: Vec::new(), ..plain.clone() };
    while let Some(&(index, tenths)) = found.get(unfolded.states.len()) {
        let mut state = plain.states[index].clone();
        state.labels.retain(|label| tenths <= 10 && (tenths == 0 || label != "init"));
        state.variables.insert("within".into(), (tenths <= 10).into());
        for choice in &mut state.choices {
            let spent = 11.min(tenths + (10.0 * (state.rewards[structure] + choice.rewards[structure])).round() as i64);
            for step in &mut choice.steps {
                let target = (if spent > 10 { 0 } else { step.0 }, spent);
                step.0 = *numbers.entry(target).or_insert_with(|| (found.push(target), found.len() - 1).1);
            }
        }
        unfolded.states.push(state);
    }
    unfolded
}

pub fn to_float(value: &Value) -> f64 {
    if let Value::Finite(value) = value { value.to_f64().unwrap() } else { f64::INFINITY }
}

/// The least and the greatest value over the initial states, and whether they are exact.
pub type Answer = ([f64; 2], bool);

/// `None` if the model is beyond the checker. Of `multi` and of a condition, it is the value of a part that they depend on.
pub fn result(plain: &Plain, line: &str) -> Option<Answer> {
    let mut stepped = in_steps(plain);
    let mut line = line.trim_end_matches(';').to_owned();
    if let Some(parts) = line.strip_prefix("multi(") {
        line = parts.split_once(", ")?.0.to_owned();
    } else if let Some((before, condition)) = line.split_once(" || ") {
        line = format!("{}) & ({}) ]", before.replacen("[ ", "[ (", 1), condition.trim_end_matches(" ]"));
    } else if let Some((before, after)) = line.split_once("^{rew{\"r\"}<=1}") {
        line = format!("{before} (within=1) & {after}");
        stepped = with_budget(&stepped);
    }
    let property = &parse_file(&line)[0];
    if let Some(solution) = (!line.contains("within")).then(|| policies::solve(plain, property, 0)).flatten() {
        let values = plain.initial().into_iter().map(|state| &solution.values[state]);
        return Some(([values.clone().min()?, values.max()?].map(to_float), true));
    }
    let schedulers: f64 = stepped.states.iter().map(|state| state.choices.len() as f64).product();
    let is_within_reach = !line.starts_with('S') || schedulers * (stepped.states.len() as f64).powi(3) < 3e5;
    is_within_reach.then(|| (Checker(&stepped).result(property), false))
}

pub fn agree((want, is_exact): Answer, got: [f64; 2]) -> bool {
    let slack = |a: f64, b: f64| if is_exact { 1e-8 * a.min(b) } else { 1e-6 * (1.0 + a.min(b)) };
    want.into_iter().zip(got).all(|(want, got)| want == got || (want - got).abs() <= slack(want, got))
}

/// Puts a threshold in the place of `=!`: the true value, if that is a short decimal. Says whether it was.
pub fn with_threshold(plain: &Plain, template: &str, is_strict: bool) -> (String, bool) {
    let Some((head, path)) = template.split_once("=!") else { return (template.into(), false) };
    let question = &parse_file(&format!("{head}=?{path}"))[0];
    let value = policies::solve(plain, question, 0).unwrap().values.swap_remove(plain.initial()[0]);
    let is_short = |value: f64| format!("{value:.8}").parse() == Ok(value);
    let steps = plain.states.iter().flat_map(|state| &state.choices).flat_map(|choice| &choice.steps);
    let float = to_float(&value);
    let is_on_it = (1e-4..1e4).contains(&float)
        && float != 1.0
        && is_short(float)
        && value == Value::Finite(policies::decimal(float))
        && steps.into_iter().all(|step| is_short(step.1));
    let is_max = head.ends_with("max") || !head.ends_with("min") && path.len().is_multiple_of(2);
    let comparison = [[">=", ">"], ["<=", "<"]][usize::from(is_max)][usize::from(is_strict)];
    let head = head.trim_end_matches("min").trim_end_matches("max");
    (format!("{head}{comparison}{}{path}", if is_on_it { float } else { 0.37137 }), is_on_it)
}
