//! The number policy, end to end and under every relation.

use crate::support::Folder;

/// Whether states 0 and 1 are related both ways, and merged. States 2 and 3 are the same goal, 4 and 5 are not.
fn are_merged(kind: &str, relation: &str, rows: [&[(usize, &str)]; 2]) -> bool {
    let choice = if kind == "MDP" { " 0" } else { "" };
    let loops = (2..6).map(|state| format!("{state}{choice} {state} 1\n"));
    let lines: Vec<String> = (0..2)
        .flat_map(|state| rows[state].iter().map(move |(to, value)| format!("{state}{choice} {to} {value}\n")))
        .chain(loops)
        .collect();
    let folder = Folder::with(&[
        (
            "in.tra",
            &format!(
                "# Transitions ({kind})\n6{} {}\n{}",
                if kind == "MDP" { " 6" } else { "" },
                lines.len(),
                lines.concat()
            ),
        ),
        ("in.lab", "0=\"init\" 1=\"goal\" 2=\"other\"\n0: 0\n1: 0\n2: 1\n3: 1\n4: 2\n5: 2\n"),
    ]);
    folder.run(&format!("in.tra out.tra --relation {relation} --map map")).succeeds();
    let is_merged = folder.read("map").starts_with("0 0\n1 0\n");
    let classes = folder
        .run(&format!("preorder in.tra --classes --algorithm incremental --relation {relation}"))
        .succeeds()
        .stdout;
    assert_eq!(
        classes.starts_with("0 1\n"),
        is_merged,
        "{kind}, {relation}: the flows and the signatures disagree on {rows:?}"
    );
    is_merged
}

fn assert_everywhere(rows: [&[(usize, &str)]; 2], expected: bool) {
    for (kind, relation) in [
        ("DTMC", "strong"),
        ("DTMC", "weak"),
        ("CTMC", "strong"),
        ("CTMC", "weak"),
        ("MDP", "strong"),
        ("MDP", "probabilistic"),
    ] {
        assert_eq!(are_merged(kind, relation, rows), expected, "{kind}, {relation}: {rows:?}");
    }
}

#[test]
fn export_rounding_is_equal() {
    assert_everywhere([&[(2, "0.1"), (3, "0.2"), (4, "0.7")], &[(2, "0.3"), (4, "0.7")]], true);
    for third in ["0.3333333333333333", "0.333333333333"] {
        assert_everywhere([&[(2, third), (3, third), (3, third)], &[(2, "1")]], true);
    }
    assert_everywhere([&[(2, "1e-20"), (3, "2e-20"), (4, "1")], &[(2, "3e-20"), (4, "1")]], true);
}

#[test]
fn a_billionth_is_not() {
    assert_everywhere([&[(2, "0.5"), (4, "0.5")], &[(2, "0.5000000005"), (4, "0.4999999995")]], false);
    assert_everywhere([&[(2, "1e-20"), (4, "1")], &[(2, "1.000000001e-20"), (4, "1")]], false);
}

#[test]
fn tiny_values_and_none_are_three_things() {
    assert_everywhere([&[(2, "1e-20"), (4, "1")], &[(2, "2e-20"), (4, "1")]], false);
    assert_everywhere([&[(2, "1e-20"), (4, "1")], &[(4, "1")]], false);
    assert_everywhere([&[(2, "1e-300"), (4, "1")], &[(4, "1")]], false);

    let tra = "3 5 7\n0 0 1 1e-20\n0 0 2 1\n0 1 1 2e-20\n0 1 2 1\n0 2 2 1\n1 0 1 1\n2 0 2 1\n";
    let folder = Folder::with(&[("in.tra", tra), ("in.lab", "0=\"init\" 1=\"goal\"\n0: 0\n1: 1\n")]);
    let first_state = |flags: &str| {
        folder.states_left(flags);
        folder.read("out.tra").lines().filter(|row| row.starts_with("0 ")).collect::<Vec<_>>().join(", ")
    };
    assert_eq!(first_state(""), "0 0 1 1e-20, 0 0 2 1, 0 1 1 2e-20, 0 1 2 1, 0 2 2 1");
    assert_eq!(first_state("--relation probabilistic"), "0 0 1 2e-20, 0 0 2 1, 0 1 2 1");
    assert_eq!(first_state("--property 'Pmax=? [ F \"goal\" ]'"), "0 0 1 2e-20, 0 0 2 0.9999999999999999");
}

#[test]
fn a_combination_must_lie_within_the_hull_for_either_solver() {
    for (middle, choices) in [(["0.4", "0.2", "0.4"], 5), (["0.400000001", "0.199999999", "0.4"], 6)] {
        let choice = |(number, values): (usize, [&str; 3])| {
            (0..3).map(|to| format!("0 {number} {} {}\n", to + 1, values[to])).collect::<String>()
        };
        let rows: String =
            [["0.6", "0.3", "0.1"], middle, ["0.2", "0.1", "0.7"]].into_iter().enumerate().map(choice).collect();
        let folder = Folder::with(&[
            ("in.tra", &format!("4 3 9\n{rows}")),
            ("in.lab", "0=\"init\" 1=\"a\" 2=\"b\"\n0: 0\n1: 1\n2: 2\n"),
        ]);
        for solver in ["", "--lp-solver exact"] {
            // That the output parses shows too that CBC printed nothing.
            assert_eq!(
                folder.run(&format!("in.tra out.tra --relation probabilistic --json {solver}")).json()["after"]["choices"],
                choices
            );
        }
    }
}

#[test]
fn merged_rows_still_sum_to_one() {
    let rows: String = (1..=70_000).map(|target| format!("0 {target} {}\n", 1.0 / 70_000.0)).collect();
    let folder = Folder::with(&[("in.tra", &format!("70001 70000\n{rows}"))]);
    folder.run("in.tra out.tra").succeeds();
    assert_eq!(folder.read("out.tra"), "2 2\n0 1 1\n1 1 1\n");
}
