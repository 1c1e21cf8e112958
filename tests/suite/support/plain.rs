//! A model as nested lists, with a writer and a strict reader of its own.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs;
use std::path::Path;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Choice {
    pub action: String,
    pub steps: Vec<(usize, f64)>,
    /// One a structure.
    pub rewards: Vec<f64>,
}

impl Choice {
    pub fn to(steps: &[(usize, f64)]) -> Self {
        Self { steps: steps.to_vec(), ..Self::default() }
    }

    pub fn total(&self) -> f64 {
        self.steps.iter().map(|step| step.1).sum()
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct State {
    pub choices: Vec<Choice>,
    /// Sorted. `init` and `deadlock` are labels like the others.
    pub labels: Vec<String>,
    pub variables: BTreeMap<String, i32>,
    pub rewards: Vec<f64>,
}

impl State {
    pub fn has(&self, label: &str) -> bool {
        self.labels.iter().any(|own| own == label)
    }

    pub fn add_label(&mut self, label: &str) {
        self.labels.push(label.into());
        self.labels.sort();
        self.labels.dedup();
    }

    /// Its labels but `init`.
    pub fn observation(&self) -> Vec<&String> {
        self.labels.iter().filter(|label| *label != "init").collect()
    }
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Plain {
    pub kind: String,
    pub states: Vec<State>,
    pub reward_names: Vec<String>,
}

const LABELS: [&str; 4] = ["init", "deadlock", "a", "b"];

/// The type of a `.tra` that has no heading.
fn kind_of(table: &[Vec<String>]) -> &'static str {
    let total = |rows: &[Vec<String>]| rows.iter().map(|row| row[2].parse::<f64>().unwrap()).sum::<f64>();
    let is_marked = || table[1][2].split_once('e').is_some_and(|(_, power)| power.trim_matches('-').len() == 5);
    match table[0].len() {
        3 if table[1].get(3).is_some_and(|value| value.starts_with(|c: char| c.is_ascii_digit())) => "MDP",
        3 => "LTS",
        _ if is_marked() || table[1..].chunk_by(|a, b| a[0] == b[0]).any(|rows| (total(rows) - 1.0).abs() > 0.011) => {
            "CTMC"
        }
        _ => "DTMC",
    }
}

impl Plain {
    pub fn is_chain(&self) -> bool {
        self.kind.ends_with("MC")
    }

    pub fn has_rates(&self) -> bool {
        self.kind.starts_with("CT")
    }

    pub fn choice_count(&self) -> usize {
        self.states.iter().map(|state| state.choices.len()).sum()
    }

    pub fn initial(&self) -> Vec<usize> {
        (0..self.states.len()).filter(|&state| self.states[state].has("init")).collect()
    }

    /// As PRISM loads it.
    pub fn with_deadlock_loops(&self) -> Self {
        let mut model = self.clone();
        for (index, state) in model.states.iter_mut().enumerate().filter(|(_, state)| state.choices.is_empty()) {
            state.choices.push(Choice { rewards: vec![0.0; self.reward_names.len()], ..Choice::to(&[(index, 1.0)]) });
            state.add_label("deadlock");
        }
        model
    }

    /// The first line and the rows of a `.tra` or `.trew`. `cell` ends each row, or leaves it out.
    fn table(&self, cell: impl Fn(&Choice, f64) -> Option<String>) -> String {
        let (mut rows, mut count) = (String::new(), 0);
        for (source, state) in self.states.iter().enumerate() {
            for (position, choice) in state.choices.iter().enumerate() {
                let position = if self.is_chain() { String::new() } else { format!(" {position}") };
                for (target, cell) in
                    choice.steps.iter().filter_map(|&(target, value)| Some((target, cell(choice, value)?)))
                {
                    writeln!(rows, "{source}{position} {target} {cell}").unwrap();
                    count += 1;
                }
            }
        }
        let choices = if self.is_chain() { String::new() } else { format!(" {}", self.choice_count()) };
        format!("{}{choices} {count}\n{rows}", self.states.len())
    }

    pub fn write(&self, stem: &Path) {
        let write = |ending: &str, text: String| fs::write(format!("{}{ending}", stem.display()), text).unwrap();
        let each_state = |row: &dyn Fn(usize, &State) -> Option<String>| -> Vec<String> {
            self.states.iter().enumerate().filter_map(|(index, state)| Some(row(index, state)? + "\n")).collect()
        };
        let cell = |choice: &Choice, value: f64| {
            Some(if self.kind == "LTS" { choice.action.clone() } else { format!("{value} {}", choice.action) })
        };
        write(".tra", format!("# Transitions ({})\n{}", self.kind, self.table(cell)));
        let names: Vec<String> = LABELS.iter().enumerate().map(|(index, name)| format!("{index}=\"{name}\"")).collect();
        let marks = each_state(&|index, state| {
            let marks: String =
                (0..LABELS.len()).filter(|&label| state.has(LABELS[label])).map(|label| format!(" {label}")).collect();
            (!marks.is_empty()).then(|| format!("{index}:{marks}"))
        });
        write(".lab", format!("{}\n{}", names.join(" "), marks.concat()));
        let list = |items: Vec<String>| format!("({})", items.join(","));
        let rows = each_state(&|index, state| {
            Some(format!("{index}:{}", list(state.variables.values().map(i32::to_string).collect())))
        });
        write(".sta", format!("{}\n{}", list(self.states[0].variables.keys().cloned().collect()), rows.concat()));
        for (index, name) in self.reward_names.iter().enumerate() {
            let heading = format!("# Reward structure \"{name}\"\n");
            let rows = each_state(&|number, state| {
                (state.rewards[index] != 0.0).then(|| format!("{number} {}", state.rewards[index]))
            });
            write(
                &format!("{}.srew", index + 1),
                format!("{heading}{} {}\n{}", self.states.len(), rows.len(), rows.concat()),
            );
            let table =
                self.table(|choice, _| (choice.rewards[index] != 0.0).then(|| choice.rewards[index].to_string()));
            write(&format!("{}.trew", index + 1), heading + &table);
        }
    }

    /// Reads what simmin wrote, and insists on all that PRISM assumes of it.
    pub fn read(stem: &Path) -> Self {
        let file = |ending: &str| fs::read_to_string(format!("{}{ending}", stem.display())).ok();
        let rows = |text: &str| -> Vec<Vec<String>> {
            let fields = |line: &str| {
                line.split([' ', ':', '(', ')', ',']).filter(|field| !field.is_empty()).map(str::to_owned).collect()
            };
            text.lines().filter(|line| !line.starts_with('#')).map(fields).collect()
        };
        let index = |field: &String| field.parse::<usize>().unwrap();
        let text = file(".tra").unwrap();
        let table = rows(&text);
        let heading = text.strip_prefix("# Transitions (").and_then(|rest| rest.split(')').next());
        let mut model = Self { kind: heading.unwrap_or_else(|| kind_of(&table)).into(), ..Self::default() };
        if heading.is_none() {
            super::importer::assert_importable(stem, model.kind == "LTS");
        }
        let shift = usize::from(!model.is_chain());
        let place =
            |row: &[String]| (index(&row[0]), if shift == 1 { index(&row[1]) } else { 0 }, index(&row[1 + shift]));
        assert!(table[1..].is_sorted_by(|a, b| place(a) < place(b)), "rows out of order, or parallel transitions");
        model.states = vec![State::default(); index(&table[0][0])];
        for row in &table[1..] {
            let ((source, position, target), mut rest) = (place(row), row[2 + shift..].iter());
            let choices = &mut model.states[source].choices;
            if position == choices.len() {
                choices.push(Choice::default());
            }
            choices[position]
                .steps
                .push((target, if model.kind == "LTS" { 1.0 } else { rest.next().unwrap().parse().unwrap() }));
            choices[position].action = rest.next().cloned().unwrap_or_default();
        }
        assert_eq!((index(&table[0][shift]), index(&table[0][1 + shift])), (model.choice_count(), table.len() - 1));
        assert!(model.states.iter().all(|state| !state.choices.is_empty()), "a deadlock without its loop");

        let table = rows(&file(".lab").unwrap());
        for row in &table[1..] {
            row[1..].iter().for_each(|mark| {
                model.states[index(&row[0])].add_label(table[0][index(mark)].split('"').nth(1).unwrap())
            });
        }
        let table = rows(&file(".sta").unwrap());
        for row in &table[1..] {
            let value = |text: &String| text.parse().unwrap_or(i32::from(text == "true"));
            model.states[index(&row[0])].variables = table[0].iter().cloned().zip(row[1..].iter().map(value)).collect();
        }
        let numbers = if file(".srew").is_some() {
            vec![String::new()]
        } else {
            (1..9).map(|number| number.to_string()).collect()
        };
        for (srew, trew) in
            numbers.iter().map_while(|number| file(&format!("{number}.srew")).zip(file(&format!("{number}.trew"))))
        {
            let at = model.reward_names.len();
            model.reward_names.push(srew.split('"').nth(1).unwrap_or("").into());
            for state in &mut model.states {
                state.rewards.push(0.0);
                state.choices.iter_mut().for_each(|choice| choice.rewards.push(0.0));
            }
            rows(&srew)[1..].iter().for_each(|row| model.states[index(&row[0])].rewards[at] = row[1].parse().unwrap());
            for row in &rows(&trew)[1..] {
                model.states[place(row).0].choices[place(row).1].rewards[at] = row[2 + shift].parse().unwrap();
            }
        }
        model
    }
}
