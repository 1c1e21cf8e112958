//! Reducing while building: the values against the interpreter's whole model, and what each reduction leaves out.

use std::collections::BTreeMap;

use simmin::{Extent, MinimiseOptions, Model, ReadOptions, Relation};

use super::random::{FLAWS, any_program, copies, sequence};
use crate::minimise::lift::{has_result, optimal_strategy};
use crate::reference::checker::Checker;
use crate::reference::formula::parse_file;
use crate::reference::program::Program;
use crate::support::plain::Plain;
use crate::support::random::seeds;
use crate::support::random_property::Generator;
use crate::support::{Folder, assert_contains};

fn build(folder: &Folder, options: &MinimiseOptions, extent: Extent) -> Model {
    let mut reading = ReadOptions::default();
    options.narrow(&mut reading);
    if extent != Extent::Reduced {
        reading.building.extent = extent;
    }
    simmin::read(folder.path("in.prism"), &reading, &())
        .unwrap_or_else(|error| panic!("{error}\n{}", folder.read("in.prism")))
}

/// For some forms, the checker tries every scheduler.
fn is_within_reach(model: &Plain, properties: &str) -> bool {
    let schedulers: f64 = model.states.iter().map(|state| state.choices.len() as f64).product();
    let tries_all = ["R{", "Rm", "G F", "F G", "G (F", "F (G"].iter().any(|form| properties.contains(form));
    !tries_all || schedulers * (model.states.len() as f64).powi(3) < 3e6
}

/// Returns how often each reduction applied.
fn check(count: u64, make: impl Fn(u64) -> Program) -> BTreeMap<String, u32> {
    let (folder, mut applied) = (Folder::new(), BTreeMap::new());
    for seed in seeds(count) {
        let program = make(seed);
        let Some(whole) = program.interpret(if program.kind() == "MDP" { 150 } else { 90 }) else { continue };
        folder.write("in.prism", program.text());
        let mut generator = Generator { random: fastrand::Rng::with_seed(!seed), model: &whole };
        let (goal, other, way) = (
            generator.atom(),
            generator.atom(),
            if whole.is_chain() { "" } else { ["min", "max"][seed as usize / 9 % 2] },
        );
        let properties = match generator.random.u8(..6) {
            0 => format!("P{way}=? [ {other} U {goal} ]"),
            1 => format!("R{{\"r\"}}{way}=? [ F {goal} ];\nR{{\"s\"}}{way}=? [ F {other} ]"),
            2 => format!("R{{\"s\"}}{way}=? [ F {goal} ]"),
            3 => format!("{};\n{}", generator.property(&goal), generator.property(&goal)),
            _ => generator.property(&goal),
        };
        let mut options = MinimiseOptions::default();
        options.properties.add_text(&properties).unwrap();
        options.eliminate = seed % 7 != 0;
        let reduced = build(&folder, &options, Extent::Reduced);
        let (quotient, after) = folder.minimise(&reduced, &options).unwrap();
        let rewritten = quotient.properties().unwrap();
        // Where the whole model is beyond the checker, its quotient stands in for it.
        let (before, asked) = if is_within_reach(&whole, &properties) {
            (whole, properties.clone())
        } else {
            let (quotient, plain) = folder.minimise(&build(&folder, &options, Extent::Whole), &options).unwrap();
            (plain, quotient.properties().unwrap().to_owned())
        };
        if !is_within_reach(&before, &properties) || !is_within_reach(&after, &properties) {
            continue;
        }
        for (original, rewrite) in parse_file(&asked).iter().zip(&parse_file(rewritten)) {
            let (want, got) = (Checker(&before).result(original), Checker(&after).result(rewrite));
            let is_close = want
                .iter()
                .zip(got)
                .all(|(&want, got)| want == got || (want - got).abs() <= 1e-6 * (1.0 + want.abs().min(got.abs())));
            assert!(
                is_close,
                "seed {seed}: {want:?} became {got:?}\n{properties}\n{:?}\n{}",
                reduced.building(),
                program.text()
            );
        }
        reduced
            .building()
            .unwrap()
            .reductions
            .iter()
            .for_each(|reduction| *applied.entry(reduction.clone()).or_default() += 1);
    }
    applied
}

#[track_caller]
fn assert_often(applied: &BTreeMap<String, u32>, reductions: &[&str]) {
    assert!(
        reductions.iter().all(|reduction| applied.get(*reduction).is_some_and(|&count| count >= 15)),
        "{applied:?}"
    );
}

#[test]
fn any_program_keeps_its_values() {
    assert_often(&check(900, any_program), &["settled_states", "dropped_variables", "dead_variables"]);
}

#[test]
fn sequences_keep_their_values() {
    assert_often(&check(1200, sequence), &["settled_states", "dropped_variables", "dead_variables", "sure_steps"]);
}

#[test]
fn copies_keep_their_values_with_a_flaw_or_without() {
    let make = |seed: u64| copies(seed, (seed % 2 == 1).then_some(FLAWS[seed as usize / 2 % FLAWS.len()]));
    assert_often(&check(900, make), &["settled_states", "dropped_variables", "sure_steps", "symmetry"]);
}

/// Bisimulation has one result, so a reduction that merged too much, or too little, would show in its size.
#[test]
fn without_properties_the_quotient_is_that_of_the_whole_model() {
    let (folder, mut options, mut symmetric) = (Folder::new(), MinimiseOptions::default(), 0);
    options.relation = Some(Relation::Bisimulation);
    for seed in seeds(900) {
        let flaw = (seed % 4 == 1).then_some(FLAWS[seed as usize / 4 % FLAWS.len()]);
        let program = if seed % 2 == 0 { any_program(seed) } else { copies(seed, flaw) };
        if program.initial.is_some() && program.interpret(2000).is_none() {
            continue;
        }
        folder.write("in.prism", program.text());
        let [reduced, whole] = [Extent::Reduced, Extent::Whole].map(|extent| build(&folder, &options, extent));
        let [small, expected] =
            [&reduced, &whole].map(|model| simmin::minimise(model, &options, &()).unwrap().model().size());
        assert_eq!(small, expected, "seed {seed}: {:?}\n{}", reduced.building(), program.text());
        let building = reduced.building().unwrap();
        let is_whole_group =
            building.reductions.contains(&"symmetry".into()) && !building.notes.concat().contains("cannot be swapped");
        assert!(seed % 4 != 3 || is_whole_group, "seed {seed}: {building:?}\n{}", program.text());
        symmetric += u32::from(is_whole_group);
    }
    assert!(symmetric >= 200, "{symmetric}");
}

#[test]
fn optimal_strategies_are_carried_to_the_whole_model() {
    let (folder, mut carried) = (Folder::new(), BTreeMap::new());
    for seed in seeds(450).map(|count| 9 * (count / 3) + [2, 5, 8][count as usize % 3]) {
        let program = [any_program, sequence, |seed| copies(seed, None)][seed as usize / 9 % 3](seed);
        let Some(whole) = program.interpret(60).filter(|whole| whole.initial().len() == 1) else { continue };
        let mut generator = Generator { random: fastrand::Rng::with_seed(!seed), model: &whole };
        let text = generator.unbounded_objective();
        if !is_within_reach(&whole, &text) {
            continue;
        }
        folder.write("in.prism", program.text());
        let (mut options, mut reading) = (MinimiseOptions::default(), ReadOptions::default());
        options.properties.add_text(&text).unwrap();
        options.eliminate = seed % 4 > 0;
        options.narrow(&mut reading);
        let reduced = build(&folder, &options, Extent::Reduced);
        let (quotient, small) = folder.minimise(&reduced, &options).unwrap();
        let strategy = optimal_strategy(&small, &parse_file(quotient.properties().unwrap())[0], &mut generator.random);
        let (model, lifted) = simmin::lift_file(folder.path("in.prism"), &reading, &options, &strategy, &()).unwrap();

        let chain = lifted.induced_chain(&model).unwrap();
        let mut writing = simmin::WriteOptions::default();
        (writing.force, writing.headings) = (true, true);
        chain.write(folder.path("chain.tra"), &writing, &()).unwrap();
        let mut induced = Plain::read(&folder.path("chain"));
        induced.kind = "MDP".into();
        let property = &parse_file(&text)[0];
        assert!(
            has_result(&induced, property, Checker(&whole).result(property)),
            "seed {seed}: {text}\n{}",
            program.text()
        );
        reduced
            .building()
            .unwrap()
            .reductions
            .iter()
            .for_each(|reduction| *carried.entry(reduction.clone()).or_default() += 1);
    }
    assert_often(&carried, &["settled_states", "dropped_variables", "symmetry", "sure_steps"]);
}

/// Copies of a counter that each go up to 3, and whatever else.
fn counters(count: usize, rest: &str) -> Folder {
    let copies: String =
        (2..=count).map(|copy| format!("module m{copy} = m1 [x1=x{copy}, up1=up{copy}] endmodule\n")).collect();
    Folder::with(&[(
        "in.nm",
        &format!(
            "mdp\nmodule m1 x1 : [0..3];\n[up1] x1<3 -> 0.5 : (x1'=x1+1) + 0.5 : (x1'=0);\n[up1] x1=3 -> true; endmodule\n{copies}{rest}"
        ),
    )])
}

#[track_caller]
fn built(folder: &Folder, flags: &str) -> (u64, String) {
    let summary = folder.run(&format!("in.nm out.tra --force --json {flags}")).succeeds().json();
    assert_eq!(summary["before"].is_null(), summary["built"]["reductions"] != serde_json::json!([]));
    (summary["built"]["states"].as_u64().unwrap(), summary["built"]["notes"].to_string())
}

#[test]
fn symmetry_is_found_or_its_flaw_is_named() {
    const AGREE: &str = "label \"same\" = x1=x2 & x2=x3 & x3=x4;\n";
    let server = |last: &str| {
        format!(
            "{AGREE}module s b : bool; [up1] true -> (b'=!b); [up2] true -> (b'=!b); [up3] true -> (b'=!b);\n[up4] true -> (b'={last}); endmodule label \"b\" = b;"
        )
    };
    for (rest, flags, states, note) in [
        (AGREE, "", 35, "Symmetry among m1, m2, m3, m4."),
        (AGREE, "--build-all", 256, "[]"),
        (AGREE, "--map map.txt", 256, "[]"),
        (AGREE, "--property 'filter(max, Pmax=? [ F \"same\" ], x1+x2+x3+x4=2)'", 256, "[]"),
        (AGREE, "--actions keep", 256, "the action up1 is preserved"),
        (AGREE, "--keep-vars x2", 80, "the preserved variable x2 tells them apart"),
        (AGREE, "--property 'Pmax=? [ X x1=3 & \"same\" | x1=1 ]'", 80, "Symmetry among m2, m3, m4."),
        ("label \"l\" = x1+x2=3 & x3*x4=2;", "", 100, "Symmetry among m1, m2; and among m3, m4."),
        (
            "label \"l\" = x1<x2 & x2<x3 & x3<x4;",
            "",
            256,
            "m1 and m2 cannot be swapped: the label \\\"l\\\" tells them apart",
        ),
        (
            &format!("{AGREE}rewards \"r\" [up1] true : 1; endrewards"),
            "",
            80,
            "the reward structure \\\"r\\\" tells them apart",
        ),
        (&server("!b"), "", 70, "Symmetry among m1, m2, m3, m4."),
        (&server("true"), "", 160, "m1 and m4 cannot be swapped: the command on line 3 has no counterpart"),
    ] {
        let (found, notes) = built(&counters(4, rest), flags);
        assert_contains(&notes, &[note]);
        assert_eq!(found, states, "{rest} {flags}: {notes}");
    }
    assert_contains(
        &counters(4, AGREE).run("in.nm out.tra").stdout,
        &["35 built", "its whole size is not known", "Symmetry among"],
    );
}

#[test]
fn very_many_copies_are_one_group_but_for_the_one_that_a_long_label_singles_out() {
    let some = |odd: u8| {
        let each = (1..=60).map(|copy| format!("x{copy}>={}", if copy == 7 { odd } else { 1 }));
        format!("label \"some\" = {};", each.collect::<Vec<_>>().join(" | "))
    };
    let flags = "--property 'Pmin=? [ F \"some\" ]'";
    let (states, notes) = built(&counters(60, &some(1)), flags);
    assert_contains(&notes, &["m10 and 50 more"]);
    assert_eq!(states, 2);
    let (states, notes) = built(&counters(60, &some(2)), flags);
    assert_contains(&notes, &["m6, m8", "m1 and m7 cannot be swapped"]);
    assert_eq!(states, 5);
}

#[test]
fn copies_made_of_two_modules_are_swapped_together() {
    let source = "ctmc module a1 x1 : [0..2]; [put1] x1<2 -> (x1'=x1+1); [] x1>0 & y1 -> (x1'=0); endmodule
        module b1 y1 : bool; [put1] true -> 2 : (y1'=!y1); [] y1 -> (y1'=false); endmodule
        module a2 = a1 [x1=x2, y1=y2, put1=put2] endmodule module b2 = b1 [y1=y2, put1=put2] endmodule label \"full\" = x1+x2=4;";
    let folder = Folder::with(&[("in.nm", source)]);
    assert_eq!([built(&folder, "").0, built(&folder, "--build-all").0], [21, 36]);
}

#[test]
fn a_clock_that_nothing_reads_is_dropped_and_a_dead_variable_is_reset() {
    let source = "dtmc module m s : [0..2]; d : [0..9];
          [tick] s=0 -> 0.5 : (s'=1) & (d'=3) + 0.5 : (s'=1) & (d'=7); [tick] s=1 -> d/10 : (s'=2) + 1-d/10 : (s'=0); [tick] s=2 -> (s'=0); endmodule
        module timer t : [0..100000]; [tick] t<99 -> (t'=t+1); [tick] t>=99 -> true; endmodule label \"two\" = s=2;";
    let folder = Folder::with(&[("in.nm", source)]);
    let (states, notes) = built(&folder, "");
    assert_contains(&notes, &["depends on them: t.", "before they are read: d."]);
    assert_eq!(states, 4);
    assert!(built(&folder, "--keep-vars t").0 > 100);
}

#[test]
fn sure_steps_are_followed_with_their_rewards_and_stop_at_cycles() {
    let source =
        "ctmc module m x : [0..200000]; [go] x<200000 -> 4 : (x'=x+1); [] x=200000 -> (x'=back); endmodule const back;
        rewards true : 2; [go] true : 1; endrewards";
    let folder = Folder::with(&[("in.nm", source)]);
    let (states, notes) = built(&folder, "--const back=0 --property 'R=? [ F x=200000 ]'");
    assert!(states < 100 && notes.contains("Sure steps"), "{states}");
    let after = Plain::read(&folder.path("out"));
    let earned = |state: &crate::support::plain::State| {
        state.rewards[0] / state.choices[0].total() + state.choices[0].rewards[0]
    };
    assert!((after.states.iter().map(earned).sum::<f64>() - 300_000.0).abs() < 1e-3);
    assert!(built(&folder, "--const back=199990 --property 'P=? [ G F x>5 ]'").0 < 100);
    assert_eq!(built(&folder, "--const back=0 --property 'P=? [ F<=9 x=200000 ]'").0, 200_001);
}

#[test]
fn sure_steps_are_left_alone_where_walks_are_short_and_no_reward_is_counted_twice() {
    // Up to 90,000 a walk passes one state and stops at the next. Then all steps are sure.
    let source = "dtmc module m x : [0..190000];
        [] x<90000 & mod(x,3)=0 -> 0.5 : (x'=x+1) + 0.5 : true;
        [] x<190000 & (x>=90000 | mod(x,3)>0) -> (x'=x+1); endmodule
        rewards true : 1; endrewards";
    let folder = Folder::with(&[("in.nm", source)]);
    let (states, _) = built(&folder, "--property 'R=? [ F x=190000 ]'");
    assert!((80_000..100_000).contains(&states), "{states}");
    let after = Plain::read(&folder.path("out"));
    assert_eq!(after.states.len(), 2);
    assert!((after.states.iter().map(|state| state.rewards[0]).sum::<f64>() - 220_000.0).abs() < 1e-3);
}

#[test]
fn a_reduced_model_serves_only_the_options_that_it_was_built_for() {
    let folder = counters(3, "label \"full\" = x1+x2+x3=9;");
    folder.write("in.prism", folder.read("in.nm"));
    let [ever, soon] = ["F", "F<=9"].map(|path| {
        let mut options = MinimiseOptions::default();
        options.properties.add_text(&format!("Pmax=? [ {path} \"full\" ]")).unwrap();
        options
    });
    let refusal = simmin::minimise(&build(&folder, &ever, Extent::Reduced), &soon, &()).unwrap_err();
    assert_contains(&refusal.to_string(), &["reduced for other options"]);
    let whole = simmin::read(folder.path("in.prism"), &ReadOptions::default(), &()).unwrap();
    assert!(simmin::minimise(&whole, &soon, &()).is_ok());
}
