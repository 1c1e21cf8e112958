//! The round trip through PRISM's releases: files that they load, and a next command that works.

use crate::support::importer::assert_importable;
use crate::support::{Folder, assert_contains, project};

const COIN: [(&str, &str); 2] =
    [("in.tra", "3 4\n0 1 0.25\n0 2 0.75\n1 1 1\n2 2 1\n"), ("in.lab", "0=\"init\" 1=\"end\"\n0: 0\n1: 1\n")];

#[test]
fn the_quotient_of_every_bundled_model_can_be_imported() {
    let mut checked = 0;
    for entry in ["fixtures", "grammar/examples"].map(project).iter().flat_map(walkdir::WalkDir::new) {
        let path = entry.unwrap().into_path();
        for command in
            ["convert", "", "--actions keep"].iter().filter(|_| path.extension().is_some_and(|end| end == "tra"))
        {
            let folder = Folder::new();
            let summary = folder.run(&format!("{command} '{}' out.tra --json", path.display())).succeeds().json();
            if summary["next_command"].as_str().unwrap().starts_with("prism") {
                assert_importable(&folder.path("out"), summary["type"] == "LTS");
                checked += 1;
            }
        }
    }
    assert!(checked >= 36, "{checked}");
}

#[test]
#[should_panic = "`#`"]
fn the_strict_reader_rejects_headings() {
    assert_importable(&project("fixtures/format1/relay"), false);
}

#[test]
fn the_next_command_names_the_type_and_suits_the_path() {
    let folder = Folder::with_fixtures();
    COIN.iter().for_each(|(name, text)| folder.write(name, text));
    for (line, command) in [
        ("in.tra a.tra --property 'P=? [ F \"end\" ]'", "prism -importmodel a.all a.props -dtmc -explicit"),
        ("pumps.tra b.tra", "prism -importmodel b.all -ctmc -explicit"),
        ("in.tra U.TRA", "prism -importtrans U.TRA -importstates U.sta -importlabels U.lab -dtmc -explicit"),
        (
            "relay.tra c:d.tra",
            "prism -importtrans c:d.tra -importstates c:d.sta -importlabels c:d.lab -importstaterewards c:d.srew \
             -importtransrewards c:d.trew -mdp -explicit",
        ),
        ("in.tra -- -e.tra", "prism -importmodel ./-e.all -dtmc -explicit"),
        ("in.tra g.umb", "prism -importmodel g.umb -dtmc -explicit"),
        ("in.tra g.umb.xz", "prism -importmodel g.umb.xz:format=umb -dtmc -explicit"),
        ("in.tra f.drn.gz --property 'P=? [ F \"end\" ]'", "storm --explicit-drn f.drn.gz --prop f.props"),
    ] {
        assert_eq!(folder.run(&format!("--json {line}")).succeeds().json()["next_command"], command);
    }
}

#[test]
fn where_no_command_can_work_a_warning_says_why() {
    let folder = Folder::with_fixtures();
    folder.write("cpa.tra", "# Transitions (CTMDP)\n1 1 1\n0 0 0 2\n");
    folder.write("fps.tra", "# Transitions (DTMC)\n1 1\n0 0 0.5\n");
    folder.write("lts.tra", "1 1 1\n0 0 0 send!\n");
    for (line, reason) in [
        ("cpa.tra a.tra", "has CTMDPs"),
        ("fps.tra b.tra", "missing mass"),
        ("fps.tra b.drn", "less than 1"),
        ("lts.tra c.tra", "the action send!"),
        ("relay.tra d:e.pexp", "colon"),
        ("relay.tra f.dot.gz", "compressed"),
        ("relay.tra g.drn --props relay.props", "--const"),
        ("relay.tra h.tra --property 'Pmax=? [ F^{rew{\"sends\"}<=4} \"delivered\" ]'", "write a .drn"),
    ] {
        let run = folder.run(&format!("{line} --json")).succeeds();
        assert_contains(&run.stderr, &["no command to run next", reason]);
        assert_eq!(run.json()["next_command"], "");
    }
}

#[test]
fn the_release_that_the_files_need_is_named() {
    let folder = Folder::with_fixtures();
    let model = simmin::read(folder.path("relay.tra"), &simmin::ReadOptions::default(), &()).unwrap();
    let needs = |name: &str, rewards| {
        let mut options = simmin::MinimiseOptions::default();
        options.rewards = rewards;
        let quotient = simmin::minimise(&model, &options, &()).unwrap();
        quotient.write(folder.path(name), &simmin::WriteOptions::default(), &()).unwrap().needs
    };
    assert_eq!([needs("a.tra", Some(simmin::Selection::NONE)), needs("b.drn", None)], [None, None]);
    assert_contains(&folder.run("relay.tra out.tra").stdout, &["Needs PRISM 4.9 or later"]);
    assert_contains(&folder.run("relay.tra open.tra --props relay.props").stdout, &["-explicit -const K=...`"]);
    for (name, release) in [("c.tra", "4.9 or later"), ("d.tra.gz", "main branch"), ("e.pexp", "main branch")] {
        assert_contains(&needs(name, None).unwrap(), &[release]);
    }
}

#[test]
fn names_that_prism_rejects_are_replaced_in_the_model_and_its_properties() {
    let folder = Folder::with(&[
        ("in.tra", "2 2 2\n0 0 1 1 go!\n1 0 1 1 rate\n"),
        ("in.lab", "0=\"init\" 1=\"a b\" 2=\"a_b\" 3=\"max\"\n0: 0 2\n1: 1 3\n"),
        ("in.srew", "# Reward structure \"2nd\"\n2 1\n0 1\n"),
    ]);
    let run =
        folder.run("in.tra out.tra --actions keep --labels 'a b,a_b,max' --property 'R{\"2nd\"}max=? [ F \"a b\" ]'");
    assert_contains(&run.succeeds().stderr, &["\"a b\" as \"_a_b\"", "\"go!\" as \"go_\""]);
    assert_importable(&folder.path("out"), false);
    assert_contains(&folder.read("out.props"), &["stands for \"_a_b\""]);
    folder.run("out.tra again.tra --props out.props").succeeds();
}

#[test]
fn an_interval_chain_gets_transition_rewards_only_if_it_has_some() {
    let folder = Folder::with(&[("in.tra", "1 1\n0 0 [0.5,1]\n"), ("in.srew", "1 1\n0 2\n")]);
    assert_eq!(folder.run("convert in.tra out.tra").succeeds().stderr, "");
    assert!(folder.path("out.srew").exists() && !folder.path("out.trew").exists());
    folder.write("in.trew", "1 1\n0 0 3\n");
    assert_contains(&folder.run("convert in.tra out.tra").succeeds().stderr, &["write a .umb"]);
    assert_contains(&folder.run("convert in.tra out.umb").succeeds().stderr, &["added to the state rewards"]);
    assert!(
        std::fs::read(folder.path("out.umb")).unwrap().chunks(512).any(|block| block.starts_with(&5f64.to_le_bytes()))
    );
}

#[test]
fn a_compressed_drn_is_an_archive_of_the_plain_one() {
    let folder = Folder::with_fixtures();
    folder.run("relay.tra out.drn").succeeds();
    folder.run("relay.tra out.drn.xz").succeeds();
    let bytes = liblzma::decode_all(&std::fs::read(folder.path("out.drn.xz")).unwrap()[..]).unwrap();
    let mut archive = tar::Archive::new(&bytes[..]);
    let files: Vec<_> =
        archive.entries().unwrap().map(|file| std::io::read_to_string(file.unwrap()).unwrap()).collect();
    assert_eq!(files, [folder.read("out.drn")]);
}

#[test]
fn with_each_no_quotient_gets_the_files_of_another() {
    let folder = Folder::with(&COIN);
    folder.write("in1.srew", "3 1\n0 1\n");
    folder.write("in2.srew", "3 1\n0 100\n");
    let reach = "P=? [ F \"end\" ];\n";
    let named = "\"p\": R{1}=? [ C<=2 ] + R{2}=? [ C<=2 ];\n\"p1\": R{2}=? [ C<=2 ];\n";
    folder.write("all.props", format!("{}R{{1}}=? [ C<=2 ];\n{reach}{named}", reach.repeat(10)));
    for _ in 0..2 {
        let run = folder.run("in.tra out.tra --props all.props --each --map out.map --json").succeeds();
        assert_eq!(run.stderr, "");
        let outputs: Vec<String> = run.json().as_array().unwrap().iter().map(|one| one["output"].to_string()).collect();
        assert_eq!(outputs[9..].join(" "), r#""out-10.tra" "out-11_.tra" "out-12.tra" "out-p.tra" "out-p1_.tra""#);
    }
    for (name, structures) in [("1", 0), ("11_", 1), ("p", 2), ("p1_", 1)] {
        let info = folder.run(&format!("info out-{name}.tra --json")).succeeds().json();
        assert_eq!(info["rewards"].as_array().unwrap().len(), structures);
    }
    folder.write("late-p1_1.srew", "");
    let before = folder.snapshot("");
    folder.run("in.tra late.tra --props all.props --each").fails_with(&["stale", "late-p1_1.srew"]);
    assert_eq!(folder.snapshot(""), before);
}

#[test]
fn a_value_past_the_limits_is_never_written() {
    let folder =
        Folder::with(&[("in.tra", "3 4\n0 1 9e289\n0 2 9e289\n1 1 1\n2 2 1\n"), ("in.lab", "0=\"init\"\n0: 0\n")]);
    for output in ["out.tra", "out.drn"] {
        folder.run(&format!("in.tra {output} --labels init")).fails_with(&[output, "1.8e290", "outside the limits"]);
    }
}
