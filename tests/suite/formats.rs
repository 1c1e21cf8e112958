//! Every form in which a model comes gives the same bytes out.

use std::collections::BTreeMap;
use std::io::Write;

use crate::support::{Folder, assert_contains};

const FLAGS: [(&str, &str); 3] =
    [("relay", "--keep-vars t1 --actions keep"), ("duel", "--keep-vars over --actions keep"), ("pumps", "")];

fn quotient(folder: &Folder, input: &str, flags: &str) -> BTreeMap<String, Vec<u8>> {
    folder.write("out/out.tra", "");
    folder.run(&format!("'{input}' out/out.tra --force {flags}")).succeeds();
    folder.snapshot("out")
}

/// Saves every file of each fixture under a new name with new content, and expects the same quotient.
#[track_caller]
fn assert_same(rename: impl Fn(&str) -> String, change: impl Fn(&str, String) -> Vec<u8>) {
    let (clean, changed) = (Folder::with_fixtures(), Folder::new());
    for (name, bytes) in clean.snapshot("") {
        changed.write(&rename(&name), change(&name, String::from_utf8(bytes).unwrap()));
    }
    for (model, flags) in FLAGS {
        let name = format!("{model}.tra");
        assert_eq!(quotient(&changed, &rename(&name), flags), quotient(&clean, &name, flags), "{model}");
    }
}

#[track_caller]
fn assert_same_text(change: impl Fn(String) -> String) {
    assert_same(str::to_owned, |_, text| change(text).into());
}

/// Changes the rows, which follow the headings and the first line.
fn with_rows(text: &str, change: impl FnOnce(&mut Vec<String>)) -> Vec<u8> {
    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
    let mut rows = lines.split_off(lines.iter().take_while(|line| line.starts_with('#')).count() + 1);
    change(&mut rows);
    ([lines, rows].concat().join("\n") + "\n").into()
}

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::best());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn encodings_and_line_ends() {
    assert_same_text(|text| format!("\u{feff}{text}"));
    assert_same_text(|text| text.replace('\n', "\r\n"));
    assert_same_text(|text| text.replace('\n', "\r"));
    assert_same_text(|text| text.trim_end().into());
    for mark in ["\u{feff}", ""] {
        for bytes in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_same(str::to_owned, |_, text| {
                format!("{mark}{}", text.replace('\n', "\r\n")).encode_utf16().flat_map(bytes).collect()
            });
        }
    }
}

#[test]
fn spacing_comments_and_case() {
    assert_same_text(|text| text.replace(' ', "\t"));
    assert_same_text(|text| text.replace(' ', "   ").replace('\n', " \n  ").replace(',', " , "));
    assert_same_text(|text| format!("\n# States are below\n{}", text.replace('\n', "\n\n# a note\n")));
    assert_same_text(|text| {
        text.replace("(MDP)", "(mdp)").replace("Transitions", "TRANSITIONS").replace("structure \"", "structure: \"")
    });
    assert_same_text(|text| text.replace(" 0.5", " 5.0E-1").replace(" 0.9", " .9").replace(" 0.1", " 1/10"));
    assert_same(|name| format!("my modèles/é {}", name.to_uppercase()), |_, text| text.into());
}

#[test]
fn rows_in_any_order() {
    for seed in 0..5 {
        assert_same(str::to_owned, |_, text| with_rows(&text, |rows| fastrand::Rng::with_seed(seed).shuffle(rows)));
    }
    assert_same(str::to_owned, |_, text| {
        with_rows(&text, |rows| rows.chunks_mut(50).for_each(|part| part.rotate_left(1)))
    });
}

#[test]
fn compressed_files() {
    assert_same(|name| format!("{name}.gz"), |_, text| gzip(text.as_bytes()));
    assert_same(
        |name| format!("{name}.gzip"),
        |_, text| [gzip(&text.as_bytes()[..9]), gzip(&text.as_bytes()[9..])].concat(),
    );
    assert_same(|name| format!("{name}.xz"), |_, text| liblzma::encode_all(text.as_bytes(), 1).unwrap());
    let is_tra = |name: &str| name.ends_with(".tra");
    assert_same(
        |name| format!("{name}{}", if is_tra(name) { ".gz" } else { "" }),
        |name, text| if is_tra(name) { gzip(text.as_bytes()) } else { text.into() },
    );

    let folder = Folder::with_fixtures();
    let packed = gzip(folder.read("relay.tra").as_bytes());
    folder.write("cut.tra.gz", &packed[..packed.len() - 20]);
    folder.run("cut.tra.gz out.tra").fails_with(&["cut.tra.gz", "cut off"]);
}

#[test]
fn headerless_files_and_the_row_form() {
    assert_same(str::to_owned, |name, text| {
        if name.ends_with("rew") { text } else { text.split_once('\n').unwrap().1.into() }.into()
    });
    let row_form = |rows: &mut Vec<String>| {
        let fields: Vec<Vec<&str>> = rows.iter().map(|row| row.split(' ').collect()).collect();
        let line = |choice: &[Vec<&str>]| {
            let entries: String = choice.iter().map(|row| format!(" {}:{}", row[3], row[2])).collect();
            format!("{}{entries} {}", choice[0][0], choice[0].get(4).unwrap_or(&""))
        };
        *rows = fields.chunk_by(|a, b| a[..2] == b[..2]).map(line).collect();
    };
    assert_same(str::to_owned, |name, text| if name == "relay.tra" { with_rows(&text, row_form) } else { text.into() });
}

#[test]
fn one_combined_file() {
    let folder = Folder::with_fixtures();
    let parts = [".tra", ".sta", ".lab", "1.srew", "1.trew", "2.srew", "2.trew"]
        .map(|ending| folder.read(&format!("duel{ending}")));
    folder.write("all.pexp", parts.join("\n"));
    for flags in ["", "--keep-vars a", "--rewards heads", "--no-rewards"] {
        assert_eq!(quotient(&folder, "all.pexp", flags), quotient(&folder, "duel.tra", flags), "{flags}");
    }
}

#[test]
fn storms_dialect_and_initial_state_rows() {
    let rows = "0 0 0 1\n1 0 0 0.5\n1 0 2 0.5\n2 0 2 1\n";
    let folder = Folder::with(&[
        ("prism.tra", &format!("3 3 4\n{rows}")),
        ("prism.lab", "0=\"init\" 1=\"deadlock\" 2=\"goal\"\n1: 0\n2: 2\n"),
        ("storm.tra", &format!("MDP\n{rows}")),
        ("storm.lab", "#DECLARATION\ninit\ngoal\n#END\n1 init\n2 goal\n"),
        ("marked.tra", &format!("3 3 4\n- - 1 -\n{rows}")),
        ("marked.lab", "0=\"goal\"\n2: 0\n"),
    ]);
    let expected = quotient(&folder, "prism.tra", "");
    assert!(expected["out.lab"].ends_with(b"\n1: 0\n2: 2\n"));
    assert_eq!([quotient(&folder, "storm.tra", ""), quotient(&folder, "marked.tra", "")], [expected.clone(), expected]);
}

#[test]
fn files_that_are_not_siblings() {
    let folder = Folder::with_fixtures();
    folder.write("alone.tra", folder.read("duel.tra"));
    let named = "--lab duel.lab --sta duel.sta --srew duel1.srew --trew duel1.trew --srew duel2.srew --keep-vars b";
    assert_eq!(quotient(&folder, "alone.tra", named), quotient(&folder, "duel.tra", "--keep-vars b"));
}

#[test]
fn the_type_comes_from_the_flag_the_heading_or_all_the_rows() {
    let late_rate: String =
        (0..20).map(|state| format!("{state} {} {}\n", state + 1, if state == 19 { 3 } else { 1 })).collect();
    for (text, flags, kind) in [
        (format!("21 20\n{late_rate}").as_str(), "", "CTMC"),
        ("2 1\n0 1 1\n", "", "DTMC"),
        ("2 1\n0 1 1e00000\n", "", "CTMC"),
        ("# Transitions (CTMC)\n2 1\n0 1 1\n", "", "CTMC"),
        ("# Transitions (CTMC)\n2 1\n0 1 1\n", "--type DTMC", "DTMC"),
        ("2 1\n0 1 0.5\n", "--type fps", "DTMC"),
        ("2 1 1\n0 0 1 go\n", "", "LTS"),
        ("2 1 1\n- - 1 -\n0 0 1\n", "", "LTS"),
        ("2 1 1\n0 0 1 1 go\n", "", "MDP"),
        ("2 1 1\n0 0 1 4\n", "--type ctmdp", "CTMDP"),
    ] {
        assert_eq!(
            Folder::with(&[("in.tra", text)]).run(&format!("info in.tra --json {flags}")).succeeds().json()["type"],
            kind,
            "{text}"
        );
    }
    let slow = Folder::with(&[("in.tra", "2 1\n0 1 0.5\n")]).run("info in.tra").succeeds();
    assert_contains(
        &(slow.stderr + &slow.stdout),
        &["in.tra:2", "taken for a CTMC", "--type fps", "type         CTMC"],
    );
    Folder::with(&[("in.tra", "2 1\n0 1 0.999\n")]).run("in.tra out.tra").fails_with(&[
        "in.tra:2",
        "leaves the type open",
        "--type ctmc",
        "--type dtmc",
    ]);
}

#[test]
fn fractions_are_read_and_said_to_become_decimals() {
    let folder = Folder::with(&[("in.tra", "2 3\n0 0 3/4\n0 1 1/4\n1 1 1\n"), ("in.lab", "0=\"init\"\n0: 0\n")]);
    assert_contains(&folder.run("in.tra out.tra --labels init").succeeds().stderr, &["fractions", "decimals"]);
    assert_contains(&folder.read("out.tra"), &["0 0 0.75\n0 1 0.25\n"]);
}

#[test]
fn parallel_transitions_add_up_and_their_rewards_are_weighed() {
    let folder = Folder::with(&[
        ("in.tra", "# Transitions (CTMC)\n2 4\n0 1 1 a\n0 1 3 b\n0 0 0\n1 1 1\n"),
        ("in.trew", "2 2\n0 1 5\n0 1 1\n"),
    ]);
    folder.run("in.tra out.tra").succeeds();
    assert_eq!(folder.read("out.tra"), "2 2\n0 1 4\n1 1 1\n");
    assert_eq!(folder.read("out.trew"), "# Reward structure\n# Transition rewards\n2 1\n0 1 2\n");
}

#[test]
fn a_numbered_reward_file_may_belong_to_another_model() {
    let folder = Folder::with(&[("m.tra", "1 1\n0 0 1\n"), ("m1.tra", "2 1\n0 1 1\n"), ("m1.srew", "2 1\n0 1\n")]);
    assert_eq!(folder.run("info m.tra --json").succeeds().json()["rewards"], serde_json::json!([]));
    folder.write("m.tra", "2 1\n0 0 1\n");
    assert_contains(&folder.run("info m.tra").succeeds().stderr, &["m1.srew", "may belong to the model m1"]);
}
