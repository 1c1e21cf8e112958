//! What is written, and what is never touched.

use crate::support::{Folder, assert_contains, project};

#[test]
fn headings_are_written_only_on_request_or_for_a_type_that_prism_lacks() {
    let folder = Folder::with_fixtures();
    folder.write("cpa.tra", "# Transitions (CTMDP)\n1 1 1\n0 0 0 2\n");
    folder.write("fps.tra", "# Transitions (DTMC)\n1 1\n0 0 0.5\n");
    for (input, expected) in [
        ("relay.tra", false),
        ("pumps.tra", false),
        ("relay.tra --headings", true),
        ("cpa.tra", true),
        ("fps.tra", true),
    ] {
        folder.run(&format!("{input} out.tra --force")).succeeds();
        assert_eq!(
            ["out.tra", "out.sta", "out.lab"].map(|name| folder.read(name).contains('#')),
            [expected; 3],
            "{input}"
        );
    }
}

#[test]
fn output_is_read_back_as_the_type_that_was_written() {
    for (kind, rows) in [
        ("CTMC", "1 1\n0 0 1"),
        ("CTMC", "1 1\n0 0 0.999"),
        ("CTMC", "1 1\n0 0 0.5"),
        ("DTMC", "1 1\n0 0 1"),
        ("DTMC", "1 1\n0 0 0.5"),
        ("MDP", "1 1 1\n0 0 0 0.5"),
        ("CTMDP", "1 1 1\n0 0 0 1"),
        ("LTS", "1 1 1\n0 0 0 a"),
        ("LTS", "1 1 1\n0 0 0 inf"),
    ] {
        let folder = Folder::with(&[("in.tra", &format!("# Transitions ({kind})\n{rows}\n"))]);
        folder.run("in.tra out.tra").succeeds();
        folder.write("alone.tra", folder.read("out.tra"));
        assert_eq!(folder.run("info alone.tra --json").succeeds().json()["type"], kind, "{rows}");
    }
}

/// `fixtures/format1` holds quotients as version 1 of the file format has them.
#[test]
fn files_of_format_1_open_whole() {
    for (name, flags) in
        [("relay.tra", ""), ("duel.tra", "--keep-vars over --actions keep"), ("pumps.pexp", ""), ("unit.tra", "")]
    {
        let (folder, old) = (Folder::new(), project("fixtures/format1"));
        folder.run(&format!("'{}' {name} --headings {flags}", old.join(name).display())).succeeds();
        for (file, bytes) in folder.snapshot("") {
            assert_eq!(String::from_utf8(bytes).unwrap(), std::fs::read_to_string(old.join(&file)).unwrap(), "{file}");
        }
    }
}

#[test]
fn reward_files_are_named_as_prism_expects() {
    let folder = Folder::with_fixtures();
    let files = |line: &str| folder.run(line).succeeds().json()["files"].to_string();
    assert_eq!(files("relay.tra a.tra --json"), r#"["a.tra","a.sta","a.lab","a.srew","a.trew"]"#);
    assert_eq!(
        files("duel.tra b.tra.gz --json"),
        r#"["b.tra.gz","b.sta.gz","b.lab.gz","b1.srew.gz","b1.trew.gz","b2.srew.gz","b2.trew.gz"]"#
    );
}

#[test]
fn storms_format_and_the_picture() {
    let folder = Folder::with(&[
        ("in.tra", "# Transitions (CTMC)\n2 3\n0 0 1\n0 1 3\n1 0 2\n"),
        ("in.lab", "0=\"init\" 1=\"up\"\n0: 0 1\n"),
        ("in.srew", "# Reward structure \"r\"\n2 1\n1 7\n"),
        ("in.trew", "# Reward structure \"r\"\n2 1\n0 1 2\n"),
        ("cpa.tra", "# Transitions (CTMDP)\n1 1 1\n0 0 0 2\n"),
    ]);
    assert_contains(&folder.run("in.tra out.drn").succeeds().stdout, &["storm --explicit-drn out.drn"]);
    assert_eq!(
        folder.read("out.drn"),
        "@type: CTMC\n@parameters\n\n@reward_models\nr\n@nr_states\n2\n@nr_choices\n2\n@model\n\
         state 0 !4 [0] init up\n\taction 0 [1.5]\n\t\t0 : 1\n\t\t1 : 3\nstate 1 !2 [7]\n\taction 0 [0]\n\t\t0 : 2\n"
    );
    folder.run("in.tra out.dot").succeeds();
    assert_contains(
        &folder.read("out.dot"),
        &["digraph CTMC {", "0 [label=\"0\\nup\", peripheries=2];", "0 -> 1 [label=\"3\"];"],
    );
    folder.run("cpa.tra other.drn").fails_with(&["has no CTMDP"]);
    folder.run("in.tra out.txt").fails_with(&[".tra, .pexp, .drn, .umb or .dot"]);
}

#[test]
fn no_input_is_ever_overwritten_or_removed() {
    let folder = Folder::with_fixtures();
    folder.write("other.lab", folder.read("relay.lab"));
    folder.write("mine.props", folder.read("relay.props"));
    #[cfg(unix)]
    std::os::unix::fs::symlink("relay.tra", folder.path("link.tra")).unwrap();
    let before = folder.snapshot("");
    for line in [
        "relay.tra relay.tra",
        "relay.tra ./relay.tra",
        #[cfg(unix)]
        "relay.tra link.tra",
        "relay.tra out.tra --map relay.sta",
        "relay.tra other.tra --lab other.lab",
        "relay.tra mine.tra --props mine.props",
        "duel.tra duel1.tra --no-rewards",
        "relay.tra relay.pexp",
    ] {
        folder.run(&format!("{line} --force")).fails_with(&["overwrite the input"]);
    }
    folder.run("relay.tra out.tra --map ./out.lab").fails_with(&["two of the outputs"]);
    assert_eq!(folder.snapshot(""), before);
}

#[test]
fn stale_files_are_refused_by_name_or_removed_by_force() {
    let folder = Folder::with_fixtures();
    for (earlier, later, stale) in [
        ("duel.tra out.tra", "duel.tra out.tra --no-rewards", "out2.trew"),
        ("duel.tra out.tra", "relay.tra out.tra", "out1.srew"),
        ("relay.tra out.tra", "duel.tra out.tra", "out.srew"),
        ("relay.tra out.tra --props relay.props", "relay.tra out.tra", "out.props"),
    ] {
        folder.run(&format!("{earlier} --force")).succeeds();
        folder.run(earlier).succeeds();
        let before = folder.snapshot("");
        folder.run(later).fails_with(&[stale, "--force"]);
        assert_eq!(folder.snapshot(""), before);
        folder.run(&format!("{later} --force")).succeeds();
        assert!(!folder.path(stale).exists());
    }
}

#[test]
fn another_models_files_are_left_alone() {
    let folder = Folder::with_fixtures();
    folder.run("relay.tra out1.tra").succeeds();
    folder.run("duel.tra out.tra --force").fails_with(&["out1.srew", "model out1"]);
    assert_contains(
        &folder.run("duel.tra out.tra --no-rewards --force").succeeds().stderr,
        &["out1.srew belongs to the model out1"],
    );
    assert!(folder.path("out1.srew").exists());
}

#[test]
#[cfg(target_os = "linux")]
fn a_failed_write_leaves_the_earlier_output_untouched() {
    let folder = Folder::with_fixtures();
    folder.run("duel.tra out.tra").succeeds();
    let before = folder.snapshot("");
    folder.run("relay.tra out.tra --force --map /dev/full").fails_with(&["/dev/full", "No space left"]);
    folder
        .shell("trap '' XFSZ; ulimit -f 1; $SIMMIN relay.tra out.tra --force --keep-vars p1,p2")
        .fails_with(&["out.tra", "cannot write"]);
    folder.run("relay.tra out.tra --force --map /proc/map").fails_with(&["/proc/map", "cannot write"]);
    folder.run("relay.tra nowhere/out.tra").fails_with(&["nowhere does not exist"]);
    assert_eq!(folder.snapshot(""), before);
}

/// The map goes to a pipe that nobody opens, so the run is certain to be in the middle of writing.
#[test]
#[cfg(unix)]
fn an_interrupt_leaves_the_earlier_output_untouched() {
    let folder = Folder::with_fixtures();
    folder.run("duel.tra out.tra").succeeds();
    let before = folder.snapshot("");
    let run = folder.shell(
        "set -m; mkfifo map; $SIMMIN relay.tra out.tra --force --map map & \
         until ls -d .out.tra.*partial*/new4; do sleep 0.02; done; kill -INT $!; wait $!; code=$?; rm map; exit $code",
    );
    assert_eq!(run.code, Some(130));
    assert_eq!(folder.snapshot(""), before);
}
