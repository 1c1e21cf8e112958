//! Lifting: an optimal strategy of the quotient becomes an optimal one of the model.

use fastrand::Rng;
use simmin::{MinimiseOptions, Relation, Selection, Strategy};

use crate::reference::checker::Checker;
use crate::reference::formula::{Formula, parse_file};
use crate::support::Folder;
use crate::support::plain::Plain;
use crate::support::random::{self, Shape, seeds};
use crate::support::random_property::Generator;

/// Only these choices are left. A state that is given none keeps all of its own.
fn under(plain: &Plain, choices: impl Iterator<Item = (usize, usize)>) -> Plain {
    let mut left = plain.clone();
    choices
        .for_each(|(state, position)| left.states[state].choices = vec![plain.states[state].choices[position].clone()]);
    left
}

pub fn has_result(plain: &Plain, property: &Formula, want: [f64; 2]) -> bool {
    let is_close = |(got, want): (f64, f64)| got == want || (got - want).abs() <= 1e-7 * (1.0 + got.min(want));
    Checker(plain).result(property).into_iter().zip(want).all(is_close)
}

/// Fixes one state after another, at random among the choices that keep the optimum.
pub fn optimal_strategy(plain: &Plain, property: &Formula, random: &mut Rng) -> Strategy {
    let (want, mut choices) = (Checker(plain).result(property), Vec::new());
    for (index, state) in plain.states.iter().enumerate() {
        let mut positions: Vec<usize> = (0..state.choices.len()).collect();
        random.shuffle(&mut positions);
        let keeps_optimum = |&position: &usize| {
            state.choices.len() == 1
                || has_result(&under(plain, choices.iter().copied().chain([(index, position)])), property, want)
        };
        let position = positions.into_iter().find(keeps_optimum).unwrap();
        choices.push((index, position));
    }
    choices.into_iter().collect()
}

fn check(count: u64, states: usize, letter: char) {
    let folder = Folder::new();
    for seed in seeds(count) {
        let shape = Shape { has_rewards: true, has_deadlocks: seed % 5 == 0, states, ..Shape::of("MDP") };
        let mut plain = if seed % 3 == 0 { random::model(seed, shape) } else { random::with_two_ends(seed, shape) };
        plain.states[1..].iter_mut().for_each(|state| state.labels.retain(|label| label != "init"));
        let generator = &mut Generator { random: Rng::with_seed(!seed), model: &plain };
        let text =
            std::iter::repeat_with(|| generator.unbounded_objective()).find(|text| text.starts_with(letter)).unwrap();
        let mut options = MinimiseOptions::default();
        options.properties.add_text(&text).unwrap();
        match seed % 8 {
            0 => options.relation = Some(Relation::Bisimulation),
            1 => options.relation = Some(Relation::Probabilistic),
            2 => options.labels = Some(Selection::named(["b"])),
            3 => {}
            _ => options.eliminate = true,
        }
        let model = folder.load(&plain);
        let (quotient, small) = folder.minimise(&model, &options).unwrap();
        let strategy = optimal_strategy(&small, &parse_file(quotient.properties().unwrap())[0], &mut generator.random);
        let lifted = simmin::lift(&model, &options, &strategy, &()).unwrap();

        let (complete, property) = (plain.with_deadlock_loops(), &parse_file(&text)[0]);
        let induced = under(&complete, lifted.choices());
        let context = format!("seed {seed}: {text}\n{plain:?}\n{strategy:?}\n{lifted:?}");
        assert!(has_result(&induced, property, Checker(&complete).result(property)), "{context}");
        let is_covered =
            |state: usize| plain.states[state].choices.is_empty() || lifted.choices().any(|pair| pair.0 == state);
        let successors = lifted.choices().flat_map(|(state, _)| &induced.states[state].choices[0].steps);
        assert!(successors.map(|step| step.0).chain([0]).all(is_covered), "{context}");
    }
}

#[test]
fn optimal_strategies_for_probabilities_lift_to_optimal_ones() {
    check(700, 14, 'P');
}

#[test]
fn optimal_strategies_for_rewards_lift_to_optimal_ones() {
    check(500, 5, 'R');
}
