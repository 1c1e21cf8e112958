//! Any model in any format, unreduced.

use simmin::{ModelType, ReadOptions, WriteOptions};

use crate::support::built::{self, TYPES, describe};
use crate::support::importer::assert_importable;
use crate::support::random::seeds;
use crate::support::{Folder, assert_contains};

#[test]
fn every_type_comes_back_whole_from_every_format_that_has_it() {
    let endings = ["tra", "pexp", "drn", "umb", "drn.gz", "umb.gz", "umb.xz"];
    for (seed, kind) in seeds(12).flat_map(|seed| TYPES.map(|kind| (seed, kind))) {
        let (model, folder) = (built::model(seed, kind), Folder::new());
        for ending in &endings[..if seed == 0 { endings.len() } else { 4 }] {
            let (path, is_text) = (folder.path(&format!("out.{ending}")), ["tra", "pexp"].contains(ending));
            let written = model.write(&path, &WriteOptions::default(), &());
            assert_eq!(written.is_ok(), is_text || kind != ModelType::Ctmdp, "{written:?}");
            let is_tightened = |written: &simmin::Written| written.warnings.concat().contains("intervals are cut");
            if written.as_ref().is_ok_and(|written| !is_tightened(written)) {
                let read = simmin::read(&path, &ReadOptions::default(), &()).unwrap_or_else(|error| panic!("{error}"));
                let expected = if kind == ModelType::Lts && ending.starts_with("drn") { ModelType::Mdp } else { kind };
                assert_eq!((read.model_type(), describe(&read)), (expected, describe(&model)), "{seed} {ending}");
            }
        }
        if !matches!(kind, ModelType::Ma | ModelType::Ctmdp) {
            assert_importable(&folder.path("out"), kind == ModelType::Lts);
        }
    }
}

#[test]
fn a_copy_has_the_same_quotient_and_the_same_bytes_on_every_run() {
    let folder = Folder::with_fixtures();
    for (name, flags) in [("relay", "--keep-vars t1 --actions keep"), ("duel", "--keep-vars over"), ("pumps", "")] {
        folder.run(&format!("{name}.tra want.pexp {flags}")).succeeds();
        for ending in ["tra", "drn", "umb"] {
            for (threads, copy) in [(1, "copy"), (3, "again")] {
                folder.run(&format!("convert {name}.tra {copy}.{ending} --force --threads {threads}")).succeeds();
            }
            let bytes = |copy: &str| std::fs::read(folder.path(&format!("{copy}.{ending}"))).unwrap();
            assert_eq!(bytes("copy"), bytes("again"));
            folder.run(&format!("copy.{ending} got.pexp {flags}")).succeeds();
            assert_eq!(folder.read("got.pexp"), folder.read("want.pexp"), "{name}.{ending}");
            folder.run(&format!("compare copy.{ending} {name}.tra --equivalent --actions ignore")).succeeds();
        }
    }
    folder.run("convert relay.tra relay.tra").fails_with(&["overwrite the input"]);
    folder.run("copy.umb out.tra --lab relay.lab").fails_with(&["takes no --lab"]);
}

#[test]
fn a_source_is_exported_as_prism_exports_it() {
    let folder = Folder::with_fixtures();
    folder.run("convert relay.prism out.tra --headings").succeeds();
    for ending in ["tra", "sta", "lab"] {
        let lines = |name: &str| folder.read(&format!("{name}.{ending}")).lines().count();
        assert_eq!(lines("out"), lines("relay"));
    }
    assert_eq!([folder.read("out.sta"), folder.read("out.lab")], [folder.read("relay.sta"), folder.read("relay.lab")]);
    folder.write("n.pm", "dtmc const int N; module m x : [0..N]; [] x<N -> (x'=x+1); endmodule");
    assert_eq!(folder.run("convert n.pm n.umb --const N=4 --json").succeeds().json()["states"], 5);
}

#[test]
fn a_copy_is_put_in_the_form_that_prism_needs() {
    let folder = Folder::with(&[("in.tra", "3 4\n0 2 1 a\n0 1 2 b\n0 2 3 c\n1 0 1 a\n"), ("in.trew", "3 1\n0 1 3\n")]);
    let run = folder.run("convert in.tra out.tra").succeeds();
    assert_contains(&run.stdout, &["(CTMC): 3 states", "Next: prism -importmodel out.all -ctmc -explicit"]);
    assert_contains(&run.stderr, &["parallel transitions"]);
    assert_eq!(folder.read("out.tra"), "3 4\n0 1 2 b\n0 2 4\n1 0 1 a\n2 2 1\n");
    assert_eq!(folder.read("out.sta"), "(x)\n0:(0)\n1:(1)\n2:(2)\n");
    assert_contains(&(folder.read("out.lab") + &folder.read("out.trew")), &["2: 1\n", "0 1 1\n0 2 1\n"]);
    folder.write("in.sta", "(y)\n0:(0)\n1:(1)\n2:(1)\n");
    folder.run("convert in.tra out.tra").succeeds();
    assert_importable(&folder.path("out"), false);
}

#[test]
fn pictures_show_intervals_and_rates() {
    let folder = Folder::with(&[
        ("i.tra", "2 2\n0 0 [0,0.5]\n0 1 [0.5,1]\n"),
        ("m.tra", "ma\n0 !\n* 0 1\n* 1 2\n1 go\n* 0 1\n"),
    ]);
    for (name, arrow) in [("i", "0 -> 1 [label=\"[0.5, 1]\"];"), ("m", "0 -> 1 [label=\"2\", style=dashed];")] {
        folder.run(&format!("convert {name}.tra out.dot")).succeeds();
        assert_contains(&folder.read("out.dot"), &[arrow]);
    }
}

#[test]
fn a_pipe_is_recognised_by_its_content() {
    let folder = Folder::with_fixtures();
    for ending in ["pexp", "drn", "drn.xz", "umb", "umb.gz"].iter().filter(|_| cfg!(unix)) {
        let script =
            format!("$SIMMIN convert -q relay.tra m.{ending} && cat m.{ending} | $SIMMIN info /dev/stdin --json");
        assert_eq!(folder.shell(&script).succeeds().json()["transitions"], 225, "{ending}");
    }
}
