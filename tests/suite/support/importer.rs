//! What the importers of PRISM 4.8 to 4.10.1 insist on, beyond the layout that `Plain::read` checks.

use std::fs;
use std::path::Path;

fn is_identifier(name: &str) -> bool {
    let reserved = ["A", "C", "E", "F", "G", "I", "P", "R", "S", "U", "W", "X", "init", "max", "min", "rate", "true"];
    name.starts_with(|c: char| c == '_' || c.is_ascii_alphabetic())
        && name.chars().all(|c| c == '_' || c.is_ascii_alphanumeric())
        && !reserved.contains(&name)
}

/// Fields are split at single spaces, and there are no comments.
fn records(text: &str) -> Vec<Vec<&str>> {
    text.lines().map(|line| line.split(' ').collect()).collect()
}

fn integers(fields: &[&str]) -> Vec<usize> {
    fields.iter().map(|field| field.parse::<i32>().unwrap_or_else(|_| panic!("`{field}`")) as usize).collect()
}

fn assert_value(field: &str) {
    let bounds = field.strip_prefix('[').and_then(|rest| rest.strip_suffix(']')).unwrap_or(field);
    assert!(bounds.split(',').all(|bound| bound.parse::<f64>().is_ok_and(f64::is_finite)), "`{field}`");
}

/// PRISM-games has the number of players after that of states, and each row's owner after its state.
fn without_players(tra: &str) -> String {
    let mut players = None;
    let mut owners = std::collections::BTreeMap::new();
    let plain = |line: &str| {
        let (state, rest) = line.split_once(':').unwrap();
        let (number, rest) = rest.split_once(' ').unwrap();
        let number = integers(&[number])[0];
        match players {
            None => players = Some(number),
            Some(count) => assert!(number < count && *owners.entry(state.to_owned()).or_insert(number) == number),
        }
        format!("{state} {rest}\n")
    };
    if tra.lines().next().unwrap().contains(':') { tra.lines().map(plain).collect() } else { tra.into() }
}

/// Panics unless `prism -importmodel STEM.all` would load these files as they are meant.
pub fn assert_importable(stem: &Path, is_lts: bool) {
    let file = |ending: &str| fs::read_to_string(format!("{}{ending}", stem.display())).ok();
    let tra = without_players(&file(".tra").unwrap());
    let rows = records(&tra);
    let counts = integers(&rows[0]);
    let (states, indices) = (counts[0], counts.len());
    assert!(matches!(indices, 2 | 3) && counts[indices - 1] == rows.len() - 1);
    let places: Vec<Vec<usize>> = rows[1..].iter().map(|row| integers(&row[..indices])).collect();
    assert!(places.is_sorted_by(|a, b| a < b) && places.iter().all(|place| place[indices - 1] < states));
    assert_eq!(places.chunk_by(|a, b| a[0] == b[0]).count(), states, "a state without a transition");
    for row in &rows[1..] {
        let (value, action) = row[indices..].split_at(usize::from(!is_lts));
        value.iter().copied().for_each(assert_value);
        // An LTS keeps its actions whatever they are, and then gets no command.
        assert!(action.len() <= 1 && (is_lts || action.iter().all(|name| is_identifier(name))), "{row:?}");
    }

    let lab = file(".lab").unwrap();
    let rows = records(&lab);
    assert_eq!(rows[0][..2], ["0=\"init\"", "1=\"deadlock\""]);
    for (index, field) in rows[0].iter().enumerate().skip(2) {
        let name = field.strip_prefix(&format!("{index}=\"")).and_then(|rest| rest.strip_suffix('"'));
        assert!(name.is_some_and(is_identifier), "{field}");
    }
    for row in &rows[1..] {
        assert!(integers(&[row[0].strip_suffix(':').unwrap()])[0] < states && row.len() > 1);
        assert!(integers(&row[1..]).iter().all(|&label| label < rows[0].len()));
    }

    let sta = file(".sta").unwrap();
    let cells = |text: &str| text.strip_prefix('(').unwrap().strip_suffix(')').unwrap().split(',').count();
    let (names, rows) = sta.split_once('\n').unwrap();
    let mut valuations = std::collections::BTreeSet::new();
    for (state, row) in rows.lines().enumerate() {
        let valuation = row.strip_prefix(&format!("{state}:")).unwrap();
        assert!(cells(valuation) == cells(names) && valuations.insert(valuation), "{row}");
    }
    assert_eq!(valuations.len(), states);

    let all = |extension: &str| match file(&format!(".{extension}")) {
        Some(only) => vec![only],
        None => (1..).map_while(|number| file(&format!("{number}.{extension}"))).collect(),
    };
    let (srew, trew) = (all("srew"), all("trew"));
    assert!(srew.len() == trew.len() || trew.is_empty());
    for (index, on_states) in srew.iter().enumerate() {
        let on_steps = trew.get(index);
        let heading = on_states.lines().next().unwrap();
        assert!(on_steps.is_none_or(|text| text.lines().next() == Some(heading)));
        assert!(heading.split('"').nth(1).is_none_or(is_identifier), "{heading}");
        for (text, width) in std::iter::once((on_states, 1)).chain(on_steps.map(|text| (text, indices))) {
            let rows: Vec<_> = records(text).into_iter().skip_while(|row| row[0] == "#").collect();
            assert_eq!(integers(&rows[0]).last(), Some(&(rows.len() - 1)));
            for row in &rows[1..] {
                assert!(row.len() == width + 1 && integers(&row[..width])[0] < states, "{row:?}");
                assert_value(row[width]);
            }
        }
    }
}
