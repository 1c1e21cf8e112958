//! Exact quotients of games, and what `verify` makes of them.

use fastrand::Rng;
use simmin::{MinimiseOptions, Model, ReadOptions, WriteOptions};

use super::random::{Game, properties};
use super::{options_for, rewritten};
use crate::reference::game;
use crate::reference::rational::Value;
use crate::support::Folder;
use crate::support::random::seeds;

fn values<'a>(model: &Model, properties: impl IntoIterator<Item = &'a str>) -> Vec<Value> {
    let initial = model.initial_states().next().unwrap();
    properties.into_iter().map(|property| game::values(model, property).swap_remove(initial)).collect()
}

fn overwriting() -> WriteOptions {
    let mut writing = WriteOptions::default();
    writing.force = true;
    writing
}

fn is_verified(folder: &Folder, options: &MinimiseOptions) -> bool {
    let [input, output, certificate] = ["in.tra", "out.tra", "out.cert"].map(|name| folder.path(name));
    simmin::verify(input, output, certificate, &ReadOptions::default(), options, &()).unwrap().failure.is_none()
}

/// The certificate is then held against games that differ in one owner or one choice. Whatever it is accepted for must
/// have the quotient's values.
#[test]
fn a_certificate_holds_for_its_game_and_for_none_with_other_values() {
    let folder = Folder::new();
    let (mut alternated, mut refused) = (0, 0);
    for seed in seeds(250) {
        let mut random = Rng::with_seed(seed);
        let game = Game::new(&mut random, 6, false);
        let form = random.choice(["reach", "deadline", "reward until", "reward over", "window", "nested"]).unwrap();
        // Without properties, the states that cannot be reached are dropped, and a filter would miss them.
        let is_told = seed % 10 != 0;
        let asked =
            properties(&mut random, form, |forms| forms.contains(&form) && (is_told || !forms.contains(&"all states")));
        let mut options = if is_told { options_for(&asked) } else { MinimiseOptions::default() };
        options.certify = true;
        options.eliminate = true;
        options.fixed_bounds = random.bool();
        game.model().write(folder.path("in.tra"), &overwriting(), &()).unwrap();
        let model = simmin::read(folder.path("in.tra"), &options.narrowed(&ReadOptions::default()), &()).unwrap();
        let quotient =
            simmin::minimise(&model, &options, &()).unwrap_or_else(|error| panic!("{error}: {asked:?} {game:?}"));
        let mut writing = overwriting();
        writing.certificate = Some(folder.path("out.cert"));
        quotient.write(folder.path("out.tra"), &writing, &()).unwrap();
        assert!(is_verified(&folder, &options), "{asked:?} in {game:?}");
        let asked = || asked.iter().map(String::as_str);
        let small = match quotient.properties() {
            Some(_) => values(quotient.model(), rewritten(&quotient)),
            None => values(quotient.model(), asked()),
        };
        assert_eq!(small, values(&game.model(), asked()), "seed {seed}: {game:?}");
        let certificate = folder.read("out.cert");
        alternated += usize::from(certificate.contains("alternate"));
        for _ in 0..3 {
            let mut other = game.clone();
            let place = &mut other.0[random.usize(..4)];
            match random.u8(..4) {
                0 => place.choices.reverse(),
                _ => place.owner = (place.owner + random.usize(1..3)) % 3,
            }
            other.model().write(folder.path("in.tra"), &overwriting(), &()).unwrap();
            match is_verified(&folder, &options) {
                true => assert_eq!(small, values(&other.model(), asked()), "{game:?} and {other:?}"),
                false => refused += 1,
            }
        }
    }
    assert!(alternated >= 12 && refused >= 40, "{alternated} and {refused}");
}

/// The second player's first choice is the better for the goal, so an MDP would drop the other.
#[test]
fn the_steps_for_one_scheduler_are_refused() {
    let folder = Folder::with(&[
        ("in.tra", "3:2 4 6\n0:1 0 1 0.5\n0:1 0 2 0.5\n0:1 1 1 0.25\n0:1 1 2 0.75\n1:0 0 1 1\n2:0 0 2 1\n"),
        ("in.lab", "0=\"init\" 1=\"a\"\n0: 0\n1: 1\n"),
        ("in.props", "<<1>> Pmax=? [ F \"a\" ]"),
    ]);
    let run = folder.run("in.tra out.tra --props in.props --certificate out.cert").succeeds();
    assert!(run.stderr.contains("PRISM-games reads no fractions") && folder.read("out.tra").contains("1/4"));
    folder.run("verify in.tra out.tra --certificate out.cert --props in.props").succeeds();
    for (step, cause) in [
        ("drop\n: 1\n", "simulation alternates"),
        ("alternate\n: 1\n", "dropped without a match"),
        ("alternate\n= 1/4 1/2\n: 1\n: 1 0 1 1 0 2 1 0 2 2 1\n", "dropped without a match"),
        ("alternate\n= 1/4 1/2\n: 1\n: 0 1 1 1 0 1 2 0 2 2 1\n", "not shown to be above"),
        ("alternate\n= 1/2\n: 1\n: 0 1 1 1 0 2 2 0\n", "do not add up"),
        ("eliminate\n:\n", "(eliminate) fails"),
        ("collapse\n: 0 1 2\n: 0 0 0\n: 0 0 0\n", "(collapse) fails"),
    ] {
        folder.write("out.cert", format!("simmin certificate 1\naim\ndecide\n: 0 2\n: 0 0 1\n{step}end\n"));
        let run = folder.run("verify in.tra out.tra --certificate out.cert --props in.props");
        assert!(run.code == Some(1) && (run.stdout.clone() + &run.stderr).contains(cause), "{step}: {}", run.stdout);
    }
}
