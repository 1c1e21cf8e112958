//! A lifted pair of strategies keeps its value, and if that is the game's, each is optimal against every opponent.

use std::collections::BTreeMap;

use fastrand::Rng;
use simmin::{Model, ModelBuilder, ModelType, ReadOptions, Reduction, Strategy};

use super::random::{COALITIONS, Game, TEMPLATES, fill, source};
use super::{agree, options_for, rewritten, value};
use crate::support::Folder;
use crate::support::random::seeds;

/// The game in which the `fixed` players keep to the strategy. It must have a choice wherever that can lead.
fn following(game: &Game, chosen: &BTreeMap<usize, usize>, fixed: impl Fn(usize) -> bool) -> Game {
    let mut rest = game.clone();
    let mut waiting = vec![0];
    let mut is_seen = vec![false; game.0.len()];
    while let Some(state) = waiting.pop() {
        let place = &mut rest.0[state];
        if !std::mem::replace(&mut is_seen[state], true) {
            if fixed(place.owner) {
                place.choices = vec![place.choices[chosen[&state]].clone()];
            }
            waiting.extend(place.choices.iter().flat_map(|(row, _)| row).map(|step| step.0));
        }
    }
    rest
}

/// A quotient in which the `fixed` players have only the choices that were picked.
fn keeping_to(small: &Model, picks: &[usize], fixed: &dyn Fn(usize) -> bool) -> Model {
    let mut builder = ModelBuilder::new(ModelType::Smg, picks.len());
    for (player, name) in ["one", "two", "three"].into_iter().enumerate() {
        builder.player(name, (0..picks.len()).filter(|&state| small.owner(state) == Some(player)));
    }
    builder.label("init", small.initial_states());
    for (name, states) in small.labels() {
        builder.label(name, states);
    }
    for (state, &pick) in picks.iter().enumerate() {
        let is_free = !fixed(small.owner(state).unwrap());
        for (position, row) in small.choices(state).enumerate().filter(|own| is_free || own.0 == pick) {
            let reward = small.choice_rewards("r", state).and_then(|mut rewards| rewards.nth(position));
            builder.choice(state, row).reward("r", reward.unwrap_or(0.0));
        }
        builder.state_reward("r", state, small.state_reward("r", state).unwrap_or(0.0));
    }
    builder.build().unwrap()
}

#[test]
fn both_sides_get_their_strategies_back() {
    let folder = Folder::new();
    let values: Vec<&str> = TEMPLATES[..14].iter().map(|own| own.1).filter(|own| own.contains("=?")).collect();
    let mut counts = [0; 3];
    for seed in seeds(300) {
        let mut random = Rng::with_seed(seed);
        let coalition = COALITIONS[random.usize(1..7)];
        let property = [fill(random.choice(&values).unwrap(), coalition, random.bool())];
        let mut options = options_for(&property);
        options.eliminate = random.bool();
        options.without =
            Reduction::ALL.iter().copied().filter(|&own| own != Reduction::Merging && random.u8(..5) == 0).collect();
        let reading = options.narrowed(&ReadOptions::default());
        let path = folder.path("in.prism");
        let from_source = seed % 8 == 0;
        let built = if from_source {
            folder.write("in.prism", source(&mut random, false));
            simmin::read(&path, &reading, &()).unwrap()
        } else {
            Game::new(&mut random, 6, false).model()
        };
        let quotient = simmin::minimise(&built, &options, &()).unwrap();
        let small = quotient.model();
        let picks: Vec<usize> =
            (0..small.size().states).map(|state| random.usize(..small.choices(state).count())).collect();
        let strategy: Strategy = picks.iter().copied().enumerate().collect();
        let (whole, lifted) = match from_source {
            true => simmin::lift_file(&path, &reading, &options, &strategy, &()).unwrap(),
            false => (built.clone(), simmin::lift(&built, &options, &strategy, &()).unwrap()),
        };
        let game = Game::of(&whole);
        let context = format!("seed {seed}: {property:?} with {lifted:?}");
        let chosen: BTreeMap<usize, usize> = lifted.choices().collect();
        let together = value(&following(&game, &chosen, |_| true).model(), &property[0]);
        let best = value(&whole, &property[0]);
        let is_optimal = agree(together, best);
        counts[usize::from(is_optimal)] += 1;

        let given_by =
            |fixed: &dyn Fn(usize) -> bool| value(&keeping_to(small, &picks, fixed), rewritten(&quotient)[0]);
        let given = given_by(&|_| true);
        let is_in = |player: usize| coalition.contains(&(player + 1).to_string());
        let are_best = [false, true].into_iter().all(|side| agree(given_by(&|player| is_in(player) == side), best));
        counts[2] += usize::from(are_best);
        // Where the graph decides the value, a side gets the choices that are sure of it.
        let is_settled = quotient.report().reductions.contains(&Reduction::Settling) && !property[0].contains('R');
        // Nor need a pair that is not optimal keep its value if the source was reduced while it was built.
        let is_kept = are_best || is_settled && !from_source;
        assert!(agree(given, together) || !is_kept, "{given} became {together}, of {best}, {context}");
        for is_member in [false, true].into_iter().filter(|_| is_optimal) {
            let fixed = |player: usize| is_in(player) == is_member;
            let assured = value(&following(&game, &chosen, fixed).model(), &property[0]);
            assert!(agree(assured, best), "one side is sure of {assured}, not {best}, {context}");
        }
    }
    assert!(counts[0] >= 5 && counts[1] >= 100 && counts[2] >= 100, "{counts:?}");
}
