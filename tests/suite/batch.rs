//! Whole suites.

use serde_json::Value;

use crate::support::{Folder, assert_contains};

fn suite() -> Folder {
    let folder = Folder::new();
    folder.copy_fixtures("relay", "suite/mdps/");
    folder.copy_fixtures("duel", "suite/chains/");
    folder.copy_fixtures("pumps", "suite/chains/timed/");
    folder
}

fn column(report: &Value, key: &str) -> String {
    report.as_array().unwrap().iter().map(|row| row[key].as_str().unwrap_or("-")).collect::<Vec<_>>().join(" ")
}

#[test]
fn the_layout_is_mirrored_and_a_bad_model_stops_nothing() {
    let folder = suite();
    folder.write("suite/broken.tra", "2 1\n0 5 1\n");
    let run = folder.run("batch suite --out-dir suite/out --report r.json").fails_with(&["broken.tra:2"]);
    assert_contains(&run.stdout, &["chains/timed/pumps.tra", "4 models: 3 minimised, 0 skipped, 1 failed"]);
    let report: Value = serde_json::from_str(&folder.read("r.json")).unwrap();
    assert_eq!(column(&report, "status"), "failed ok ok ok");
    assert_contains(&column(&report, "error"), &["target state 5 does not exist"]);
    assert_eq!([&report[3]["before"]["states"], &report[3]["after"]["states"]], [81, 33]);
    folder.run("suite/mdps/relay.tra single.tra").succeeds();
    assert_eq!(folder.read("suite/out/mdps/relay.tra"), folder.read("single.tra"));

    std::fs::remove_file(folder.path("suite/broken.tra")).unwrap();
    assert_eq!(
        column(&folder.run("batch suite --out-dir suite/out --json").succeeds().json(), "model"),
        "chains/duel.tra chains/timed/pumps.tra mdps/relay.tra"
    );
    folder.run("batch suite/mdps/relay.tra suite/chains/timed --out-dir other --format pexp.gz --map").succeeds();
    assert!(["other/mdps/relay.pexp.gz", "other/chains/timed/pumps.map"].iter().all(|name| folder.path(name).exists()));
    folder.run("batch suite --out-dir suite").fails_with(&["overwrite"]);
}

#[test]
fn sibling_properties_are_used_where_there_are_any() {
    let run = suite().run("batch suite --out-dir out --sibling-props --json").succeeds();
    assert_contains(
        &run.stderr,
        &["chains/duel.tra: no property file", "mdps/relay.tra: the properties keep undefined constants"],
    );
    assert_eq!(run.json()[2]["directed"], true);
}

#[test]
fn resume_skips_only_what_is_whole_and_made_the_same_way() {
    let folder = suite();
    let resume = |flags: &str| {
        column(&folder.run(&format!("batch suite --out-dir out --resume --json {flags}")).succeeds().json(), "status")
    };
    assert_eq!(resume(""), "ok ok ok");
    let clean = folder.snapshot("out");
    assert_eq!(resume("--jobs 1 --timeout 1h"), "skipped skipped skipped");

    // What a kill can leave: a missing file, a file of another run, half a stamp.
    std::fs::remove_file(folder.path("out/chains/duel2.trew")).unwrap();
    folder.write("out/chains/timed/pumps.lab", "0=\"init\"\n0: 0\n");
    folder.write("out/mdps/.relay.tra.simmin", "{ \"format\": 1,");
    assert_eq!(resume(""), "ok ok ok");
    assert_eq!(folder.snapshot("out"), clean);

    folder.write("suite/mdps/relay.lab", folder.read("suite/mdps/relay.lab").replace("delivered", "delivereD"));
    assert_eq!(resume(""), "skipped skipped ok");
    assert_eq!(resume("--no-rewards"), "ok ok ok");
    assert!(!folder.path("out/mdps/relay.srew").exists());
}

/// One output is a pipe that nobody opens, which holds its worker in the middle of writing.
#[test]
#[cfg(target_os = "linux")]
fn a_run_killed_midway_and_resumed_gives_the_same_files() {
    let folder = suite();
    folder.run("batch suite --out-dir whole").succeeds();
    folder.shell(
        "set -m; mkdir -p out/mdps; mkfifo out/mdps/relay.lab; $SIMMIN batch suite --out-dir out --jobs 1 & \
         until ls out/mdps/.relay.tra.*partial*/new1; do sleep 0.02; done; kill -9 -$!; wait; rm out/mdps/relay.lab",
    );
    assert_eq!(
        column(&folder.run("batch suite --out-dir out --resume --json").succeeds().json(), "status"),
        "skipped skipped ok"
    );
    assert_eq!(folder.snapshot("out"), folder.snapshot("whole"));
}

#[test]
#[cfg(target_os = "linux")]
fn limits_hold_for_each_model() {
    let folder = suite();
    folder.shell("mkfifo suite/slow.tra").succeeds();
    let run = folder.run("batch suite/slow.tra --out-dir out --timeout 200ms --json").fails_with(&["timeout of 200ms"]);
    assert_eq!(column(&run.json(), "status"), "timeout");

    folder.shell("rm suite/slow.tra").succeeds();
    let rows: String = (0..2_000_000).map(|state| format!("{state} {} 1\n", state + 1)).collect();
    folder.write("suite/huge.tra", format!("2000001 2000000\n{rows}"));
    let run = folder
        .run("batch suite --out-dir out --memory-limit 40M --threads 1 --json")
        .fails_with(&["memory limit of 40.0 MB"]);
    assert_eq!(column(&run.json(), "status"), "ok ok memory ok");
}

#[test]
fn shards_divide_the_suite_wherever_it_lies() {
    let (folder, models) = (suite(), |folder: &Folder, line: &str| {
        column(&folder.run(&format!("batch {line} --out-dir out --json")).succeeds().json(), "model")
    });
    assert_eq!(models(&folder, "suite --shard 1/2"), "chains/duel.tra mdps/relay.tra");
    assert_eq!(models(&folder, "./suite/mdps suite/../suite/chains --shard 2/2"), "chains/timed/pumps.tra");
    assert_eq!(models(&folder, "suite --shard 5/5"), "");
    folder.run("batch suite --out-dir out --shard 0/2").fails_with(&["from 1 to N"]);
}

#[test]
#[cfg(unix)]
fn file_names_stay_text_in_every_report() {
    let folder = Folder::new();
    for name in ["=SUM(1,2)", "<img src=x onerror=alert(1)>&", "a|b*c\nd"] {
        folder.write(&format!("suite/{name}.tra"), "1 1\n0 0 1\n");
    }
    folder.write("suite/-<b>.tra", "<script>");
    folder.run("batch suite --out-dir out --report r.csv --report r.md --report deep/R.HTML").fails_with(&[]);
    let text = folder.read("r.csv");
    let cells: Vec<String> =
        csv::Reader::from_reader(text.as_bytes()).records().map(|row| row.unwrap()[0].to_owned()).collect();
    assert_eq!(cells, ["'-<b>.tra", "<img src=x onerror=alert(1)>&.tra", "'=SUM(1,2).tra", "a|b*c\nd.tra"]);
    let (markdown, page) = (folder.read("r.md"), folder.read("deep/R.HTML"));
    assert_contains(&markdown, &["| a\\|b\\*c\\\\nd.tra |", "&lt;img"]);
    assert_contains(&page, &["&lt;img src=x onerror=alert(1)&gt;&amp;.tra", "<svg", "states after"]);
    assert!(
        ["<img", "<b>", "<script", "http"].iter().all(|markup| !page.contains(markup) && !markdown.contains(markup))
    );
    assert_eq!(page.matches("<circle").count(), 3);
    folder.run("batch suite --out-dir out --report r.xls").fails_with(&[".csv, .json, .md or .html"]);
}

const COUNTER: &str =
    "dtmc const int N; const double p; module m x : [0..N]; [] x<N -> p:(x'=x+1) + 1-p:true; endmodule
    rewards \"a\" true : 1; endrewards rewards \"b\" x=0 : 2; endrewards";

fn quotients(folder: &Folder) -> String {
    let is_main = |name: &String| [".tra", ".drn", ".umb"].iter().any(|ending| name.ends_with(ending));
    folder.snapshot("out").into_keys().filter(is_main).collect::<Vec<_>>().join(" ")
}

#[test]
fn sources_and_storms_formats_are_found_only_on_request() {
    let folder = Folder::new();
    folder.copy_fixtures("relay", "suite/");
    for ending in ["drn", "umb"] {
        folder.run(&format!("suite/relay.tra suite/small.{ending}")).succeeds();
    }
    let models =
        |line: &str| column(&folder.run(&format!("batch {line} --out-dir out --json")).succeeds().json(), "model");
    assert_eq!(models("suite"), "relay.tra");
    assert_eq!(models("suite --sources --find drn,umb"), "relay.prism relay.tra small.drn small.umb");
    assert_eq!(quotients(&folder), "relay.tra relay_.tra small.drn small_.umb");
    assert_eq!(models("suite/relay.prism suite/small.umb"), "relay.prism small.umb");
}

#[test]
fn each_value_of_a_range_is_an_instance() {
    let folder = Folder::with(&[("m.pm", COUNTER)]);
    let line = "batch m.pm --const N=2:19:21 --const=p=0.5 --out-dir out --resume --json";
    let report = folder.run(line).succeeds().json();
    assert_eq!(column(&report, "model"), "m.pm -const N=2 m.pm -const N=21");
    assert_eq!([&report[0]["after"]["states"], &report[1]["after"]["states"]], [3, 22]);
    assert_eq!(quotients(&folder), "m-N=2.tra m-N=21_.tra");
    assert_eq!(column(&folder.run(line).succeeds().json(), "status"), "skipped skipped");
    assert_eq!(column(&folder.run(&line.replace("0.5", "0.25")).succeeds().json(), "status"), "ok ok");
    folder.run("batch m.pm --const N=3:1 --out-dir out").fails_with(&["the range 3:1 must ascend"]);
}

#[test]
fn lists_give_instances_and_what_does_not_fit_is_skipped_by_name() {
    let folder = Folder::with(&[
        ("suite/chains/m.pm", COUNTER),
        (
            "suite/chains/models",
            "\u{feff}# sizes\r\nm.pm -const N=3,p=1/2\t\r\n\r\nm.pm -const N=5000\r\nm.pm -const N=4:5\r\n",
        ),
        ("suite/chains/unlisted.pm", COUNTER),
        ("suite/vast/v.pm", COUNTER),
        ("suite/vast/models", "#v.pm -const N=1000000000\n"),
        ("suite/timed/t.nm", "pta module m x : clock; endmodule"),
    ]);
    let run = folder
        .run("batch suite --sources --const p=1 --max-states 1000 --out-dir out --report r.json --report r.csv")
        .succeeds();
    assert_contains(&run.stdout, &["7 models: 3 minimised, 4 skipped, 0 failed"]);
    assert_contains(&run.stderr, &["skipped: chains/m.pm -const N=5000: ", "--max-states", "skipped: timed/t.nm: "]);
    assert_eq!(
        column(&serde_json::from_str(&folder.read("r.json")).unwrap(), "status"),
        "ok skipped ok ok skipped skipped skipped"
    );
    assert_contains(&folder.read("r.csv"), &[",error,states_built,verified\n"]);
    assert_eq!(quotients(&folder), "chains/m-N=3,p=1_2.tra chains/m-N=4.tra chains/m-N=5.tra");

    folder.run("batch suite/timed/t.nm --out-dir out").fails_with(&["not supported"]);
    folder.write("mine.txt", "suite/chains/m.pm -const N=1,p=1\nsuite/chains/m.pm -ctmc\nlost.pm\n");
    let run = folder.run("batch mine.txt --out-dir other --json").fails_with(&["mine.txt:2: expected", "lost.pm"]);
    assert_eq!(column(&run.json(), "status"), "failed ok failed");
}
