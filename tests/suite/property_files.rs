//! Property files as people have them: with ranges, with properties that are refused, and with filters.

use simmin::{ErrorKind, MinimiseOptions, ReadOptions};

use crate::support::{Folder, assert_contains};

const COUNTER: &str = "dtmc const int N; const int T; module m n:[0..N]; tick:bool;
    [] n<N -> 0.5:(n'=n+1)&(tick'=!tick) + 0.5:true; [] n=N -> true; endmodule label \"top\" = n=N;";

fn counter(properties: &str) -> Folder {
    Folder::with(&[("in.pm", COUNTER), ("in.props", properties)])
}

#[test]
fn a_property_is_written_once_for_each_value_of_the_ranges_that_it_uses() {
    let folder = counter(
        "const double p; formula late = 2*T; \"soon\": P=? [ F<=late \"top\" ]; \"ever\": P=? [ F \"top\" ];
        \"likely\": \"soon\" > p; P=? [ F n=k ]",
    );
    let summary =
        folder.run("in.pm out.tra --props in.props --const N=3,T=1:2,p=0.1:0.1:0.2,k=1:2 --json").succeeds().json();
    assert_eq!(summary["next_command"], "prism -importmodel out.all out.props -dtmc -explicit");
    assert_eq!(
        folder.read("out.props"),
        "// \"formula1\" stands for n = 1\n// \"formula2\" stands for n = 2\n\
        \"soon_T_1\": P=? [ F<=2 \"top\" ];\n\"soon_T_2\": P=? [ F<=4 \"top\" ];\n\"ever\": P=? [ F \"top\" ];\n\
        \"likely_T_1_p_0_1\": P=? [ F<=2 \"top\" ] > 0.1;\n\"likely_T_1_p_0_2\": P=? [ F<=2 \"top\" ] > 0.2;\n\
        \"likely_T_2_p_0_1\": P=? [ F<=4 \"top\" ] > 0.1;\n\"likely_T_2_p_0_2\": P=? [ F<=4 \"top\" ] > 0.2;\n\
        P=? [ F \"formula1\" ];\nP=? [ F \"formula2\" ];\n"
    );
    let run = |constants: &str| folder.run(&format!("in.pm out.tra --props in.props --const {constants}"));
    run("N=2:3,T=1,p=0,k=1").fails_with(&["--const:1:3: the model itself depends on a range", "simmin batch"]);
    run("T=1:2,p=0,k=1").fails_with(&["the constant N has no value"]);
    run("N=3,T=1:200,p=0:0.001:1,k=1").fails_with(&["limit of 10000 properties"]);
}

#[test]
fn going_on_leaves_out_just_the_properties_that_are_refused() {
    let folder = counter(
        "\"a\": P=? [ F \"top\" ]\n\"b\": <<1>> P=? [ F\n \"top\" ]\n\"c\": P=? [ F nothing ]; \"d\": filter(sum, P=? [ F \"top\" ]);
        \"e\": 1-\"b\"; \"f\": P=? [ X tick ]",
    );
    let line = "in.pm out.tra --props in.props --const N=3 --each";
    folder.run(line).fails_with(&["strategy operators"]);
    assert!(!folder.path("out-a.tra").exists());
    let refused = ["property b has no quotient: in.props:2:6", "property c has", "property d has", "property e has"];
    let run = folder.run(&format!("{line} --keep-going --json")).fails_with(&refused);
    let written: Vec<_> = run.json().as_array().unwrap().iter().map(|summary| summary["output"].clone()).collect();
    assert_eq!(written, ["out-a.tra", "out-f.tra"]);
    folder.run(&format!("{line} --keep-going --only a,6")).succeeds();
    folder.run(&format!("{line} --keep-going --only z")).fails_with(&["--only names z", "a, b, c"]);

    let report =
        folder.run("batch in.pm --out-dir small --props in.props --const N=3 --each --keep-going --json").json();
    let statuses: Vec<_> = report.as_array().unwrap().iter().map(|row| row["status"].as_str().unwrap()).collect();
    assert_eq!(statuses, ["ok", "ok", "failed", "failed", "failed", "failed"]);
}

#[test]
fn a_filter_over_one_state_is_kept_whatever_its_kind() {
    let folder = counter("");
    for kind in ["avg", "sum", "print", "state", "first"] {
        let line =
            format!("in.pm out.tra --const N=3 --json --property 'filter({kind}, P=? [ F<=4 \"top\" ], \"init\")'");
        assert_eq!(folder.run(&line).succeeds().json()["built"]["reductions"][0], "settled_states");
        assert_eq!(folder.read("out.props"), format!("filter({kind}, P=? [ F<=4 \"top\" ], \"init\");\n"));
    }
    folder.run("in.pm out.drn --const N=3 --property 'filter(avg, P=? [ F<=4 \"top\" ], n=1)'").succeeds();
    assert_contains(&folder.read("out.props"), &["filter(max, P=? [ F<=4 \"top\" ], \"formula1\")"]);
    assert_eq!(folder.read("out.drn").matches("formula1").count(), 1);
}

#[test]
fn a_model_that_was_built_for_one_property_serves_no_other() {
    let folder = counter("\"low\": P=? [ F n=1 ]; \"high\": P=? [ F n=3 ]");
    let mut both = MinimiseOptions::default();
    both.properties.add_file(folder.path("in.props")).unwrap();
    both.properties.set_constant("N", 3).unwrap();
    let only = |name| {
        let mut options = both.clone();
        options.properties.keep_only([name]).unwrap();
        options
    };
    let outcome = |built_for: &MinimiseOptions, wanted: &MinimiseOptions| {
        let model = simmin::read(folder.path("in.pm"), &built_for.narrowed(&ReadOptions::default()), &()).unwrap();
        simmin::minimise(&model, wanted, &()).err().map(|error| error.kind())
    };
    assert_eq!(outcome(&both, &only("high")), None);
    assert_eq!(outcome(&only("low"), &only("low")), None);
    assert_eq!(outcome(&only("low"), &only("high")), Some(ErrorKind::Options));
}
