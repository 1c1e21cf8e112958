//! What other tools write, what they can load, and simmin's own files at sizes that are unusual.

use simmin::ReadOptions;

use crate::support::built::describe;
use crate::support::{Folder, assert_contains, project};

fn read(folder: &Folder, name: &str) -> simmin::Model {
    simmin::read(folder.path(name), &ReadOptions::default(), &()).unwrap_or_else(|error| panic!("{error}"))
}

#[test]
fn decimal_commas_are_read_as_points_in_every_dialect() {
    let long: String =
        (0..40_000).map(|state| format!("{state} {} {}\n", state + 1, ["1.25", "2"][state % 2])).collect();
    for (tra, srew) in [
        ("3 4\n0 1 0.25\n0 2 0.75\n1 1 1\n2 2 1.0\n", "3 2\n0 1.5e-3\n1 12.500\n"),
        ("2 3 4\n0 0 0 0.5 a\n0 0 1 0.5 a\n0 1 1 1 b\n1 0 1 1\n", "2 0\n"),
        ("2 3\n0 0.5:0 0.5:1\n1 1:1\n", "2 0\n"),
        ("mdp\n0 0 0 0.5\n0 0 1 0.5\n1 0 1 1\n", "0 2.5\n"),
        ("ma\n0 !\n* 1 2.5\n1 go\n* 0 1\n", "0 2\n"),
        (&format!("40001 40000\n{long}"), "40001 0\n"),
    ] {
        let [points, commas] = [".", ","].map(|mark| {
            read(&Folder::with(&[("in.tra", &tra.replace('.', mark)), ("in.srew", &srew.replace('.', mark))]), "in.tra")
        });
        assert_eq!(describe(&commas), describe(&points));
        assert_contains(&commas.warnings().concat(), &["decimal commas"]);
    }
    for (row, cause) in [("0,1 1", "separate fields with spaces"), ("0 0 1,000", "thousands"), ("0 0 1,000,5", "comma")]
    {
        Folder::with(&[("in.tra", &format!("1 1\n{row}\n"))]).run("info in.tra").fails_with(&["in.tra:2", cause]);
    }
}

#[test]
fn a_fraction_may_be_longer_than_a_double() {
    let zeros = "0".repeat(400);
    let tra = format!("2 3\n0 0 1{zeros}/4{zeros}\n0 1 0003{zeros}1/4{zeros}0\n1 1 1\n");
    let model = read(&Folder::with(&[("in.tra", &tra)]), "in.tra");
    assert_eq!(model.choices(0).flatten().collect::<Vec<_>>(), [(0, 0.25), (1, 0.75)]);
    for (value, cause) in [(format!("1/1{zeros}"), "outside the limits"), (format!("1{zeros}/0"), "not finite")] {
        Folder::with(&[("in.tra", &format!("1 1\n0 0 {value}\n"))]).run("info in.tra").fails_with(&[cause]);
    }
}

#[test]
fn storms_empty_cells_and_placeholders_are_read() {
    let text = "@type: DTMC\n@value_type: double-interval\n@placeholders\n$0 : [0.4, 0.6]\n@nr_states\n2\n@model\n\
        state 0 init\n//[\t& !c\t& n=4]\n\taction 0\n\t\t0 : $0\n\t\t1 : $0\nstate 1\n//[!b\t& \t& n=5]\n\taction 0\n\t\t1 : 1\n";
    let model = read(&Folder::with(&[("in.drn", text)]), "in.drn");
    assert_eq!(["b", "c", "n"].map(|name| model.variable(name).unwrap()), [[1, 0], [0, 1], [4, 5]]);
    assert_eq!(model.intervals(0).flatten().collect::<Vec<_>>(), [(0, [0.4, 0.6]), (1, [0.4, 0.6])]);
}

#[test]
fn a_name_from_a_file_cannot_command_the_terminal() {
    let folder = Folder::with(&[("a\u{1b}[2J.tra", "1 1\n0 0 1\n")]);
    for line in ["info a\u{1b}[2J.tra", "a\u{1b}[2J.tra out.tra", "info b\u{9b}.tra", "batch . --out-dir small"] {
        let run = folder.run(line);
        assert!(!(run.stdout + &run.stderr).contains(['\u{1b}', '\u{9b}']), "{line:?}");
    }
    assert_contains(&folder.run("info a\u{1b}[2J.tra").stdout, &["a\\u001b[2J.tra"]);
}

#[test]
fn storm_is_asked_for_no_reward_at_an_instant_that_it_lacks() {
    let source = "dtmc module m s:bool; [] true -> (s'=true); endmodule rewards \"r\" [] true:1; endrewards";
    let folder = Folder::with(&[("in.pm", source)]);
    folder.run("in.pm out.drn --property 'R=? [ I=1 ]; R<2 [ I=1 ]; R>=2 [ I=1 ]'").succeeds();
    assert_eq!(folder.read("out.props"), "P=? [ F false ];\ntrue;\nfalse;\n");
}

#[test]
fn prism_gets_no_interval_that_starts_at_0() {
    let folder = Folder::with(&[
        ("in.nm", "mdp module m s:bool; [] !s -> [0,0.5]:(s'=true) + [0.1,0.7]:true; [] s -> true; endmodule"),
        ("loose.tra", "2 2 3\n0 0 0 [0.1,0.7]\n0 0 1 [0,0.5]\n1 0 1 [1,1]\n"),
        ("open.tra", "2 2 3\n0 0 0 [0.1,1]\n0 0 1 [0,0.5]\n1 0 1 [1,1]\n"),
    ]);
    for input in ["in.nm", "loose.tra"] {
        assert_contains(&folder.run(&format!("convert {input} out.tra")).succeeds().stdout, &["Next: prism"]);
        assert_contains(&folder.read("out.tra"), &["0 0 0 [0.5,0.7]\n0 0 1 [0.3,0.5]\n"]);
    }
    assert_contains(&folder.run("convert open.tra out.tra").succeeds().stderr, &["no intervals that start at 0"]);
}

#[test]
fn an_lts_is_an_mdp_to_storm() {
    let folder = Folder::with(&[
        ("in.tra", "2 3 3\n0 0 0 a\n0 1 1 b\n1 0 1 a\n"),
        ("in.lab", "0=\"init\" 1=\"g\"\n0: 0\n1: 1\n"),
    ]);
    assert_contains(&folder.run("in.tra out.umb --property 'Smax=? [ \"g\" ]'").succeeds().stdout, &["Next: storm"]);
    assert_eq!(read(&folder, "out.umb").model_type(), simmin::ModelType::Mdp);
}

#[test]
fn very_many_names_are_written_and_read_again() {
    const COUNT: usize = 12_000;
    let each = |part: &str| (0..COUNT).map(|index| part.replace('#', &index.to_string())).collect::<String>();
    let source = format!(
        "mdp module m s:bool; {} endmodule module n t:bool; {} endmodule {}{}",
        each("[a#] true -> (s'=true);"),
        each("[a#] true -> true;"),
        each("label \"l#\" = s;"),
        each("rewards \"r#\" s:#; endrewards ").split_inclusive("endrewards").take(40).collect::<String>()
    );
    let folder = Folder::with(&[("in.nm", &source)]);
    for name in ["out.umb", "out.drn", "out.pexp"] {
        folder.run(&format!("in.nm {name}")).succeeds();
        let model = read(&folder, name);
        assert_eq!(model.labels().filter(|label| label.0 != "deadlock").count(), COUNT, "{name}");
        assert_eq!(model.reward_names().count(), 40);
    }
}

#[test]
fn a_suite_of_too_many_instances_is_refused_before_they_are_made() {
    let folder = Folder::with(&[("m.pm", ""), ("models", &"m.pm -const N=1:99999\n".repeat(5000))]);
    folder.run("batch models --out-dir small").fails_with(&["499995000 instances", "limit"]);
}

/// `fixtures/format2` holds models as version 2 of the file format has them.
#[test]
fn files_of_format_2_open_whole() {
    let old = project("fixtures/format2");
    let names = "relay.tra queue_tra.tra queue_drn.drn link_tra.tra link_drn.drn link_umb.umb";
    for name in names.split(' ') {
        let folder = Folder::new();
        folder.run(&format!("convert '{}' {name}", old.join(name).display())).succeeds();
        for (file, bytes) in folder.snapshot("") {
            assert!(bytes == std::fs::read(old.join(&file)).unwrap(), "{file}");
        }
    }
    let [text, binary] =
        ["queue_tra.tra", "queue_umb.umb"].map(|name| simmin::read(old.join(name), &ReadOptions::default(), &()));
    assert_eq!(describe(&binary.unwrap()), describe(&text.unwrap()));
    let folder = Folder::with_fixtures();
    for (name, source) in [("pumps.umb.xz", "pumps.prism"), ("duel.drn.gz", "duel.prism")] {
        let model = simmin::read(old.join(name), &ReadOptions::default(), &()).unwrap();
        let rows = |model: &simmin::Model| {
            (0..model.size().states)
                .map(|state| {
                    format!("{:.9?}", model.choices(state).flatten().collect::<std::collections::BTreeMap<_, _>>())
                })
                .collect::<Vec<_>>()
        };
        let built = read(&folder, source);
        assert_eq!(rows(&model), rows(&built), "{name}");
        assert!(model.reward_names().eq(built.reward_names()) && model.variable_names().eq(built.variable_names()));
    }
}
