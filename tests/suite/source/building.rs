//! The builder against the naive interpreter, and against PRISM's own exports.

use simmin::{Model, ReadOptions, WriteOptions};

use super::random::{any_program, copies, long_terms, shared_guards};
use crate::support::plain::{Choice, Plain};
use crate::support::random::seeds;
use crate::support::{Folder, assert_contains};

pub fn read(folder: &Folder, name: &str) -> Model {
    simmin::read(folder.path(name), &ReadOptions::default(), &())
        .unwrap_or_else(|error| panic!("{error}\n{}", folder.read(name)))
}

/// The model as it is written, to twelve digits, with its choices in some fixed order and a chain's actions left out.
pub fn outline(mut model: Plain) -> Plain {
    let round = |value: &mut f64| *value = format!("{value:.11e}").parse().unwrap();
    let is_chain = model.is_chain();
    for state in &mut model.states {
        state.rewards.iter_mut().for_each(round);
        for Choice { action, steps, rewards } in &mut state.choices {
            action.truncate(if is_chain { 0 } else { usize::MAX });
            steps.iter_mut().map(|step| &mut step.1).chain(rewards).for_each(round);
        }
        state.choices.sort_by_key(|choice| format!("{choice:?}"));
    }
    model
}

pub fn written(folder: &Folder, name: &str) -> Plain {
    let mut options = WriteOptions::default();
    (options.force, options.headings) = (true, true);
    read(folder, name).write(folder.path("out.tra"), &options, &()).unwrap();
    outline(Plain::read(&folder.path("out")))
}

#[test]
fn random_programs_build_to_what_the_interpreter_finds() {
    let (folder, mut compared, mut states) = (Folder::new(), 0, 0);
    for seed in seeds(900) {
        let program = if seed % 10 == 9 { copies(seed, None) } else { any_program(seed) };
        let Some(expected) = program.interpret(300) else { continue };
        folder.write("in.prism", program.text());
        (compared, states) = (compared + 1, states + expected.states.len());
        assert_eq!(written(&folder, "in.prism"), outline(expected), "seed {seed}:\n{}", program.text());
    }
    assert!(compared > 600 && states > 10 * compared, "{compared} programs with {states} states");
}

/// A DTMC would divide by the number of enabled commands, and then add up in an order of its own.
#[test]
fn programs_whose_commands_share_a_conjunct_build_to_what_the_interpreter_finds() {
    let folder = Folder::new();
    let mut compared = 0;
    for seed in seeds(90) {
        let program = shared_guards(seed);
        let Some(expected) = (program.kind() != "DTMC").then(|| program.interpret(100)).flatten() else { continue };
        folder.write("in.prism", program.text());
        compared += 1;
        assert_eq!(written(&folder, "in.prism"), outline(expected), "seed {seed}:\n{}", program.text());
    }
    assert!(compared > 20, "{compared}");
}

/// Commands that are never enabled make the builder find the others by its index, and not by its tables.
#[test]
fn programs_with_very_many_commands_and_long_terms_build_to_what_the_interpreter_finds() {
    let folder = Folder::new();
    let padded = "[] x=7 -> true;".repeat(1100) + " endmodule";
    let mut compared = 0;
    for seed in seeds(240) {
        let program = [long_terms, any_program, |seed| copies(seed, None)][seed as usize / 9 % 3](seed);
        let Some(expected) = program.interpret(150) else { continue };
        folder.write("in.prism", program.text().replacen("endmodule", &padded, 1));
        compared += 1;
        assert_eq!(written(&folder, "in.prism"), outline(expected), "seed {seed}:\n{}", program.text());
    }
    assert!(compared > 120, "{compared}");
}

#[test]
fn the_bundled_sources_build_to_their_exports() {
    let folder = Folder::with_fixtures();
    for name in ["duel", "pumps", "relay"] {
        assert_eq!(written(&folder, &format!("{name}.prism")), written(&folder, &format!("{name}.tra")), "{name}");
    }
}

/// Wide enough for rounds that are split among threads, with states of three words and rows of many branches.
const WIDE: &str = "mdp
    module a  x : [0..40]; u : int; v : int; w : int; z : int;
      [go] x<40 -> 0.5 : (x'=x+1) & (z'=-x) + 0.25 : (u'=mod(u+x,3)) + 0.25 : (w'=mod(w+1,2));
      [] x>0 -> (x'=x-1) & (z'=0);
    endmodule
    module b  y : [0..9];  [go] true -> 1/(y+2) : (y'=mod(y+1,10)) + 1-1/(y+2) : true;  [go] y>4 -> (y'=0);  endmodule
    module c = b [y=y2] endmodule
    label \"far\" = x>30 & y+y2=9 & u+w=1;
    rewards [go] true : y+y2; x>3 : 0.5; endrewards";

#[test]
fn the_bytes_are_the_same_for_any_number_of_threads() {
    let folder = Folder::with(&[("in.nm", WIDE)]);
    for threads in [1, 2, 5] {
        folder.write(&format!("{threads}/keep"), "");
        folder.run(&format!("convert in.nm {threads}/all.tra --threads {threads}")).succeeds();
        folder
            .run(&format!("in.nm {threads}/small.tra --property 'Rmin=? [ F \"far\" ]' --threads {threads}"))
            .succeeds();
        assert!(folder.snapshot(&threads.to_string()) == folder.snapshot("1"), "{threads} threads");
    }
    assert!(folder.run("info in.nm --json").json()["states"].as_u64() > Some(20_000));
}

#[test]
fn a_source_saved_in_any_way_gives_the_same_output() {
    let folder = Folder::with_fixtures();
    let text = folder.read("relay.prism");
    let utf16: Vec<u8> = format!("\u{feff}// caf\u{e9}\n{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1 = [b"// caf\xe9\n", text.as_bytes()].concat();
    let expected = written(&folder, "relay.prism");
    for content in [
        format!("\u{feff}{text}").into_bytes(),
        text.replace('\n', "\r\n").into_bytes(),
        text.replace('\n', "\r").into_bytes(),
        utf16,
        latin1,
    ] {
        folder.write("saved.NM", content);
        assert_eq!(written(&folder, "saved.NM"), expected);
    }
}

#[test]
fn a_few_initial_states_are_found_in_a_vast_range() {
    let variables: String = (0..6).map(|index| format!("v{index} : [-1000000000..1000000000];")).collect();
    let source = format!(
        "dtmc module m {variables} [] true -> true; endmodule init v0>=0 & v1>=0 & v0+v1=3 & v2=v0*7 & v3=v2 & (v4=5 | v4=-999999) & v5=-v4 endinit"
    );
    assert_eq!(read(&Folder::with(&[("in.pm", &source)]), "in.pm").initial_states().count(), 8);
}

#[test]
fn formulas_that_would_explode_are_shared() {
    let formulas: String = (1..200).map(|n| format!("formula f{n} = max(f{0}, f{0}-x) + 0*f{0};", n - 1)).collect();
    let source = format!(
        "formula f0 = x; {formulas} module m x : [0..9]; [] f199<9 -> (x'=f199+1); endmodule module n = m [x=y] endmodule"
    );
    let folder = Folder::with(&[("in.nm", &source)]);
    assert_eq!(read(&folder, "in.nm").size().states, 100);
    assert_eq!(folder.run("in.nm out.tra --json").succeeds().json()["built"]["states"], 55);
}

#[test]
fn properties_see_the_sources_names_and_const_serves_both() {
    let source = "dtmc const int N; const double T; const M = N+1; formula left = M-x;
        module m x : [0..M]; [] left>0 -> (x'=x+1); [] left=0 -> true; endmodule label \"end\" = left=0;";
    let folder =
        Folder::with(&[("in.pm", source), ("in.props", "const int K; P>T [ left>1 U<=K+M \"end\" | left=N-2 ]")]);
    let run = folder.run("in.pm out.tra --props in.props --const N=3,K=2 --const T=0.5,Q=1").succeeds();
    assert_contains(&folder.read("out.props"), &["P>0.5 [ \"formula1\" U<=6 \"formula2\" ];"]);
    assert_contains(&run.stderr, &["in.pm has no constant Q"]);
    folder.run("in.pm out.tra --props in.props --const N=3,K=2").succeeds();
    assert_contains(&folder.read("out.props"), &["const double T;"]);
    assert_eq!(folder.run("info in.pm --const N=8 --json").succeeds().json()["states"], 10);
}

#[test]
fn the_map_and_explanations_give_valuations() {
    let source = |bias: &str| {
        format!(
            "dtmc module m x : [0..2]; b : bool; [] x=0 -> {bias} : (x'=2) + 1-{bias} : (x'=1) & (b'=true); [] x>0 -> true; endmodule label \"two\" = x=2;"
        )
    };
    let folder = Folder::with(&[("in.pm", &source("0.5")), ("other.pm", &source("0.25"))]);
    folder.run("in.pm out.tra --map map.txt").succeeds();
    assert_eq!(folder.read("map.txt"), "0 0 (x=0,b=false)\n1 1 (x=1,b=true)\n2 2 (x=2,b=false)\n");
    assert_contains(&folder.run("compare in.pm other.pm").stdout, &["state 0 (x=0,b=false) of in.pm"]);
    assert_eq!(folder.run("preorder in.pm --classes").succeeds().stdout, "0\n1\n2\n");
}

#[test]
fn a_markov_automaton_waits_only_where_it_cannot_choose() {
    let source = "ma module m x : [0..3]; [a] x=0 -> 0.5 : (x'=1) + 0.5 : (x'=2); <> x<2 -> 3 : (x'=2); <> x=1 -> 4 : (x'=2) + 1 : (x'=0); endmodule";
    let folder = Folder::with(&[("in.ma", source)]);
    let model = read(&folder, "in.ma");
    let rows = |state| model.choices(state).map(Iterator::collect).collect::<Vec<Vec<_>>>();
    assert_eq!([0, 1, 2].map(rows), [[vec![(1, 0.5), (2, 0.5)]], [vec![(0, 1.0), (2, 7.0)]], [vec![(2, 1.0)]]]);
}

#[test]
fn the_least_or_greatest_of_one_number_is_that_number() {
    let source = "dtmc const int k = max(2); module m x : [0..3] init min(k); [] x<3 -> (x'=max(x)+1); endmodule";
    let folder = Folder::with(&[("in.pm", source)]);
    folder.run("convert in.pm out.tra").succeeds();
    assert_eq!(folder.read("out.sta"), "(x)\n0:(2)\n1:(3)\n");
}

#[test]
fn progress_is_reported_while_initial_states_are_listed() {
    #[derive(Default)]
    struct Counts(std::sync::Mutex<Vec<u64>>);
    impl simmin::Progress for Counts {
        fn advance(&self, done: u64, _: Option<u64>) {
            self.0.lock().unwrap().push(done);
        }
    }
    let folder =
        Folder::with(&[("m.prism", "dtmc module m x : [1..5000]; [] true -> true; endmodule init true endinit")]);
    let counts = Counts::default();
    simmin::read(folder.path("m.prism"), &ReadOptions::default(), &counts).unwrap();
    assert!(counts.0.into_inner().unwrap().iter().any(|done| (1000..5000).contains(done)));
}
