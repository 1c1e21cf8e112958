//! Lifting: an optimal strategy of the quotient becomes an optimal one of the model.

use fastrand::Rng;
use simmin::{MinimiseOptions, Relation, Selection, Strategy};

use crate::reference::checker::Checker;
use crate::reference::formula::{Formula, parse_file};
use crate::support::plain::Plain;
use crate::support::random::{self, Shape, seeds};
use crate::support::random_property::Generator;
use crate::support::{Folder, assert_contains};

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

/// State 0 waits or goes to 1, which may go back or toss a coin. Heads lead to 2, which waits or goes to the goal 3.
fn detour() -> Folder {
    Folder::with(&[
        (
            "in.tra",
            "6 8 10\n0 0 0 1 wait\n0 1 1 1 go\n1 0 0 1 back\n1 1 2 0.25 toss\n1 1 4 0.75 toss\n1 2 2 0.5 toss\n1 2 4 0.5 toss\n\
             2 0 2 1 wait\n2 1 3 1\n5 0 0 1\n",
        ),
        ("in.lab", "0=\"init\" 1=\"goal\" 2=\"heads\"\n0: 0\n2: 2\n3: 1\n"),
        ("in.sta", "(n)\n0:(10)\n1:(11)\n2:(12)\n3:(13)\n4:(14)\n5:(15)\n"),
        ("in.srew", "6 1\n1 7\n"),
        ("small.txt", "0=0\n"),
    ])
}

const BEST: &str = "--property 'Pmax=? [ F \"goal\" ]'";

#[test]
fn the_command_writes_indices_actions_or_the_induced_chain() {
    let folder = detour();
    assert_contains(&folder.run(&format!("lift in.tra small.txt out.txt {BEST}")).succeeds().stdout, &["3 states"]);
    assert_eq!(folder.read("out.txt"), "0=1\n1=2\n2=1\n");
    folder.run(&format!("lift in.tra small.txt out.txt {BEST} --show actions")).succeeds();
    assert_eq!(folder.read("out.txt"), "(n=10)=go\n(n=11)=toss#2\n(n=12)=#1\n");
    folder.run(&format!("lift in.tra small.txt out.tra {BEST}")).succeeds();
    assert_eq!(folder.read("out.tra"), "5 6\n0 1 1\n1 2 0.5\n1 4 0.5\n2 3 1\n3 3 1\n4 4 1\n");
    let chain = Plain::read(&folder.path("out"));
    assert!(chain.states[2].has("heads") && chain.states[4].has("deadlock") && chain.states[1].rewards == [7.0]);
}

#[test]
fn what_cannot_be_lifted_is_an_error_that_says_why() {
    let folder = detour();
    for (strategy, flags, parts) in [
        ("0=0\n\n9=0\n", BEST, &["small.txt:3", "does not fit the quotient", "no state 9"][..]),
        ("0=1\n", BEST, &["small.txt:1", "state 0 has 1 choice"]),
        ("(10)=go\n", BEST, &["small.txt:1", "type=indices"]),
        ("0=-1\n", BEST, &["small.txt:1"]),
        ("", &format!("{BEST} --relation bisimulation"), &["state 0 is reached and is given no choice"]),
        ("0=0\n0=1\n", &format!("{BEST} --relation bisimulation"), &["small.txt:2", "two choices"]),
        ("", "--property 'Pmax=? [ F<=4 \"goal\" ]'", &["needs memory"]),
        ("", "--property 'Pmax=? [ (F \"goal\") & (F \"heads\") ]'", &["may need memory"]),
        ("", &format!("{BEST} {BEST}"), &["2 were given"]),
        ("", "", &["0 were given"]),
    ] {
        folder.write("small.txt", strategy);
        folder.run(&format!("lift in.tra small.txt out.txt {flags}")).fails_with(parts);
        assert!(!folder.path("out.txt").exists());
    }
    folder.run(&format!("lift in.tra small.txt small.txt {BEST}")).fails_with(&["would overwrite"]);
    folder.write("chain.tra", "1 1\n0 0 1\n");
    folder.run("lift chain.tra small.txt out.txt --property 'P=? [ F true ]'").fails_with(&["DTMC has no choices"]);
}
