//! The bounds of `check` hold the exact values.

use fastrand::Rng;
use num_traits::Zero;
use simmin::{Estimate, Verdict};

use super::checked;
use super::random::{COALITIONS, Game, Place, TEMPLATES, fill};
use crate::reference::game;
use crate::reference::rational::{Exact, Value, exactly};
use crate::support::random::seeds;

fn holds(Estimate { lower, upper, .. }: Estimate, value: &Value) -> bool {
    match value {
        None => lower == f64::INFINITY,
        Some(value) => upper - lower <= 1e-9 * lower && exactly(lower) <= *value && *value <= exactly(upper),
    }
}

#[test]
fn the_bounds_hold_the_value_for_every_coalition() {
    let mut contested = 0;
    for seed in seeds(240) {
        let mut random = Rng::with_seed(seed);
        let game = Game::new(&mut random, 4 + seed as usize % 3, false);
        let model = game.model();
        let template = TEMPLATES[seed as usize % TEMPLATES.len()].1;
        if template.contains("X (X") {
            assert!(matches!(checked(&model, &fill(template, "<<1>>", true)), Verdict::Missing(_)));
            continue;
        }
        let maximises = random.bool();
        let mut seen = Vec::new();
        for coalition in COALITIONS.into_iter().chain([""]) {
            let property = fill(template, coalition, maximises);
            let value = game::values(&model, &property).swap_remove(0);
            let verdict = checked(&model, &property);
            let is_right = match verdict {
                Verdict::Truth(truth) => value == Some(exactly(truth.into())),
                Verdict::Number(number) => holds(number, &value),
                _ => false,
            };
            assert!(is_right, "{property} is {value:?}, not {verdict:?}, in {game:?}");
            seen.extend((!seen.contains(&value)).then_some(value));
        }
        contested += usize::from(seen.len() > 2);
    }
    assert!(contested >= 10, "{contested}");
}

#[test]
fn a_forfeit_is_weighed_against_all_that_has_been_earned() {
    let mut positive = 0;
    for seed in seeds(100) {
        let mut random = Rng::with_seed(seed);
        let game = Game::new(&mut random, 6, true);
        let model = game.model();
        let goal: Vec<bool> = game.0.iter().map(|place| place.is_a).collect();
        let maximises = random.bool();
        let exact = Exact::of_game(&model, |state| (game.0[state].owner == 0) == maximises);
        let value = exact.forfeiting(0, &exactly(0.0), 6, &goal);
        positive += usize::from(!value.is_zero());
        let is_positive = checked(&model, r#"<<1>> R{"r"}>0 [ F0 "a" ]"#);
        assert!(!maximises || is_positive == Verdict::Truth(!value.is_zero()), "{is_positive:?} in {game:?}");
        let verdict = checked(&model, &fill(r##"# R{"r"}@=? [ F0 "a" ]"##, "<<1>>", maximises));
        assert!(matches!(verdict, Verdict::Number(number) if holds(number, &Some(value))), "{verdict:?} in {game:?}");
    }
    assert!(positive >= 20, "{positive}");
}

fn place(owner: usize, reward: f64, rows: &[&[(usize, f64)]]) -> Place {
    Place { owner, is_a: false, is_b: false, reward, choices: rows.iter().map(|row| (row.to_vec(), 0.0)).collect() }
}

/// With the goal and the trap after them.
fn ended(mut places: Vec<Place>) -> Game {
    let goal = places.len();
    places.extend([Place { is_a: true, ..place(0, 0.0, &[&[(goal, 1.0)]]) }, place(0, 0.0, &[&[(goal + 1, 1.0)]])]);
    Game(places)
}

/// Each round pays 1, and a further one is survived with 3/4. Three or four rounds are best, and give 27/16.
#[test]
fn a_gambler_stops_once_there_is_enough_to_lose() {
    let game = ended(vec![place(0, 1.0, &[&[(1, 1.0)], &[(0, 0.75), (2, 0.25)]])]);
    let verdict = checked(&game.model(), r#"<<1>> R{"r"}max=? [ F0 "a" ]"#);
    assert!(matches!(verdict, Verdict::Number(number) if holds(number, &Some(exactly(27.0 / 16.0)))), "{verdict:?}");
}

/// Collapsing it would give the first player the second's way out.
#[test]
fn the_states_of_an_end_component_keep_their_own_values() {
    let exit = |chance: f64| [(2, chance), (3, 1.0 - chance)];
    let game = ended(vec![place(0, 0.0, &[&[(1, 1.0)], &exit(0.25)]), place(1, 0.0, &[&[(0, 1.0)], &exit(0.75)])]);
    for (coalition, chance) in [("<<1>>", 0.25), ("<<1,2>>", 0.75), ("<<2>>", 0.25)] {
        let verdict = checked(&game.model(), &format!("{coalition} Pmax=? [ F \"a\" ]"));
        assert!(matches!(verdict, Verdict::Number(number) if holds(number, &Some(exactly(chance)))), "{verdict:?}");
    }
}

/// A fair walk, in which each side may also take a step that is biased against it. Sweeps alone would need millions.
#[test]
fn a_long_walk_is_solved_though_sweeps_crawl() {
    const LENGTH: usize = 2047;
    let step = |state: usize| {
        let [down, up] = [state.checked_sub(1).unwrap_or(LENGTH + 1), state + 1];
        let bias = if state.is_multiple_of(2) { 0.499 } else { 0.501 };
        place(state % 2, 0.0, &[&[(up, bias), (down, 1.0 - bias)], &[(up, 0.5), (down, 0.5)]])
    };
    let verdict = checked(&ended((0..LENGTH).map(step).collect()).model(), r#"<<1>> Pmax=? [ F "a" ]"#);
    let Verdict::Number(Estimate { lower, upper, .. }) = verdict else { panic!("{verdict:?}") };
    assert!(lower <= 1.0 / 2048.0 && 1.0 / 2048.0 <= upper && upper - lower < 1e-6 * lower, "{verdict:?}");
}
