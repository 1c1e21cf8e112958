//! The worked examples of the paper. Its parametric networks are tested in `src/flow`.

use simmin::{ReadOptions, Relation};

use crate::preorder::options;
use crate::support::{Folder, project};

/// Checks claims of the form `s1<=s2` and `s2!<=s3`, in the names that the fixture lists.
#[track_caller]
fn assert_claims(fixture: &str, relation: Relation, claims: &str) {
    let path = project(&format!("fixtures/paper/{fixture}.tra"));
    let text = std::fs::read_to_string(&path).unwrap();
    let names = text.lines().find_map(|line| line.strip_prefix("# States in order: ")).unwrap();
    let state = |name: &str| names.split(' ').position(|known| known == name.trim_end_matches('!')).unwrap();
    let model = simmin::read(&path, &ReadOptions::default(), &()).unwrap();
    let preorder = simmin::preorder(&model, &options(relation), &()).unwrap();
    for (lower, upper) in claims.split(' ').map(|claim| claim.split_once("<=").unwrap()) {
        assert_eq!(preorder.holds(state(lower), state(upper)), !lower.ends_with('!'), "{lower}<={upper}");
    }
}

#[test]
fn the_fps() {
    assert_claims("fps", Relation::Strong, "s1<=s2 v1<=v2 v2<=v3 u1<=q1 s2!<=s3 s2!<=s1");
}

#[test]
fn the_pa() {
    assert_claims("pa", Relation::Strong, "s1<=s2 s2!<=s1");
    assert_claims("pa", Relation::Probabilistic, "s1<=s2 s2<=s1");
}

#[test]
fn the_cpa() {
    assert_claims("cpa", Relation::Strong, "s0!<=s1 s0!<=s2");
    assert_claims("cpa", Relation::Probabilistic, "s0!<=s1 s0<=s2");
}

#[test]
fn the_ctmc_whose_flow_is_rerouted() {
    assert_claims("rerouted", Relation::Strong, "s1<=s2 u1<=u3 u1<=u4 u2<=u3 u2!<=u4");
}

#[test]
fn the_dtmc_that_needs_split_states() {
    assert_claims("split", Relation::Weak, "s1<=s3 s1<=s4 s2<=s5 u1<=u2 v1<=v2 v1!<=u2 s2!<=s3");
    assert_claims("split", Relation::Strong, "s1!<=s3");
}

/// State 1 matches state 0 by combining two choices. State 2 has faster versions of both, which do not combine.
#[test]
fn probabilistic_simulation_on_cpas_is_not_transitive_and_minimising_allows_for_that() {
    let lab = "0=\"init\" 1=\"a\" 2=\"b\"\n0: 0\n3: 1\n4: 2\n";
    let loops = "3 0 3 1\n4 0 4 1\n";
    let apart = format!("# Transitions (CTMDP)\n5 7 8\n0 0 3 1\n0 0 4 1\n1 0 3 2\n1 1 4 2\n2 0 3 3\n2 1 4 4\n{loops}");
    let folder = Folder::with(&[("in.tra", &apart), ("in.lab", lab)]);
    let holds =
        |pair: &str| folder.run(&format!("preorder in.tra --relation probabilistic --pair {pair}")).succeeds().stdout;
    assert_eq!([holds("0 1"), holds("1 2"), holds("0 2")], ["yes\n", "yes\n", "no\n"]);

    for order in [[0, 1, 2, 3, 4], [4, 3, 2, 1, 0]] {
        let [mixed, a, b, fast_a, fast_b] = order;
        let rows = format!("0 {mixed} 3 1\n0 {mixed} 4 1\n0 {a} 3 2\n0 {b} 4 2\n0 {fast_a} 3 3\n0 {fast_b} 4 4\n");
        folder.write("in.tra", format!("# Transitions (CTMDP)\n5 7 8\n{rows}{loops}"));
        assert_eq!(folder.run("in.tra out.tra --relation probabilistic --json").json()["after"]["choices"], 5);
        folder.run("compare in.tra out.tra --relation probabilistic --equivalent").succeeds();
    }
}
