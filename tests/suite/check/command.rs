//! `simmin check`, as users run it.

use crate::support::{Folder, assert_contains};

const DECAY: &str = "ctmc
const double pace;
module atom
    gone : bool;
    [] !gone -> pace : (gone'=true);
    [] gone -> 1 : true;
endmodule
rewards \"time\" true : 1; endrewards
";

const PROPERTIES: &str = r#"const double T;
"soon": P=? [ F<=T gone ];
"life": R=? [ F gone ];
"never": R=? [ F false ];
"likely": P>0.5 [ F<=T gone ];
"#;

/// It takes a trillion steps, and never becomes steady enough.
const ENDLESS: &str = "dtmc
module ring
    s : [0..2];
    [] true -> (s'=mod(s+1, 3));
endmodule
rewards s=0 : 1; endrewards
";

fn folder() -> Folder {
    Folder::with(&[("decay.prism", DECAY), ("decay.props", PROPERTIES), ("endless.prism", ENDLESS)])
}

#[test]
fn every_number_comes_with_its_bounds() {
    let line = "check decay.prism --props decay.props --const pace=2,T=1";
    let text = folder().run(line).succeeds().stdout;
    assert_contains(
        &text,
        &[
            "soon: P=? [ F<=T gone ]\n  0.86466",
            " in [0.86466",
            "\n  0.5 in [0.4999",
            "Infinity (exactly)",
            "\n  true\n",
        ],
    );
    for precision in [2e-6, 1e-11] {
        let json = folder().run(&format!("{line} --json --precision {precision}")).succeeds().json();
        let [value, lower, upper] = ["value", "lower", "upper"].map(|key| json[0][key].as_f64().unwrap());
        assert!((lower..=upper).contains(&(1.0 - f64::exp(-2.0))) && (lower..=upper).contains(&value));
        assert!(upper - lower <= precision * value);
        assert_eq!([&json[0]["name"], &json[0]["by"], &json[2]["lower"]], ["soon", "simmin", "Infinity"]);
        assert_eq!(json[3]["value"], true);
    }
}

#[test]
fn a_source_and_its_exports_have_the_same_answers() {
    let folder = Folder::with_fixtures();
    let value = |input: &str| {
        let run = folder.run(&format!("check {input} --property 'Pmax=? [ F<=12 \"delivered\" ]' --json"));
        run.succeeds().json()[0]["value"].as_f64().unwrap()
    };
    folder.run("convert relay.tra copy.umb").succeeds();
    for input in ["relay.tra", "copy.umb", "relay.prism --build-all"] {
        assert!((value(input) - value("relay.prism")).abs() < 1e-12 && value(input) > 0.0, "{input}");
    }
}

#[test]
fn ranges_give_a_table_and_a_plot() {
    let folder = folder();
    let run =
        folder.run("check decay.prism --props decay.props --const pace=1:2,T=0:0.1:0.3 --csv out.csv --plot out.svg");
    assert_contains(&run.succeeds().stdout, &["pace  T    soon", "2     0.3  0.451188"]);
    let csv = folder.read("out.csv");
    assert_eq!(csv.lines().count(), 9);
    assert_contains(&csv, &["pace,T,soon,soon lower,soon upper,life,", "\n1,0,0,0,0,1,", "\n2,0.3,0.451188"]);
    let svg = folder.read("out.svg");
    assert_eq!(svg.matches("<polyline").count(), 8);
    assert_contains(&svg, &["soon: P=? [ F&lt;=T gone ]", ">pace=2<"]);
}

#[test]
fn what_simmin_lacks_is_handed_over() {
    let folder = folder();
    let line = "check decay.prism --const pace=1 --property '\"often\": P=? [ G F gone ]'";
    assert_contains(&folder.run(line).succeeds().stdout, &["lacks LTL", "prism -importmodel decay-often"]);
    assert_contains(&folder.read("decay-often.props"), &["G (F"]);
    let json = folder.run(&format!("{line} --json --out small.drn")).succeeds().json();
    assert!(json[0]["value"].is_null() && json[0]["by"] == "storm" && folder.path("small-often.drn").exists());
}

#[test]
fn bad_requests_are_refused() {
    let cases = [
        ("", "no property"),
        ("--props decay.props --const pace=1", "--const T=VALUE"),
        ("--props decay.props --const pace=1,T=-1", "not negative"),
        ("--props decay.props --const pace=1:2000,T=1:2000", "combinations"),
        ("--props decay.props --const pace=1,T=1 --precision 0", "--precision must be"),
        ("--props decay.props --const pace=1,T=1 --plot out.svg", "needs a range"),
        ("--const pace=1 --property 'P>2 [ F gone ]'", "between 0 and 1"),
    ];
    for (flags, cause) in cases {
        folder().run(&format!("check decay.prism {flags}")).fails_with(&[cause]);
    }
}

const LONG: &str = "check endless.prism --property 'P=? [ X s=1 ]' --property 'R=? [ C<=1e12 ]' --json";

#[test]
fn a_timeout_gives_the_bounds_so_far() {
    let run = folder().run(&format!("{LONG} --timeout 1"));
    assert_eq!(run.code, Some(3));
    let last = &run.json()[1];
    assert!(last["stopped"] == true && last["precise"] == false);
    assert!(
        last["value"] == "undecided" || last["lower"].as_f64() < Some(3.4e11) && last["upper"].as_f64() > Some(3.4e11)
    );
}

#[cfg(unix)]
#[test]
fn so_does_an_interrupt() {
    use std::io::{BufRead, BufReader, Read};

    let folder = folder();
    let mut child = folder.command(&LONG.replace(" --json", "")).stdout(std::process::Stdio::piped()).spawn().unwrap();
    let mut out = BufReader::new(child.stdout.take().unwrap());
    let mut text = String::new();
    out.read_line(&mut text).unwrap();
    folder.shell(&format!("kill -INT {}", child.id())).succeeds();
    out.read_to_string(&mut text).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(3));
    assert_contains(&text, &["2: R=? [ C<=1e12 ]", "stopped early"]);
}

#[test]
fn a_batch_puts_the_answers_in_its_reports() {
    let folder = folder();
    let line = "batch decay.prism --sibling-props --const pace=1:2,T=1 --check --out-dir rest --resume";
    let run = folder.run(&format!("{line} --report all.csv --report all.html")).succeeds();
    assert_contains(&run.stdout, &["value", "0.632120", "2 models: 2 checked"]);
    assert_contains(
        &folder.read("all.csv"),
        &[",value,lower,upper,", ",soon,ok,", ",0.86466", ",Infinity,Infinity,Infinity,"],
    );
    assert_contains(&folder.read("all.html"), &["0.86466"]);
    let resumed = folder.run(&format!("{line} --json")).succeeds().json();
    assert_eq!([&resumed[7]["status"], &resumed[7]["name"]], ["skipped", "likely"]);
    assert_eq!(resumed[7]["value"], true);
}

/// The two atoms are interchangeable, and yet all four states count.
#[test]
fn filters_count_the_states_of_the_whole_model() {
    let pair = DECAY.replace("    [] gone -> 1 : true;\n", "") + "module other = atom [gone=lost] endmodule\n";
    let folder = Folder::with(&[("pair.prism", &pair)]);
    for (filter, value) in
        [("count, gone | lost", 3.0), ("sum, R=? [ F gone & lost ]", 3.5), ("avg, R=? [ F gone ], !lost", 0.5)]
    {
        let json = folder
            .run(&format!("check pair.prism --const pace=1 --property 'filter({filter})' --json"))
            .succeeds()
            .json();
        assert!(json[0]["precise"] == true && (json[0]["value"].as_f64().unwrap() - value).abs() < 1e-9, "{json}");
    }
}

#[test]
fn one_refused_property_need_not_end_the_run() {
    let line = "check decay.prism --const pace=2 --property 'P=? [ F lost ]' --property 'R=? [ F gone ]' --json";
    assert_eq!(folder().run(line).fails_with(&["lost"]).stdout, "");
    let answers = folder().run(&format!("{line} --each --keep-going")).fails_with(&["property 1 has no answer"]).json();
    assert_contains(answers[0]["error"].as_str().unwrap(), &["lost"]);
    assert!(answers[0]["value"].is_null() && answers[0]["by"] == "nobody");
    assert!(answers[1]["value"] == 0.5 && answers[1].get("error").is_none());
}
