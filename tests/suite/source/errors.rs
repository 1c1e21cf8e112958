//! Bad sources get an error with their place, and never a panic.

use simmin::{MinimiseOptions, ReadOptions};

use super::random::any_program;
use crate::support::random::seeds;
use crate::support::{Folder, assert_contains};

/// A module with these commands, and then the rest.
fn source(commands: &str, rest: &str) -> String {
    format!("dtmc\nmodule m\n x : [0..2]; b : bool;\n{commands}\nendmodule\n{rest}\n")
}

#[test]
fn a_fault_in_the_text_has_its_line_column_and_cause() {
    let folder = Folder::new();
    let deep = |levels| format!("[] {}b{} -> true;", "(".repeat(levels), ")".repeat(levels));
    let chain: String = (1..3000).map(|n| format!("formula f{n} = f{}+x;", n - 1)).collect();
    for (commands, rest, parts) in [
        ("[] x=0 -> (x'=1)", "", &["in.pm:5:1: expected `;`, found `endmodule`", "    5 | endmodule"][..]),
        ("[] x=0 (x'=1);", "", &["4:8: expected `->`"]),
        ("[] x=0 -> 0.5 : (x=1);", "", &["4:18: expected a variable with a prime"]),
        ("[] x -> true;", "", &["4:4: a guard must have the type bool, but has the type int"]),
        ("[] b -> (x'=x/2.0);", "", &["the new value of x must have the type int"]),
        ("[] b+1>0 -> true;", "", &["4:5: this operator needs numbers"]),
        ("[] y=0 -> true;", "", &["4:4: y is no variable, constant or formula"]),
        ("[] \"l\" -> true;", "label \"l\" = b;", &["properties only"]),
        ("[] x<N -> true;", "const N; const K;", &["4:6: the constant N has no value; give --const K=VALUE,N=VALUE"]),
        ("", "const N = M; const M = N+1;", &["6:24: N is defined in terms of itself"]),
        ("", "formula f = g; formula g = !f;", &["in terms of itself"]),
        ("", "const N = x;", &["the constant N has no constant value: it depends on a variable"]),
        ("", "const N = mod(1,0);", &["mod needs a positive divisor"]),
        ("", "const N = 0.5;", &["must have the type int"]),
        ("", "const x = 1;", &["x is the name of a constant already"]),
        ("", "const module = 1;", &["`module` is a keyword"]),
        ("", "global g : [3..1];", &["the range of g is empty"]),
        ("", "global g : [0..1] init 2;", &["outside its range [0..1]"]),
        ("", "global g : bool init true; init b endinit", &["beside `init ... endinit`"]),
        ("", "init x>2 endinit", &["no state satisfies"]),
        (
            "[go] b -> (g'=true);",
            "global g : bool; module n [go] b -> (g'=false); endmodule",
            &["both change the global variable g"],
        ),
        ("", "module n y : bool; [] y -> (x'=0); endmodule", &["only the module m can change x"]),
        ("", "module n = m [x=y] endmodule", &["6:8: the module n must rename the variable b"]),
        ("", "module n = m [x=y, x=z] endmodule", &["x is renamed twice"]),
        ("", "module n = o [x=y] endmodule", &["no module o to rename"]),
        ("", "module n = n [x=y] endmodule", &["a renaming of itself"]),
        ("", "module n = m [x=b, b=c] endmodule", &["b is the name of a variable already"]),
        (
            "[] f -> true;",
            "formula f = b; module n = m [x=y, b=c, f=g] endmodule",
            &["the formula f cannot be renamed"],
        ),
        (
            "[] x<K -> true;",
            "const K=1; module n = m [x=y, b=c, K=L] endmodule",
            &["in the renamed module n, L is no variable"],
        ),
        ("", "label \"init\" = b;", &["there is a label \"init\" already"]),
        ("", "rewards [go] true : 1; endrewards", &["no command has the action go"]),
        ("", "module n y : bool; endmodule system m endsystem", &["leaves out the module n"]),
        ("", "system m || m endsystem", &["twice"]),
        ("", "system \"s\" \"s\" endsystem", &["in terms of itself"]),
        ("", "system m / {go} endsystem", &["no module has the action go"]),
        ("", "mdp", &["type is given twice"]),
        ("", "pta", &["timed automata (pta)"]),
        ("", "observables x endobservables", &["partially observable"]),
        ("", "csg", &["concurrent games (csg)"]),
        ("<> b -> 2 : true;", "", &["only a ctmc or an ma"]),
        (&deep(5000), "", &["nesting is deeper than the limit of 2000"]),
        ("[] f2999>0 -> true;", &format!("formula f0 = x; {chain}"), &["deeper than the limit of 2000"]),
    ] {
        folder.write("in.pm", source(commands, rest));
        folder.run("info in.pm").fails_with(parts);
    }
    folder.write("in.pm", source(&deep(1900), "const N = 1;"));
    folder.run("info in.pm").succeeds();
    folder.run("info in.pm --const N=2").fails_with(&["--const:1:3: N has a value in in.pm already"]);
}

#[test]
fn a_fault_in_a_state_has_its_command_and_valuation() {
    let folder = Folder::new();
    for (kind, command, cause) in [
        ("dtmc", "[] true -> (x'=x+1);", "(x=2,b=false,y=0), x would become 3, outside its range [0..2]"),
        ("dtmc", "[go] true -> (x'=-1);", "(x=0,b=false,y=0), x would become -1"),
        (
            "mdp",
            "[] true -> 0.5 : (x'=1) + 0.5-x/4 : true;",
            "(x=1,b=false,y=0), the probabilities sum to 0.75, and not to 1",
        ),
        ("mdp", "[] true -> 0 : true;", "(x=0,b=false,y=0), the probabilities sum to 0,"),
        ("ctmc", "[go] true -> 0.5-x : (x'=1);", "(x=1,b=false,y=0), the rate -0.5 is negative"),
        ("ctmc", "[] true -> 1/x : (x'=1);", "(x=0,b=false,y=0), the rate inf is not finite"),
        ("dtmc", "[] mod(1,x)=0 & b -> true;", "(x=0,b=false,y=0), mod needs a positive divisor"),
        ("dtmc", "[] x*2000000000>=0 -> (x'=2);", "(x=2,b=false,y=0), the result is no 32-bit integer"),
        (
            "mdp",
            "[] true -> [0.1,0.3] : (x'=1) + [0.2,0.4] : true;",
            "(x=0,b=false,y=0), the intervals admit no distribution",
        ),
    ] {
        folder
            .write("in.pm", source(command, "module n y : [0..0]; [go] true -> true; endmodule").replace("dtmc", kind));
        folder.run("info in.pm").fails_with(&[&format!("in.pm:4:1: in state {cause}"), command]);
    }
}

#[test]
fn what_is_never_reached_is_no_fault() {
    let rest = "module n y : bool; [go] true -> 0 : true; [stop] false -> true; endmodule";
    let folder = Folder::with(&[(
        "in.sm",
        &source("[] x=1 -> -1 : (x'=7); [go] true -> (x'=7); [stop] true -> (x'=7);", rest).replace("dtmc", "ctmc"),
    )]);
    assert_contains(
        &folder.run("info in.sm").succeeds().stderr,
        &["no command can move in some states, such as (x=0,b=false,y=false)"],
    );
}

#[test]
fn rounded_probabilities_and_unfit_rewards_are_told() {
    let commands = "[] true -> 0.333333 : (x'=0) + 0.333333 : (x'=1) + 0.333333 : (x'=2);";
    let folder =
        Folder::with(&[("in.pm", &source(commands, "rewards \"r\" true : 1-x; endrewards label \"l\" = x=1;"))]);
    let warnings = folder.run("in.pm out.tra").succeeds().stderr;
    assert_contains(
        &warnings,
        &[
            "in.pm:4:1: the probabilities sum to 1 only within 1e-5",
            "\"r\" is left out: in state (x=2,b=false), the reward -1 is negative",
        ],
    );
    assert_contains(&folder.read("out.tra"), &["0.33333333333"]);
    folder.run("in.pm out.tra --property 'R=? [ C<=2 ]'").fails_with(&["in.pm:6:1", "the reward -1 is negative"]);
}

#[test]
fn a_model_without_end_stops_with_the_count_reached() {
    let folder =
        Folder::with(&[("in.nm", "module m x : int; y : int; [] true -> 0.5 : (x'=x+1) + 0.5 : (y'=y+1); endmodule")]);
    folder
        .run("info in.nm --max-states 5000")
        .fails_with(&["more states than the 5000 that --max-states allows", "states were reached"]);
    #[cfg(target_os = "linux")]
    folder
        .shell("ulimit -d 200000; $SIMMIN info in.nm --threads 2")
        .fails_with(&["not enough memory", "states were reached"]);
}

#[test]
fn damaged_sources_never_panic() {
    let (folder, mut refused) = (Folder::new(), 0);
    let pieces = [
        "(",
        ")",
        "[",
        "]",
        ";",
        "'",
        "\"",
        "->",
        "..",
        "-",
        "0",
        "2147483647",
        "1e999",
        "x",
        "é",
        "\0",
        "?",
        "|",
        "{",
        "<>",
        "init",
        "endmodule",
        "/",
        " mod(x,0) ",
        ",",
        "f",
    ];
    for seed in seeds(3000) {
        let (mut random, mut text) = (fastrand::Rng::with_seed(seed), any_program(seed % 100).text());
        for _ in 0..random.usize(1..3) {
            let cuts: Vec<usize> = text.char_indices().map(|(at, _)| at).collect();
            let start = random.usize(..cuts.len());
            let end = cuts.get(start + random.choice([0, 0, 1, 1, 2, 9]).unwrap()).copied().unwrap_or(text.len());
            text.replace_range(cuts[start]..end, if random.bool() { "" } else { random.choice(pieces).unwrap() });
        }
        folder.write("in.prism", &text);
        let mut reading = ReadOptions::default();
        reading.building.max_states = Some(2000);
        if seed % 2 == 0 {
            MinimiseOptions::default().narrow(&mut reading);
        }
        if let Err(error) = simmin::read(folder.path("in.prism"), &reading, &()) {
            assert!(error.path().is_some(), "{error}");
            refused += 1;
        }
    }
    assert!(refused > 1500, "{refused}");
}
