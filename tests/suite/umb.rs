//! Reading UMB archives that the tests put together from the format's rules.

use serde_json::{Value, json};
use simmin::{Model, ReadOptions, WriteOptions};

use crate::formats::gzip;
use crate::support::built::{self, TYPES, describe};
use crate::support::random::seeds;
use crate::support::{Folder, assert_contains};

#[derive(Clone)]
struct Archive {
    index: Value,
    files: Vec<(String, Vec<u8>)>,
}

fn words(words: &[u64]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_le_bytes()).collect()
}

fn doubles(values: &[f64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

const PROBABILITIES: &str = "branch-to-probability.bin";
const TARGETS: &str = "branch-to-target.bin";
const SYSTEM: &str = "transition-system";

impl Archive {
    /// A CTMC whose first state has parallel branches, one of value 0, each with its own reward and action.
    fn chain() -> Self {
        let (double, long) = (json!({ "type": "double" }), "l".repeat(120));
        let index = json!({
            "format-version": 1, "format-revision": 7,
            SYSTEM: {
                "time": "stochastic", "#players": 0, "#states": 2, "#initial-states": 1, "#choices": 2, "#choice-actions": 0,
                "#branches": 4, "#branch-actions": 2, "#observations": 0, "branch-probability-type": double, "exit-rate-type": double,
            },
            "annotations": {
                "aps": { &long: { "alias": "end", "applies-to": ["states"], "type": { "type": "bool" } } },
                "rewards": { "2": { "applies-to": ["choices", "branches"], "type": double } },
            },
            "valuations": { "states": { "unique": true, "classes": [{ "variables": [
                { "name": "on", "type": { "type": "bool" } },
                { "name": "low", "type": { "type": "int", "size": 3 } },
                { "name": "maybe", "type": { "type": "uint", "size": 1 }, "is-optional": true },
                { "name": "high", "type": { "type": "uint", "size": 5 }, "offset": -10 },
                { "padding": 5 },
            ] }] } },
        });
        let files = [
            ("choice-to-branches.bin", words(&[0, 3, 4])),
            (PROBABILITIES, doubles(&[0.25, 0.0, 0.75, 1.0])),
            (TARGETS, words(&[1, 0, 1, 0])),
            ("state-to-exit-rate.bin", doubles(&[8.0, 0.5])),
            ("state-is-initial.bin", words(&[1])),
            (&format!("annotations/aps/{long}/states/values.bin"), words(&[2])),
            ("annotations/rewards/2/choices/values.bin", doubles(&[1.0, 0.0])),
            ("annotations/rewards/2/branches/values.bin", doubles(&[4.0, 99.0, 8.0, 3.0])),
            ("actions/branches/values.bin", [1u32, 0, 1, 0].iter().flat_map(|id| id.to_le_bytes()).collect()),
            ("actions/branches/string-mapping.bin", words(&[0, 0, 2])),
            ("actions/branches/strings.bin", b"go".to_vec()),
            ("valuations/states/valuations.bin", vec![0b0100_1111, 0b0000_0111, 0b0011_0100, 0]),
        ];
        Self { index, files: files.map(|(name, bytes)| (name.to_owned(), bytes)).into() }
    }

    fn of(model: &Model) -> Self {
        let folder = Folder::new();
        model.write(folder.path("m.umb"), &WriteOptions::default(), &()).unwrap();
        Self::written_in(&folder)
    }

    fn written_in(folder: &Folder) -> Self {
        let mut archive = tar::Archive::new(std::fs::File::open(folder.path("m.umb")).unwrap());
        let mut files = archive.entries().unwrap().map(Result::unwrap).map(|mut entry| {
            let mut bytes = Vec::new();
            std::io::copy(&mut entry, &mut bytes).unwrap();
            (entry.path().unwrap().display().to_string(), bytes)
        });
        Self { index: serde_json::from_slice(&files.next().unwrap().1).unwrap(), files: files.collect() }
    }

    fn with(mut self, name: &str, bytes: Vec<u8>) -> Self {
        self.files.iter_mut().find(|file| file.0 == name).unwrap().1 = bytes;
        self
    }

    fn without(mut self, name: &str) -> Self {
        self.files.retain(|file| file.0 != name);
        self
    }

    fn declaring(mut self, key: &str, value: Value) -> Self {
        self.index[SYSTEM][key] = value;
        self
    }

    /// With the index at this place among the files.
    fn bytes(&self, place: usize) -> Vec<u8> {
        let (mut builder, mut files) = (tar::Builder::new(Vec::new()), self.files.clone());
        files.insert(place, ("index.json".into(), self.index.to_string().into()));
        for (name, bytes) in files {
            let mut header = tar::Header::new_gnu();
            header.set_size(bytes.len() as u64);
            builder.append_data(&mut header, name, &bytes[..]).unwrap();
        }
        builder.into_inner().unwrap()
    }
}

fn read(bytes: &[u8]) -> simmin::Result<Model> {
    let folder = Folder::new();
    folder.write("in.umb", bytes);
    simmin::read(folder.path("in.umb"), &ReadOptions::default(), &())
}

#[test]
fn every_part_of_an_archive_is_read() {
    let model = read(&Archive::chain().bytes(0)).unwrap();
    assert!(model.choices(0).chain(model.choices(1)).flatten().eq([(1, 2.0), (1, 6.0), (0, 0.5)]));
    assert!(model.labels().any(|(name, states)| name == "end" && states.eq([1])) && model.reward_names().eq(["1"]));
    assert!([0, 1].into_iter().flat_map(|state| model.choice_rewards("1", state).unwrap()).eq([8.0, 3.0]));
    assert!(model.actions(0).chain(model.actions(1)).eq(["go", ""]));
    let values = ["on", "low", "maybe", "high"].map(|name| model.variable(name));
    assert_eq!(values, [Some(&[1, 0][..]), Some(&[-1, 2]), None, Some(&[19, -10])]);
    assert_contains(&model.warnings().concat(), &["left out: maybe"]);
}

#[test]
fn order_compression_and_rationals_change_nothing() {
    let (plain, mut reversed) = (Archive::chain(), Archive::chain());
    reversed.files.reverse();
    let rational = |size: u32, values: &[u64]| {
        let of_type = json!({ "type": "rational", "size": size });
        Archive::chain().declaring("branch-probability-type", of_type).with(PROBABILITIES, words(values)).bytes(0)
    };
    for bytes in [
        reversed.bytes(5),
        gzip(&plain.bytes(0)),
        liblzma::encode_all(&plain.bytes(12)[..], 1).unwrap(),
        rational(128, &[1, 4, 0, 1, 3, 4, 1, 1]),
        rational(256, &[0, 1, 0, 4, 0, 0, 1, 0, 3, 0, 4, 0, 1, 0, 1, 0]),
    ] {
        assert_eq!(describe(&read(&bytes).unwrap()), describe(&read(&plain.bytes(0)).unwrap()));
    }
}

#[test]
fn a_chains_transition_rewards_go_where_both_tools_read_them_right() {
    let folder = Folder::with(&[
        ("in.srew", "2 1\n0 1\n"),
        ("in.trew", "2 1\n0 1 3\n"),
        ("in.lab", "0=\"init\" 1=\"a\"\n0: 0\n1: 1\n"),
    ]);
    for (rate, property, on_state, carrier, warning) in [
        (1, "", 1.0, Some("branches"), ""),
        (2, "", 7.0, None, "added to the state rewards"),
        (2, "--property 'R=? [ C<=1 ]'", 7.0, None, ""),
        (2, "--property 'R=? [ I=1 ] + R=? [ C<=1 ]'", 1.0, Some("branches"), "Storm fails"),
        (1, "--property 'P=? [ F^{rew{1}<=4} \"a\" ]'", 1.0, Some("choices"), "written for Storm"),
    ] {
        folder.write("in.tra", format!("2 2\n0 1 {rate}\n1 1 1\n"));
        let run = folder.run(&format!("in.tra m.umb --force {property}")).succeeds();
        assert!(run.stderr.contains(warning) && run.stderr.is_empty() == warning.is_empty(), "{}", run.stderr);
        let Archive { index, files } = Archive::written_in(&folder);
        assert_eq!(index["annotations"]["rewards"]["1"]["applies-to"][1].as_str(), carrier);
        assert!(files.contains(&("annotations/rewards/1/states/values.bin".into(), doubles(&[on_state, 0.0]))));
        let copy = simmin::read(folder.path("m.umb"), &ReadOptions::default(), &()).unwrap();
        assert!(copy.state_reward("1", 0) == Some(1.0) && copy.choice_rewards("1", 0).unwrap().eq([3.0]));
    }
}

/// More values than the cache of decoded ones has slots, over more than one block.
#[test]
fn many_distinct_values_are_all_read() {
    let mut builder = simmin::ModelBuilder::new(simmin::ModelType::Ctmc, 40_000);
    for state in 0..40_000 {
        let share = (state % 9000 + 1) as f64 / 10_000.0;
        builder.choice(state, [(0, share), (1 + state / 2, 0.3)]);
    }
    let model = builder.build().unwrap();
    // A plain file is read on every thread, and a compressed one in order.
    let bytes = Archive::of(&model).bytes(0);
    for copy in [read(&bytes).unwrap(), read(&gzip(&bytes)).unwrap()] {
        assert!((0..40_000).all(|state| copy.choices(state).flatten().eq(model.choices(state).flatten())));
    }
}

#[test]
fn version_0_and_a_rate_that_does_not_count_are_read_but_no_name_with_a_control_character() {
    let mut early = Archive::chain().declaring("time", json!("urgent-stochastic")).declaring("#players", json!(1));
    early.index["format-version"] = json!(0);
    let mut early = early.with("state-to-exit-rate.bin", doubles(&[8.0, f64::INFINITY]));
    early.files.push(("state-is-markovian.bin".into(), words(&[1])));
    let model = read(&early.bytes(0)).unwrap();
    assert_eq!([model.has_rates(0), model.has_rates(1)], [true, false]);

    let mut hostile = Archive::chain();
    hostile.index["valuations"]["states"]["classes"][0]["variables"][0]["name"] = json!("a\u{1b}[2J");
    assert_contains(&read(&hostile.bytes(0)).unwrap_err().to_string(), &["control character"]);
}

/// Format 2 was compressed as well as it could be.
#[test]
fn rewards_that_compress_to_nearly_nothing_are_read() {
    let mut builder = simmin::ModelBuilder::new(simmin::ModelType::Dtmc, 30_000);
    builder.label("init", [0]);
    (0..30_000).for_each(|state| _ = builder.choice(state, [(0, 1.0)]));
    (0..300).for_each(|structure| _ = builder.state_reward(&format!("r{structure}"), 0, 1.0));
    let folder = Folder::new();
    builder.build().unwrap().write(folder.path("out.umb"), &simmin::WriteOptions::default(), &()).unwrap();
    let plain = std::fs::read(folder.path("out.umb")).unwrap();
    let mut packed = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::new(6));
    std::io::Write::write_all(&mut packed, &plain).unwrap();
    let packed = packed.finish().unwrap();
    assert!(plain.len() > (64 << 20).max(250 * packed.len()), "{} {}", plain.len(), packed.len());
    assert_eq!(read(&packed).unwrap().reward_names().count(), 300);
}

#[test]
fn an_inconsistent_archive_is_refused() {
    let (chain, mut twice, mut later) = (Archive::chain, Archive::chain(), Archive::chain());
    twice.files.push(twice.files[0].clone());
    later.index["format-version"] = json!(2);
    for (archive, cause) in [
        (later, "version 2"),
        (twice, "twice"),
        (chain().declaring("#observations", json!(2)), "POMDP"),
        (chain().declaring("#players", json!(2)), "games"),
        (chain().declaring("#states", json!(-1)), "malformed"),
        (chain().declaring("#states", json!(1u64 << 40)), "above the limit"),
        (chain().declaring("#branches", json!(3)), "choice-to-branches.bin: it has the number 4"),
        (chain().declaring("#initial-states", json!(2)), "marks 1"),
        (chain().declaring("branch-probability-type", json!({ "type": "string" })), "type string"),
        (chain().declaring("branch-probability-type", json!({ "type": "double-interval" })), "type CTMC"),
        (chain().with("choice-to-branches.bin", words(&[1, 3, 4])), "must ascend from 0"),
        (chain().with(TARGETS, words(&[1, 0, 2, 0])), "only numbers below 2"),
        (chain().with(TARGETS, words(&[1, 0, 1])), "has 24 bytes"),
        (chain().with(PROBABILITIES, doubles(&[0.25, 0.0, 0.5, 1.0])), "the row of state 0 sums to 0.75"),
        (chain().with(PROBABILITIES, doubles(&[0.25, 0.0, f64::NAN, 1.0])), "not finite"),
        (chain().with("state-to-exit-rate.bin", doubles(&[-8.0, 0.5])), "the exit rate of state 0"),
        (chain().with("state-is-initial.bin", words(&[4])), "beyond"),
        (chain().without("actions/branches/strings.bin"), "not among the strings"),
        (chain().without(TARGETS), "no branch-to-target.bin"),
        (chain().without("state-to-exit-rate.bin"), "no state-to-exit-rate.bin"),
    ] {
        assert_contains(&read(&archive.bytes(0)).unwrap_err().to_string(), &["in.umb", cause]);
    }
}

#[test]
fn an_archive_that_is_cut_off_anywhere_is_refused() {
    let plain = Archive::chain().bytes(0);
    // The second block of zeros at the end says nothing.
    for (bytes, step) in [(&plain[..plain.len() - 512], 64), (&gzip(&plain), 7)] {
        for len in (0..bytes.len()).step_by(step) {
            assert_contains(&read(&bytes[..len]).unwrap_err().to_string(), &["cut off"]);
        }
    }
}

#[test]
#[cfg(target_os = "linux")]
fn absurd_sizes_take_no_memory() {
    let huge = ["#states", "#choices", "#branches"]
        .iter()
        .fold(Archive::chain(), |archive, key| archive.declaring(key, json!(1_900_000_000)));
    let bare = Archive { files: Vec::new(), ..huge.clone() };
    let mut header = tar::Header::new_gnu();
    header.set_path(TARGETS).unwrap();
    header.set_size(8 * 1_900_000_000);
    header.set_cksum();
    let start = bare.bytes(0);
    let claim = [&start[..start.len() - 1024], header.as_bytes()].concat();
    let folder = Folder::new();
    for (bytes, cause) in [
        (huge.bytes(0), "the index calls for"),
        (bare.bytes(0), "no branch-to-target.bin"),
        (Archive::chain().declaring("#states", json!(1_900_000_000)).bytes(0), "no transition mentions"),
        ([gzip(&claim), gzip(&vec![0; 4 << 20]).repeat(60)].concat(), "expands to more than the limit"),
        (claim, "cut off"),
    ] {
        folder.write("in.umb", bytes);
        folder.shell("ulimit -v 600000; $SIMMIN in.umb out.umb --threads 2").fails_with(&[cause]);
        assert_eq!(folder.snapshot("").len(), 1);
    }
}

#[test]
fn a_mutated_archive_is_read_or_refused_with_its_name() {
    let samples: Vec<Archive> = [0, 1, 2, 4, 5, 6, 7]
        .iter()
        .map(|&index| Archive::of(&built::model(7, TYPES[index])))
        .chain([Archive::chain()])
        .collect();
    let splinters = [
        "0",
        "1",
        "2",
        "64",
        "4294967295",
        "\"states\"",
        "\"branches\"",
        "\"rational\"",
        "\"bool\"",
        "\"stochastic\"",
        "\"\"",
        "null",
    ];
    let (folder, mut accepted) = (Folder::new(), 0);
    for seed in seeds(3000) {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut archive = random.choice(&samples).unwrap().clone();
        for _ in 0..random.usize(1..3) {
            let file = random.usize(..archive.files.len());
            let (text, len) = (format!("{:#}", archive.index), archive.files[file].1.len());
            match random.u8(..5) {
                0 => drop(archive.files.remove(file)),
                1 if len > 0 => archive.files[file].1[random.usize(..len) / 8 * 8] = random.u8(..4),
                2 if len > 0 => archive.files[file].1[random.usize(..len)] = random.u8(..),
                _ => {
                    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
                    let line = random.choice(&mut lines).unwrap();
                    let (key, comma) =
                        (line.split_once(": ").map_or("", |parts| parts.0), if line.ends_with(',') { "," } else { "" });
                    *line = format!(
                        "{key}{}{}{comma}",
                        if key.is_empty() { "" } else { ": " },
                        random.choice(splinters).unwrap()
                    );
                    archive.index = serde_json::from_str(&lines.concat()).unwrap_or(archive.index);
                }
            }
        }
        let mut bytes = archive.bytes(0);
        if seed % 10 == 0 {
            *random.choice(&mut bytes).unwrap() ^= 1 << random.u8(..8);
        }
        match read(&bytes) {
            Ok(model) => {
                let mut options = WriteOptions::default();
                options.force = true;
                model.write(folder.path("copy.pexp"), &options, &()).unwrap();
                let copy = simmin::read(folder.path("copy.pexp"), &ReadOptions::default(), &())
                    .unwrap_or_else(|error| panic!("{seed}: {error}"));
                assert_eq!((copy.model_type(), copy.size().states), (model.model_type(), model.size().states));
                accepted += 1;
            }
            Err(error) => assert!(error.path().is_some(), "{error}"),
        }
    }
    assert!(accepted > 300, "{accepted}");
}
