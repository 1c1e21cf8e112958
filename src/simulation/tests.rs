//! The default algorithm against the paper's basic one. Shifts and thresholds are tiny in these tests, so that models
//! of a hundred states use many engines, shared questions, the index and every other short cut.

use fastrand::Rng;

use super::*;
use crate::model::{Model, ModelBuilder, ModelType, State};
use crate::relation::Relation;

const KINDS: [ModelType; 4] = [ModelType::Dtmc, ModelType::Ctmc, ModelType::Mdp, ModelType::Ctmdp];

/// Near-copies of a small model, so that many pairs hold, and many others fail only far ahead.
fn model(seed: u64, kind: ModelType, may_miss_mass: bool) -> Model {
    let mut random = Rng::with_seed(seed);
    let size = random.usize(3..14);
    let copies = random.usize(2..10);
    let has_cycles = random.u8(..3) > 0;
    let has_ends = random.bool();
    let misses_mass = may_miss_mass && !kind.has_rates() && random.u8(..3) == 0;
    let oddity = random.u8(4..40);
    let mut builder = ModelBuilder::new(kind, size * copies);
    builder.label("init", [0]).label("a", (0..size * copies).filter(|state| state % size % 5 == 4));
    for state in 0..size * copies {
        let is_odd = random.u8(..oddity) == 0;
        let mut own = Rng::with_seed(seed * 1000 + if is_odd { size + state } else { state % size } as u64);
        if has_ends && own.u8(..6) == 0 {
            continue;
        }
        for _ in 0..if kind.is_chain() { 1 } else { own.u8(1..4) } {
            let parts = own.choice([1, 1, 2, 2, 3]).unwrap();
            let rate = if kind.has_rates() { f64::from(own.u8(1..3) + u8::from(random.u8(..4) == 0)) } else { 1.0 };
            let kept = parts - usize::from(misses_mass && parts > 1 && own.u8(..4) == 0);
            let first = if has_cycles { 0 } else { (state % size + 1).min(size - 1) };
            let steps =
                (0..kept).map(|_| (own.usize(first..size) + size * random.usize(..copies), rate / parts as f64));
            builder.choice(state, steps.collect::<Vec<_>>());
        }
    }
    builder.build().unwrap()
}

fn pools() -> [rayon::ThreadPool; 2] {
    [1, 3].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap())
}

#[test]
fn rows_and_single_pairs_are_those_of_the_basic_algorithm() {
    let pools = pools();
    let mut related = 0;
    for (seed, kind) in (0..320).zip(KINDS.into_iter().cycle()) {
        let coarser = if kind.is_chain() { Relation::Weak } else { Relation::Probabilistic };
        let relation = if seed % 8 < 4 { Relation::Strong } else { coarser };
        let model = model(seed, kind, relation != Relation::Weak);
        let count = model.size().states;
        let options = SimulationOptions { relation, ..SimulationOptions::default() };
        let basic = preorder(&model, &SimulationOptions { algorithm: Algorithm::Basic, ..options.clone() }, &());
        let basic = basic.unwrap();
        related += basic.hasse_edges().len();
        for pool in &pools {
            let whole = pool.install(|| preorder(&model, &options, &())).unwrap();
            assert!((0..count).all(|state| whole.simulators(state) == basic.simulators(state)), "seed {seed}");
            assert_eq!(whole.classes(), basic.classes(), "seed {seed}");
        }
        // Copies of one state make the longest questions, and without the filter several engines share them.
        let mut random = Rng::with_seed(seed);
        for algorithm in [Algorithm::Filtered, Algorithm::Incremental].repeat(6) {
            let options = SimulationOptions { algorithm, ..options.clone() };
            let mut pair = [random.usize(..count); 2];
            pair[1] = random.choice(basic.simulators(pair[0])).unwrap();
            random.shuffle(&mut pair);
            let answer = pools[1].install(|| simulates(&model, pair[0], pair[1], &options, &())).unwrap();
            assert_eq!(answer, basic.holds(pair[0], pair[1]), "seed {seed}, {pair:?}, {algorithm:?}");
        }
    }
    assert!(related > 2000, "{related}");
}

#[test]
fn any_budget_ends_at_the_same_place_for_any_number_of_threads() {
    let pools = pools();
    let mut outcomes = [0; 2];
    for seed in 0..150 {
        let model = model(seed, ModelType::Mdp, false);
        let options = SimulationOptions { max_pairs: Some(4 << (seed % 12)), ..SimulationOptions::default() };
        let query = query::Query::new(&model, &options, &()).unwrap();
        let automaton = Automaton::exact(query.system(), false);
        let roots: Vec<State> = query.system().sparse.states().collect();
        let run = || {
            let mut budget = Budget::new(options.max_pairs);
            let found = little_brothers(&automaton, &roots, None, &mut budget, &());
            let pairs = preorder(&model, &options, &()).ok().map(|whole| whole.pair_count());
            (found.is_complete, found.choices, budget.steps(), pairs)
        };
        let [one, many] = pools.each_ref().map(|pool| pool.install(run));
        assert_eq!(one, many, "seed {seed}");
        outcomes[usize::from(one.0)] += 1;
    }
    assert!(outcomes.iter().all(|&count| count > 20), "{outcomes:?}");
}

#[test]
fn the_little_brothers_are_those_of_the_basic_algorithm() {
    let mut dropped = 0;
    for seed in 0..150 {
        let model = model(seed, KINDS[2 + seed as usize % 2], true);
        let options = SimulationOptions::default();
        let query = query::Query::new(&model, &options, &()).unwrap();
        let automaton = Automaton::exact(query.system(), model.kind.has_rates());
        let sparse = query.system().sparse;
        let mut strong = strong::Strong::new(&automaton);
        let order = basic::basic(strong.clone(), query.system().observations).unwrap();
        let roots: Vec<State> = sparse.states().collect();
        let found = little_brothers(&automaton, &roots, None, &mut Budget::new(None), &());
        dropped += found.choices.count_ones();
        for state in sparse.states() {
            let kept = || sparse.choices(state).filter(|choice| !found.choices[choice.index()]);
            for choice in sparse.choices(state) {
                let has_big_brother = kept().any(|sibling| {
                    let mut claim = strong::Match::new(choice, sibling.0..sibling.0 + 1);
                    !condition::Condition::fails(&mut strong, &mut claim, |pair| order.contains(pair))
                });
                assert_eq!(found.choices[choice.index()], has_big_brother, "seed {seed}");
            }
        }
    }
    assert!(dropped > 300, "{dropped}");
}
