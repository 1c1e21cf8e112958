//! Seeded property tests of reading and writing, and inputs built to exhaust memory.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;
use simmin::{Actions, MinimiseOptions, Model, ReadOptions, Relation, WriteOptions};

use crate::formats::gzip;
use crate::support::Folder;
use crate::support::random::{self, Shape, seeds};

fn config(cases: u64) -> ProptestConfig {
    ProptestConfig {
        cases: seeds(cases).end as u32,
        rng_seed: RngSeed::Fixed(8),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// All that the public API shows of a model.
fn describe(model: &Model) -> String {
    let rows: Vec<Vec<Vec<_>>> =
        (0..model.size().states).map(|state| model.choices(state).map(Iterator::collect).collect()).collect();
    let labels: Vec<(&str, Vec<usize>)> = model.labels().map(|(name, states)| (name, states.collect())).collect();
    format!(
        "{:?}",
        (
            model.model_type(),
            rows,
            labels,
            model.initial_states().collect::<Vec<_>>(),
            model.reward_names().collect::<Vec<_>>()
        )
    )
}

const SPLINTERS: [&[u8]; 24] = [
    b"",
    b"0",
    b"9",
    b"-",
    b" ",
    b"\n",
    b"\r",
    b"#",
    b":",
    b"\"",
    b"(",
    b")",
    b"[",
    b"/",
    b",",
    b"=",
    b"e",
    b"\xff",
    b"\0",
    "é".as_bytes(),
    b"4294967296",
    b"1e308",
    b"\n# Labels\n",
    b"\n- 0 -\n",
];

proptest! {
    #![proptest_config(config(150))]

    #[test]
    fn write_then_read_is_the_identity(
        seed: u64,
        kind in select(&["DTMC", "CTMC", "MDP", "CTMDP", "LTS"][..]),
        ending in select(&["tra", "tra.gz", "tra.xz", "pexp", "pexp.gz", "pexp.xz"][..]),
        scale in 1e-9..1.0f64,
    ) {
        let mut plain = random::model(seed, Shape { has_rewards: true, ..Shape::varied(kind, seed) });
        plain.states.iter_mut().flat_map(|state| &mut state.choices).flat_map(|choice| &mut choice.steps).for_each(|step| step.1 *= scale);
        let (folder, mut options) = (Folder::new(), MinimiseOptions::default());
        (options.relation, options.actions, options.variables) = (Some(Relation::Bisimulation), Some(Actions::Keep), vec!["x".into()]);
        let (quotient, expected) = folder.minimise(&folder.load(&plain), &options).unwrap();
        let path = folder.path(&format!("copy.{ending}"));
        quotient.write(&path, &WriteOptions::default(), &()).unwrap();
        let read = simmin::read(&path, &ReadOptions::default(), &()).unwrap();
        prop_assert_eq!(describe(&read), describe(quotient.model()));
        prop_assert_eq!(folder.minimise(&read, &options).unwrap().1, expected);
    }
}

proptest! {
    #![proptest_config(config(1500))]

    #[test]
    fn a_mutated_fixture_is_minimised_or_refused_with_its_file(
        (name, ending) in (select(&["relay", "duel", "pumps"][..]), select(&[".tra", ".tra", ".lab", ".sta", ".srew", ".trew", ".props"][..])),
        edits in prop::collection::vec((any::<Index>(), 0..4usize, select(&SPLINTERS[..])), 1..4),
    ) {
        let folder = Folder::new();
        folder.copy_fixtures(name, "");
        folder.write(&format!("{name}.props"), "const int K;\n\"p\": Pmax=? [ \"deadlock\" | true U<=K (!\"init\") ] / Rmin=? [ C<=2 ];");
        let file = [format!("{name}{ending}"), format!("{name}2{ending}")].into_iter().find(|file| folder.path(file).exists()).unwrap();
        let mut bytes = folder.read(&file).into_bytes();
        for (place, removed, inserted) in edits {
            let at = place.index(bytes.len());
            bytes.splice(at..bytes.len().min(at + removed), inserted.iter().copied());
        }
        folder.write(&file, bytes);
        let run = || {
            let mut options = MinimiseOptions::default();
            options.properties.add_file(folder.path(&format!("{name}.props")))?;
            let model = simmin::read(folder.path(&format!("{name}.tra")), &ReadOptions::default(), &())?;
            folder.minimise(&model, &options).map(|(_, written)| (written.states.len(), model.size().states))
        };
        match run() {
            Ok((after, before)) => prop_assert!(after <= before),
            Err(error) => prop_assert!(error.path().is_some(), "{error}"),
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn small_files_cannot_exhaust_memory() {
    let folder = Folder::with(&[
        ("claims.tra", "4000000000 1\n0 0 1\n"),
        ("within.tra", "1900000000 1900000000\n0 0 1\n"),
        ("far.tra", "dtmc\n1900000000 0 1\n"),
    ]);
    let endless = |start: &str, unit: &str| {
        [gzip(start.as_bytes()), gzip(unit.repeat((4 << 20) / unit.len()).as_bytes()).repeat(500)].concat()
    };
    folder.write("line.tra.gz", endless("1 1\n", "0"));
    folder.write("first.tra.gz", endless("", "0"));
    folder.write("blank.tra.gz", endless("1 1\n", "\n"));
    folder.write("rows.tra.gz", endless("1 1900000000\n", "0 0 1\n"));
    folder.write("choices.tra.gz", endless("1 1900000000 1900000000\n", "0 1:0\n"));
    folder.write("marks.tra", "1 1\n0 0 1\n");
    folder.write("marks.lab.gz", endless("0=\"init\"\n", "0: 0 0 0 0 0 0 0 0 0 0 0 0\n"));
    let many =
        |item: &dyn Fn(usize) -> String, separator: &str| (0..9000).map(item).collect::<Vec<_>>().join(separator);
    let sparse = |rest: String| format!("1000000 0\n{rest}\n");
    folder.write("labels.pexp", sparse(format!("# Labels\n{}", many(&|index| format!("{index}=\"l{index}\""), " "))));
    folder.write(
        "variables.pexp",
        sparse(format!(
            "# States\n({})\n999999:({})",
            many(&|index| format!("x{index}"), ","),
            many(&|_| "0".into(), ",")
        )),
    );
    folder.write("rewards.pexp", sparse(many(&|_| "# State rewards\n1000000 1\n0 1".into(), "\n")));
    for (name, cause) in [
        ("labels.pexp", "9000 labels are above the limit"),
        ("variables.pexp --keep-vars x1", "9000 variables are above the limit"),
        ("rewards.pexp", "reward structures are above the limit"),
        ("claims.tra", "above the limit"),
        ("within.tra", "cut off"),
        ("far.tra", "no transition mentions"),
        ("line.tra.gz", "limit"),
        ("first.tra.gz", "limit"),
        ("blank.tra.gz", "limit"),
        ("rows.tra.gz", "limit"),
        ("choices.tra.gz", "limit"),
        ("marks.tra", "limit"),
    ] {
        folder.shell(&format!("ulimit -v 600000; $SIMMIN {name} out.tra --threads 2")).fails_with(&[cause]);
    }
}
