//! Changes one thing after certifying. Whatever `verify` still accepts must have the right values.

use std::collections::BTreeMap;

use fastrand::Rng;

use super::{Case, KINDS, input_labels};
use crate::reference::fractions::results;
use crate::support::Folder;
use crate::support::fractional::{Fractional, fraction, tiny};
use crate::support::random::seeds;

fn mutated_model(model: &Fractional, labels: &[String], random: &mut Rng) -> Fractional {
    let mut model = model.clone();
    let other = random.usize(..model.states.len());
    let borrowed = model.states[other].choices[0].clone();
    let has_choices = model.kind == "MDP";
    let state = random.choice(&mut model.states).unwrap();
    let position = random.usize(..state.choices.len());
    let amount = random.choice([tiny(), fraction(1, 2), fraction(1, 1)]).unwrap();
    let structure = random.usize(..state.rewards.len().max(1));
    match random.u8(..10) {
        0 if state.choices.len() > 1 => drop(state.choices.remove(position)),
        1 if has_choices => state.choices.push(borrowed),
        2 if !state.rewards.is_empty() => state.rewards[structure] += amount,
        3 if !state.rewards.is_empty() => state.choices[position].rewards[structure] += amount,
        4 if state.waits => *state.choices[0].steps.entry(other).or_default() += amount,
        5 | 6 => {
            let label = random.choice(labels).unwrap();
            let holds = !state.labels.remove(label) && state.labels.insert(label.clone());
            state.variables.entry(label.clone()).and_modify(|mirror| *mirror = holds.into());
        }
        7 => *random.choice(state.variables.values_mut()).unwrap() ^= 1,
        _ => state.choices[position].shift(random, other, &amount),
    }
    model
}

fn mutated_properties(text: &str, random: &mut Rng) -> String {
    #[rustfmt::skip]
    const SWAPS: [[&str; 2]; 14] = [
        ["min", "max"], ["\"a\"", "\"b\""], ["\"r\"", "\"s\""], ["[ F ", "[ G "], [" U ", " W "], [" U ", " R "], ["<=1", "<=2"],
        ["<=2", "<=4"], ["<=3", "<=9"], ["[ F ", "[ F<=2 "], [" U ", " U<=3 "], ["[ F ", "[ F !"], ["x=2", "x=1"], ["F<=", "F<"],
    ];
    let places = SWAPS
        .iter()
        .flat_map(|&[a, b]| [[a, b], [b, a]])
        .flat_map(|[a, b]| text.match_indices(a).map(move |(at, _)| (at, a, b)));
    let Some((at, old, new)) = random.choice(places.collect::<Vec<_>>()) else { return text.into() };
    let mutated = [&text[..at], new, &text[at + old.len()..]].concat();
    if simmin::Properties::default().add_text(&mutated).is_ok() { mutated } else { text.into() }
}

fn mutated_certificate(text: &str, random: &mut Rng) -> String {
    let mut lines: Vec<String> = text.lines().map(str::to_owned).collect();
    lines.resize(lines.len().max(2), String::new());
    let [line, other] = [(); 2].map(|()| random.usize(1..lines.len()));
    let mut words: Vec<String> = lines[line].split(' ').map(str::to_owned).collect();
    let word = random.usize(..words.len());
    match random.u8(..8) {
        0 => drop(lines.remove(line)),
        1 => lines.swap(line, other),
        2 => lines.insert(other, lines[line].clone()),
        3 => lines.insert(line, random.choice(["aim", "absorb", "embed"]).unwrap().into()),
        kind => {
            match kind {
                4 => drop(words.remove(word)),
                5 => words[word] = random.choice(["4294967295", "1/3", "2147483648", "0"]).unwrap().into(),
                _ => words[word] = random.u8(..6).to_string(),
            }
            lines[line] = words.join(" ");
        }
    }
    lines.join("\n") + "\n"
}

#[test]
fn what_is_still_verified_has_the_right_values() {
    let folder = Folder::new();
    // For each thing that was changed: how often that was refused, and how often accepted.
    let mut verdicts: BTreeMap<&str, [u32; 2]> = BTreeMap::new();
    for seed in seeds(150) {
        let mut case = Case::new(seed, KINDS[seed as usize % 4], false);
        let (model, properties) = (case.model.clone(), case.properties.clone());
        model.write(&folder.path("in"), &input_labels());
        if results(&model, &properties).is_none() || case.certify_if_fit(&folder, "in.tra", "out.tra").is_none() {
            continue;
        }
        let (quotient, labels) = Fractional::read(&folder.path("out"), &model.kind);
        let (rewritten, certificate) = (folder.read("out.props"), folder.read("out.cert"));
        let mut random = case.random.fork();
        for &what in
            ["input", "input", "input", "quotient", "properties", "both properties", "its properties", "certificate"]
                .iter()
                .cycle()
                .take(32)
        {
            let mut after = quotient.clone();
            let mut answered = rewritten.clone();
            match what {
                "input" => case.model = mutated_model(&model, &input_labels(), &mut random),
                "quotient" => after = mutated_model(&quotient, &labels, &mut random),
                "certificate" => folder.write("out.cert", mutated_certificate(&certificate, &mut random)),
                "properties" => case.ask(mutated_properties(&properties, &mut random)),
                "its properties" => answered = mutated_properties(&rewritten, &mut random),
                _ => {
                    // The same change on both sides, where their texts allow it, leaves it to the steps to object.
                    case.ask(mutated_properties(&properties, &mut random.clone()));
                    answered = mutated_properties(&rewritten, &mut random);
                }
            }
            case.model.write(&folder.path("in"), &input_labels());
            after.write(&folder.path("out"), &labels);
            folder.write("out.props", &answered);
            let is_verified = case.verify(&folder, "in.tra", "out.tra").is_ok_and(|verdict| verdict.failure.is_none());
            verdicts.entry(what).or_default()[usize::from(is_verified)] += 1;
            let has_changed =
                (&case.model, &case.properties, &after, &answered) != (&model, &properties, &quotient, &rewritten);
            // A file in which no state is initial has no values to compare.
            if let Some(wanted) = (is_verified && has_changed).then(|| results(&case.model, &case.properties)).flatten()
            {
                assert_eq!(Some(wanted), results(&after, &answered), "{what} of {case}\n{answered}\n{certificate}");
            }
            case.model = model.clone();
            case.ask(properties.clone());
            folder.write("out.cert", &certificate);
        }
        for file in ["out.srew", "out.trew", "out1.srew", "out1.trew", "out2.srew", "out2.trew"] {
            std::fs::remove_file(folder.path(file)).ok();
        }
    }
    assert!(verdicts.values().all(|&[refused, _]| refused > 100) && verdicts["input"][1] > 100, "{verdicts:?}");
}

#[test]
fn no_bytes_make_the_reader_or_the_kernel_panic() {
    let folder = Folder::new();
    let mut outcomes = [0; 3];
    for seed in seeds(60) {
        let mut case = Case::new(seed, KINDS[seed as usize % 4], true);
        case.model.write(&folder.path("in"), &input_labels());
        let Some(_) = case.certify_if_fit(&folder, "in.tra", "out.tra") else { continue };
        let certificate = folder.read("out.cert");
        for _ in 0..50 {
            let mut text = certificate.clone();
            for _ in 0..case.random.u8(..3) {
                text = mutated_certificate(&(text + "\n"), &mut case.random).trim_end().to_owned();
            }
            let mut bytes = text.into_bytes();
            let at = case.random.usize(..bytes.len());
            match case.random.u8(..6) {
                0 => bytes.truncate(at),
                1 => bytes[at] = case.random.u8(..),
                2 | 3 => bytes.insert(at, *case.random.choice(b"0129 \n:=/#-").unwrap()),
                _ => {}
            }
            folder.write("out.cert", bytes);
            outcomes[case
                .verify(&folder, "in.tra", "out.tra")
                .map_or(0, |verdict| 1 + usize::from(verdict.failure.is_none()))] += 1;
        }
    }
    assert!(outcomes.iter().all(|&count| count > 100), "unreadable, refused and verified: {outcomes:?}");
}
