//! Markov automata and interval models keep their values.

use fastrand::Rng;
use simmin::{MinimiseOptions, Model, ReadOptions, Relation};

use crate::reference::open::{Aims, Open};
use crate::support::random::{self, Shape, seeds};
use crate::support::{Folder, assert_contains};

/// A random MDP or DTMC as a source. `command` spells one choice of a state, or leaves it out.
fn source(
    keyword: &str,
    seed: u64,
    mut command: impl FnMut(usize, usize, &[(usize, f64)]) -> Option<String>,
) -> String {
    let shape = Shape { has_rewards: true, states: 10, ..Shape::of(if keyword == "dtmc" { "DTMC" } else { "MDP" }) };
    let plain = if seed.is_multiple_of(2) { random::model(seed, shape) } else { random::with_two_ends(seed, shape) };
    let (mut commands, mut rewards) = (String::new(), String::new());
    for (index, state) in plain.states.iter().enumerate() {
        rewards += &format!("s={index} : {};\n", state.rewards[0]);
        for (position, choice) in state.choices.iter().enumerate() {
            let Some(text) = command(index, position, &choice.steps) else { continue };
            commands += &format!("{text};\n");
            if text.starts_with("[c") {
                rewards += &format!("[c{position}] s={index} : {};\n", choice.rewards[0]);
            }
        }
    }
    let label = |name: &str| {
        let members = plain.states.iter().enumerate().filter(|(_, state)| state.has(name));
        format!("label \"{name}\" = false{};\n", members.map(|(index, _)| format!(" | s={index}")).collect::<String>())
    };
    format!(
        "{keyword} module m s : [0..99];\n{commands} endmodule\n{}{} rewards \"r\" {rewards} endrewards",
        label("a"),
        label("b")
    )
}

fn branches(steps: &[(usize, f64)], weight: impl Fn(f64) -> String) -> String {
    steps.iter().map(|&(target, value)| format!("{} : (s'={target})", weight(value))).collect::<Vec<_>>().join(" + ")
}

/// No cycle takes no time: a state chooses only among steps that go on.
fn markov_automaton(seed: u64) -> String {
    let mut random = Rng::with_seed(seed);
    let chooses: Vec<bool> = (0..99).map(|_| random.u8(..4) > 0).collect();
    source("ma", seed, |state, position, steps| {
        let rate = random.choice([1.0, 1.0, 3.0]).unwrap();
        if chooses[state] && steps.iter().all(|step| step.0 > state) {
            Some(format!("[c{position}] s={state} -> {}", branches(steps, |value| value.to_string())))
        } else {
            (position == 0).then(|| format!("<> s={state} -> {}", branches(steps, |value| (value * rate).to_string())))
        }
    })
}

fn interval_model(keyword: &str, seed: u64, may_vanish: bool) -> String {
    let mut random = Rng::with_seed(seed);
    source(keyword, seed, |state, position, steps| {
        let (below, above) = (
            random.choice([0.5, 0.5, 1.0, 0.5 * f64::from(!may_vanish)]).unwrap(),
            random.choice([0.0, 0.1, 0.1, 1.0]).unwrap(),
        );
        let action = if keyword == "mdp" { format!("c{position}") } else { String::new() };
        Some(format!(
            "[{action}] s={state} -> {}",
            branches(steps, |value| format!("[{},{}]", value * below, 1f64.min(value + above)))
        ))
    })
}

/// The value of a property of one of the forms below. Its labels are the words in quotes.
fn value(model: &Model, property: &str, aims: Aims) -> f64 {
    let property = property.lines().last().unwrap();
    let (operator, path) = property.split_once('[').unwrap();
    let states = |(index, name): (usize, &str)| {
        let members: Vec<usize> = model.labels().find(|label| label.0 == name).unwrap().1.collect();
        let is_negated = index == 0 && path.contains('!');
        (0..model.size().states).map(|state| members.contains(&state) != is_negated).collect()
    };
    let sets: Vec<Vec<bool>> = path.split('"').skip(1).step_by(2).enumerate().map(states).collect();
    let (allowed, goal) =
        (if sets.len() == 2 { sets[0].clone() } else { vec![true; sets[0].len()] }, sets.last().unwrap());
    let mut open = Open::new(model, operator.split('"').nth(1).unwrap_or("time"), aims);
    let values = match &operator[..1] {
        "P" if path.contains("<=") => {
            open.until_soon(&allowed, goal, 6, (model.model_type() == simmin::ModelType::Ma).then_some(0.25))
        }
        "P" => open.until(&allowed, goal),
        "S" => open.share_of_time(goal, 0.05),
        _ => open.reward(goal),
    };
    values[model.initial_states().next().unwrap()]
}

/// Minimises for the property, or in some runs for everything. Says whether the model shrank.
fn keeps_value(text: &str, property: &str, aims: Aims, seed: u64) -> bool {
    let folder = Folder::with(&[("in.prism", text)]);
    let read = |reading: &ReadOptions| {
        simmin::read(folder.path("in.prism"), reading, &()).unwrap_or_else(|error| panic!("{error}\n{text}"))
    };
    let (mut options, mut reading) = (MinimiseOptions::default(), ReadOptions::default());
    if !seed.is_multiple_of(5) {
        options.properties.add_text(property).unwrap();
    }
    options.eliminate = seed % 5 > 1;
    options.relation = seed.is_multiple_of(7).then_some(Relation::Bisimulation);
    options.narrow(&mut reading);
    let (whole, quotient) = (read(&ReadOptions::default()), simmin::minimise(&read(&reading), &options, &()).unwrap());
    let (want, got) =
        (value(&whole, property, aims), value(quotient.model(), quotient.properties().unwrap_or(property), aims));
    assert!(
        want == got || (want - got).abs() <= 1e-6 * (1.0 + want.min(got)),
        "seed {seed}, {property}, {aims:?}: {want} became {got}\n{text}"
    );
    quotient.model().size().choices < whole.size().choices
}

fn word(maximises: bool) -> &'static str {
    if maximises { "max" } else { "min" }
}

#[test]
fn markov_automata_keep_their_values() {
    let forms = [
        "P@=? [ F \"a\" ]",
        "P@=? [ !\"b\" U<=1.5 \"a\" ]",
        "P@=? [ F<=1.5 \"a\" ]",
        "T@=? [ F \"a\" ]",
        "R{\"r\"}@=? [ F \"a\" ]",
        "S@=? [ \"a\" ]",
    ];
    let check = |&seed: &u64| {
        let mut random = Rng::with_seed(!seed);
        let aims = Aims { scheduler: random.bool(), nature: false };
        keeps_value(
            &markov_automaton(seed),
            &random.choice(forms).unwrap().replace('@', word(aims.scheduler)),
            aims,
            seed,
        )
    };
    assert!(seeds(2500).filter(check).count() > 1000);
}

#[test]
fn interval_models_keep_their_robust_and_cooperative_values() {
    let forms = ["P@=? [ !\"b\" U \"a\" ]", "P@=? [ F<=6 \"a\" ]", "R{\"r\"}@=? [ F \"a\" ]"];
    let check = |&seed: &u64| {
        let mut random = Rng::with_seed(!seed);
        let (is_chain, form, nature) = (random.bool(), random.choice(forms).unwrap(), random.bool());
        let aims = Aims { scheduler: if is_chain { nature } else { random.bool() }, nature };
        let directions = format!("{}{}", if is_chain { "" } else { word(aims.scheduler) }, word(nature));
        let text = interval_model(if is_chain { "dtmc" } else { "mdp" }, seed, form.starts_with('P'));
        keeps_value(&text, &form.replace('@', &directions), aims, seed)
    };
    assert!(seeds(2000).filter(check).count() > 600);
}

/// States 1 and 2 are written differently and allow the same distributions. State 3 allows more.
#[test]
fn intervals_are_compared_once_they_are_tight() {
    let source = "dtmc module m s : [0..6];
        [] s=0 -> [0.2,0.4] : (s'=1) + [0.2,0.4] : (s'=2) + [0.2,0.4] : (s'=3);
        [] s=1 -> [0.4,0.6] : (s'=4) + [0.1,0.9] : (s'=5);
        [] s=2 -> [0.1,0.9] : (s'=4) + [0.3,0.3] : (s'=5) + [0.1,0.3] : (s'=6);
        [] s=3 -> [0.4,0.7] : (s'=4) + [0.1,0.9] : (s'=5);
        [] s>3 -> true; endmodule label \"a\" = s=4;";
    let folder = Folder::with(&[("in.pm", source)]);
    folder.run("in.pm out.tra --map map.txt").succeeds();
    assert_contains(&folder.read("map.txt"), &["1 1 (s=1)\n2 1 (s=2)\n3 2 (s=3)\n"]);
    assert_contains(&folder.read("out.tra"), &["1 3 [0.4,0.6]\n1 4 [0.4,0.6]\n"]);
    folder.run("in.pm out.tra --relation strong").fails_with(&["not defined on interval models"]);
    folder.run("preorder in.pm").fails_with(&["not supported for interval models"]);
}

#[test]
fn intervals_multiply_when_commands_synchronise_also_after_a_deadlock() {
    let source = "mdp module m s : [0..3];
        [] s=0 -> [0.5,0.5] : (s'=1) + [0.5,0.5] : (s'=2);
        [go] s=2 -> [0.25,0.5] : (s'=3) + [0.5,0.75] : (s'=1); endmodule
        module n t : bool; [go] true -> 0.5 : (t'=true) + 0.5 : true; endmodule";
    let folder = Folder::with(&[("in.nm", source)]);
    folder.run("convert in.nm out.tra").succeeds();
    assert_contains(
        &folder.read("out.tra"),
        &["\n1 0 1 [1,1]\n", "\n3 0 2 [0.25,0.375] go\n", "\n3 0 4 [0.125,0.25] go\n"],
    );
}

/// Both choices lead to the goal, after waits of different lengths.
#[test]
fn a_deadline_lets_the_slower_or_the_faster_choice_go() {
    let source = "ma module m s : [0..3]; [] s=0 -> (s'=1); [] s=0 -> (s'=2); <> s=1 -> 3 : (s'=3); <> s=2 -> 7 : (s'=3); <> s=3 -> true; endmodule label \"a\" = s=3;";
    let folder = Folder::with(&[("in.ma", source)]);
    for (direction, rate) in [("max", "!7"), ("min", "!3")] {
        let summary =
            folder.run(&format!("in.ma out.drn --json --property 'P{direction}=? [ F<=1 \"a\" ]'")).succeeds().json();
        assert_eq!((&summary["after"]["states"], &summary["directed"]), (&3.into(), &true.into()));
        assert_contains(&folder.read("out.drn"), &[rate]);
    }
    assert_eq!(folder.run("in.ma all.drn --json").succeeds().json()["after"]["states"], 4);
    folder.run("compare in.ma in.ma").fails_with(&["not supported for Markov automata"]);
}
