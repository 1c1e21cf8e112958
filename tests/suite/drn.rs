//! Reading Storm's `.drn`.

use simmin::{Model, ReadOptions, WriteOptions};

use crate::support::built::{self, TYPES, describe};
use crate::support::random::seeds;
use crate::support::{Folder, assert_contains};

fn read(text: impl AsRef<[u8]>) -> simmin::Result<Model> {
    let folder = Folder::new();
    folder.write("in.drn", text);
    simmin::read(folder.path("in.drn"), &ReadOptions::default(), &())
}

const MDP: &str = "// A comment\n@type: MDP\n@value_type: double\n@parameters\n\n@reward_models\nr s \n@nr_states\n2\n@nr_choices\n3\n@model\n\
    state 0 [1, 0] init \"far away\"\n//[!on\t& n=-1]\n\taction go [0, 2]\n\t\t0 : 0.25\n\t\t1 : 0.75\n\taction 1 [0, 0]\n\t\t1 : 1\n\
    state 1 [0, 0] end\n//[on\t& n=4]\n\taction __NOLABEL__ [0, 0]\n\t\t1 : 1\n";

#[test]
fn labels_rewards_actions_and_variables() {
    let model = read(MDP).unwrap();
    assert!(model.labels().map(|label| label.0).eq(["deadlock", "end", "far away"]) && model.initial_states().eq([0]));
    assert!(model.actions(0).chain(model.actions(1)).eq(["go", "", ""]));
    assert!(model.state_reward("r", 0) == Some(1.0) && model.choice_rewards("s", 0).unwrap().eq([2.0, 0.0]));
    assert_eq!([model.variable("on"), model.variable("n")], [Some(&[0, 1][..]), Some(&[-1, 4])]);

    let unnamed = read(MDP.replace("r s ", " s ").replace("n=4", "n=1/2").replace(" init", "")).unwrap();
    assert!(unnamed.reward_names().eq(["1", "s"]) && unnamed.variable_names().eq(["on"]));
    assert_contains(&unnamed.warnings().concat(), &["left out: n", "every state counts as initial"]);
}

#[test]
fn other_spellings_give_the_same_model() {
    for text in [
        MDP.replace('\n', "\r\n").replace('\t', "    "),
        MDP.replace("double", "rational").replace("0.25", "1/4").replace(" : ", ":"),
        MDP.replace("@reward_models", "@placeholders\n$0 : 0.75\n@reward_models").replace("1 : 0.75", "1 : $0"),
        MDP.replace("@value_type: double\n@parameters\n\n", "").replace("@nr_choices\n3\n", "").trim_end().into(),
        MDP.replace("[1, 0] init", "init [[1, 1],0]").replace("\taction __NOLABEL__ [0, 0]\n", "\t\t0 : 0\n"),
        MDP.replace("0.25", "0.2499999").replace("0.75", "0.7499997"),
    ] {
        assert_eq!(describe(&read(&text).unwrap()), describe(&read(MDP).unwrap()), "{text}");
    }
}

#[test]
fn a_markov_automaton_gets_its_rates() {
    let text = "@type: Markov Automaton\n@nr_states\n2\n@model\nstate 0 !4 init\n0 : 0.25\n1 : 0.75\n\
        state 1 !9\naction 0\n1 : 1\naction go\n0 : 1\n";
    let model = read(text).unwrap();
    assert!(model.choices(0).flatten().eq([(0, 1.0), (1, 3.0)]) && model.choices(1).flatten().eq([(0, 1.0)]));
    assert_eq!([model.has_rates(0), model.has_rates(1)], [true, false]);
}

#[test]
fn faults_have_their_line() {
    let ctmc = "@type: CTMC\n@nr_states\n1\n@model\nstate 0 !3 init\n\taction 0\n\t\t0 : 3\n";
    let intervals = MDP.replace("0.25", "[0.1, 0.3]");
    for (base, good, bad, line, cause) in [
        (MDP, "MDP", "POMDP", 2, "partially observable models (POMDP)"),
        (MDP, "double", "parametric", 3, "parametric models"),
        (MDP, "@parameters\n", "@parameters\np q", 5, "parametric models"),
        (MDP, "@nr_states\n2", "@nr_states\n1900000000", 9, "there are 2 when the file ends"),
        (MDP, "@nr_choices\n3", "@nr_choices\n4", 11, "declares 4 choices"),
        (MDP, "@model", "@modle", 12, "expected an entry of the header"),
        (MDP, "state 1", "state 0", 20, "expected state 1"),
        (MDP, "0 : 0.25", "2 : 0.25", 16, "target state 2 does not exist"),
        (MDP, "0.25", "0.5", 13, "choice 0 of state 0 sums to 1.25"),
        (MDP, "0.25", "0.125", 13, "sums to 0.875"),
        (MDP, "0.25", "1-p", 16, "expected a number"),
        (MDP, "[0, 2]", "[0, -2]", 15, "negative"),
        (MDP, "[0, 2]", "[0, [1, 2]]", 15, "not supported as a reward"),
        (MDP, "[0, 2]", "[0, 2", 15, "not closed"),
        (MDP, "MDP", "DTMC", 18, "second choice"),
        (MDP, "MDP", "Markov Automaton", 13, "needs its exit rate"),
        (&intervals, "0.3]", "0.2]", 13, "admit no distribution"),
        (ctmc, "0 : 3", "0 : 2", 5, "not to its exit rate"),
        (ctmc, "\t\t0 : 3\n", "", 5, "cut off"),
        (ctmc, "0 : 3", "0 : [2, 4]", 7, "type CTMC are not supported"),
    ] {
        let error = read(base.replacen(good, bad, 1)).unwrap_err();
        assert_eq!(error.line(), Some(line), "{error}");
        assert_contains(&error.to_string(), &["in.drn", cause]);
    }
}

#[test]
fn a_mutated_file_is_read_or_refused_with_its_name() {
    let splinters = [
        "",
        "0",
        "7",
        "\n",
        " ",
        "[",
        "]",
        ",",
        "!",
        ":",
        "\"",
        "$",
        "//[",
        "&",
        "@",
        "e999",
        "\nstate 0\n",
        "\naction a\n",
        "\u{0}é",
    ];
    let (folder, mut accepted) = (Folder::new(), 0);
    for seed in seeds(2000) {
        let mut random = fastrand::Rng::with_seed(seed);
        let kind = [0, 1, 2, 5, 7].map(|index| TYPES[index])[seed as usize % 5];
        built::model(seed % 16 * 2 + 1, kind).write(folder.path("in.drn"), &WriteOptions::default(), &()).unwrap();
        let mut bytes = folder.read("in.drn").into_bytes();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..=bytes.len());
            let end = bytes.len().min(at + random.choice([0, 1, 1, 2, 9, 30, 9999]).unwrap());
            bytes.splice(at..end, random.choice(splinters).unwrap().bytes());
        }
        match read(bytes) {
            Ok(model) => {
                model.write(folder.path("copy.umb"), &WriteOptions::default(), &()).unwrap();
                let copy = simmin::read(folder.path("copy.umb"), &ReadOptions::default(), &()).unwrap();
                assert_eq!(copy.size().states, model.size().states);
                accepted += 1;
            }
            Err(error) => assert!(error.path().is_some(), "{error}"),
        }
    }
    assert!(accepted > 50, "{accepted}");
}
