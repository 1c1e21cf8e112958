//! A model in fractions, with a writer and a reader of its own.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Write;
use std::fs;
use std::path::Path;

use fastrand::Rng;
use num_rational::BigRational as Fraction;
use num_traits::{ToPrimitive, Zero};

use super::plain::{self, Plain};

#[derive(Debug, Clone, PartialEq)]
pub struct Choice {
    pub steps: BTreeMap<usize, Fraction>,
    pub rewards: Vec<Fraction>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct State {
    pub choices: Vec<Choice>,
    /// Whether its values are rates.
    pub waits: bool,
    pub labels: BTreeSet<String>,
    pub variables: BTreeMap<String, i32>,
    pub rewards: Vec<Fraction>,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Fractional {
    pub kind: String,
    pub states: Vec<State>,
    pub reward_names: Vec<String>,
}

pub fn fraction(above: i64, below: i64) -> Fraction {
    Fraction::new(above.into(), below.into())
}

/// Far too little for a double to show.
pub fn tiny() -> Fraction {
    fraction(1, 10).pow(20)
}

impl Choice {
    pub fn total(&self) -> Fraction {
        self.steps.values().sum()
    }

    /// Moves some of the mass of one of its targets to another state.
    pub fn shift(&mut self, random: &mut Rng, to: usize, share: &Fraction) {
        let from = random.choice(self.steps.keys().copied()).unwrap();
        let moved = &self.steps[&from] * share;
        *self.steps.get_mut(&from).unwrap() -= &moved;
        *self.steps.entry(to).or_default() += moved;
        self.steps.retain(|_, mass| !mass.is_zero());
    }
}

impl Fractional {
    /// The values of the random models are all multiples of 1/7200.
    pub fn of(plain: &Plain) -> Self {
        let exact = |&value: &f64| fraction((value * 7200.0).round() as i64, 7200);
        let choice = |choice: &plain::Choice| Choice {
            steps: choice.steps.iter().map(|(target, value)| (*target, exact(value))).collect(),
            rewards: choice.rewards.iter().map(exact).collect(),
        };
        let state = |state: &plain::State| State {
            choices: state.choices.iter().map(choice).collect(),
            waits: plain.has_rates(),
            labels: state.labels.iter().cloned().collect(),
            variables: state.variables.clone(),
            rewards: state.rewards.iter().map(exact).collect(),
        };
        let states = plain.with_deadlock_loops().states.iter().map(state).collect();
        Self { kind: plain.kind.clone(), states, reward_names: plain.reward_names.clone() }
    }

    pub fn rounded(&self) -> Plain {
        let round = |value: &Fraction| value.to_f64().unwrap();
        let choice = |choice: &Choice| plain::Choice {
            action: String::new(),
            steps: choice.steps.iter().map(|(&target, value)| (target, round(value))).collect(),
            rewards: choice.rewards.iter().map(round).collect(),
        };
        let state = |state: &State| plain::State {
            choices: state.choices.iter().map(choice).collect(),
            labels: state.labels.iter().cloned().collect(),
            variables: state.variables.clone(),
            rewards: state.rewards.iter().map(round).collect(),
        };
        Plain {
            kind: self.kind.clone(),
            states: self.states.iter().map(state).collect(),
            reward_names: self.reward_names.clone(),
        }
    }

    /// Makes a few values differ by this share of their size from what they were.
    pub fn blur(&mut self, random: &mut Rng, share: &Fraction) {
        for choice in self.states.iter_mut().flat_map(|state| &mut state.choices) {
            let to = random.choice(choice.steps.keys().copied()).unwrap();
            if random.u8(..3) == 0 {
                choice.shift(random, to, share);
            }
        }
    }

    /// An MDP becomes a Markov automaton in which most states with one choice wait.
    pub fn with_waiting(mut self, random: &mut Rng) -> Self {
        self.kind = "MA".into();
        for state in self.states.iter_mut().filter(|state| state.choices.len() == 1) {
            state.waits = random.u8(..4) > 0;
            let rate = fraction(if state.waits { random.i64(2..5) } else { 2 }, 2);
            for mass in state.choices[0].steps.values_mut() {
                *mass *= &rate;
            }
        }
        self
    }

    fn choices(&self) -> impl Iterator<Item = (usize, usize, &Choice)> {
        let states = self.states.iter().enumerate();
        states.flat_map(|(source, state)| {
            state.choices.iter().enumerate().map(move |(position, choice)| (source, position, choice))
        })
    }

    /// The first line and the rows of a `.tra` or `.trew`.
    fn table(&self, value: impl Fn(&Choice, &Fraction) -> Fraction) -> String {
        let column = |number: usize| if self.kind == "MDP" { format!(" {number}") } else { String::new() };
        let mut rows = Vec::new();
        for (source, position, choice) in self.choices() {
            let values = choice.steps.iter().map(|(target, mass)| (target, value(choice, mass)));
            rows.extend(
                values
                    .filter(|step| !step.1.is_zero())
                    .map(|(target, value)| format!("{source}{} {target} {value}\n", column(position))),
            );
        }
        format!("{}{} {}\n{}", self.states.len(), column(self.choices().count()), rows.len(), rows.concat())
    }

    /// As a `.tra` with the files beside it. `labels` are declared even if they hold nowhere.
    pub fn write(&self, stem: &Path, labels: &[String]) {
        let write = |ending: &str, text: String| fs::write(format!("{}{ending}", stem.display()), text).unwrap();
        let lines = |row: &dyn Fn(usize, &State) -> Option<String>| -> Vec<String> {
            self.states.iter().enumerate().filter_map(|(index, state)| Some(row(index, state)? + "\n")).collect()
        };
        write(".tra", format!("# Transitions ({})\n{}", self.kind, self.table(|_, mass| mass.clone())));
        let names: Vec<String> = labels.iter().enumerate().map(|(index, name)| format!("{index}=\"{name}\"")).collect();
        let marks = lines(&|index, state| {
            let marks = (0..labels.len()).filter(|&label| state.labels.contains(&labels[label]));
            Some(marks.map(|label| format!(" {label}")).collect::<String>())
                .filter(|marks| !marks.is_empty())
                .map(|marks| format!("{index}:{marks}"))
        });
        write(".lab", format!("{}\n{}", names.join(" "), marks.concat()));
        let value = |(name, value): (&String, &i32)| {
            if labels.contains(name) { (*value != 0).to_string() } else { value.to_string() }
        };
        let rows = lines(&|index, state| {
            Some(format!("{index}:({})", state.variables.iter().map(value).collect::<Vec<_>>().join(",")))
        });
        write(
            ".sta",
            format!("({})\n{}", self.states[0].variables.keys().cloned().collect::<Vec<_>>().join(","), rows.concat()),
        );
        for (index, name) in self.reward_names.iter().enumerate() {
            let number = if self.reward_names.len() == 1 { String::new() } else { (index + 1).to_string() };
            let heading = format!("# Reward structure \"{name}\"\n");
            let rows =
                lines(&|at, state| (!state.rewards[index].is_zero()).then(|| format!("{at} {}", state.rewards[index])));
            write(
                &format!("{number}.srew"),
                format!("{heading}{} {}\n{}", self.states.len(), rows.len(), rows.concat()),
            );
            write(&format!("{number}.trew"), heading + &self.table(|choice, _| choice.rewards[index].clone()));
        }
    }

    /// As a source whose variable `s` is the state's number. Its fractions are quotients of reals.
    pub fn source(&self) -> String {
        let spell = |value: &Fraction| format!("{}.0/{}.0", value.numer(), value.denom());
        let states = |test: &dyn Fn(&State) -> bool| {
            let members = (0..self.states.len()).filter(|&index| test(&self.states[index]));
            members.map(|index| format!(" | s={index}")).fold("false".to_owned(), |all, one| all + &one)
        };
        let mut text = format!("{}\nmodule m\n  s : [0..{}];\n", self.kind.to_lowercase(), self.states.len() - 1);
        let action = |source: usize, position: usize| {
            if self.kind == "MA" && self.states[source].waits { String::new() } else { format!("c{position}") }
        };
        for (source, position, choice) in self.choices() {
            let branches: Vec<String> =
                choice.steps.iter().map(|(target, mass)| format!("{} : (s'={target})", spell(mass))).collect();
            let start = Some(action(source, position))
                .filter(|action| !action.is_empty())
                .map_or("<>".into(), |action| format!("[{action}]"));
            writeln!(text, "  {start} s={source} -> {};", branches.join(" + ")).unwrap();
        }
        writeln!(text, "endmodule\ninit {} endinit", states(&|state| state.labels.contains("init"))).unwrap();
        let values =
            self.states.iter().enumerate().map(|(index, state)| format!("s={index} ? {} : ", state.variables["x"]));
        writeln!(text, "formula x = {}0;", values.collect::<String>()).unwrap();
        for label in ["a", "b"] {
            writeln!(text, "label \"{label}\" = {};", states(&|state| state.labels.contains(label))).unwrap();
        }
        for (index, name) in self.reward_names.iter().enumerate() {
            writeln!(text, "rewards \"{name}\"").unwrap();
            for (source, position, choice) in self.choices() {
                writeln!(text, "  [{}] s={source} : {};", action(source, position), spell(&choice.rewards[index]))
                    .unwrap();
            }
            for (source, state) in self.states.iter().enumerate() {
                writeln!(text, "  s={source} : {};", spell(&state.rewards[index])).unwrap();
            }
            text += "endrewards\n";
        }
        text
    }

    /// Reads a `.tra` of this kind with the files beside it. Also returns the labels that are declared.
    pub fn read(stem: &Path, kind: &str) -> (Self, Vec<String>) {
        let file = |ending: &str| fs::read_to_string(format!("{}{ending}", stem.display())).ok();
        let rows = |text: String| -> Vec<Vec<String>> {
            let fields = |line: &str| {
                line.split([' ', ':', '(', ')', ',']).filter(|field| !field.is_empty()).map(str::to_owned).collect()
            };
            text.lines().filter(|line| !line.starts_with('#')).map(fields).collect()
        };
        let index = |field: &String| field.parse::<usize>().unwrap();
        let value = |field: &String| field.replace("e00000", "").parse::<Fraction>().unwrap();
        let shift = usize::from(kind == "MDP");
        let place = |row: &[String]| (index(&row[0]), if shift == 1 { index(&row[1]) } else { 0 });
        let table = rows(file(".tra").unwrap());
        let mut states = vec![State { waits: kind == "CTMC", ..State::default() }; index(&table[0][0])];
        for row in &table[1..] {
            let (source, position) = place(row);
            states[source].choices.resize(position + 1, Choice { steps: BTreeMap::new(), rewards: Vec::new() });
            states[source].choices[position].steps.insert(index(&row[1 + shift]), value(&row[2 + shift]));
        }
        let table = rows(file(".lab").unwrap());
        let labels: Vec<String> = table[0].iter().map(|entry| entry.split('"').nth(1).unwrap().to_owned()).collect();
        for row in &table[1..] {
            states[index(&row[0])].labels = row[1..].iter().map(|mark| labels[index(mark)].clone()).collect();
        }
        let table = rows(file(".sta").unwrap());
        for row in &table[1..] {
            let values = row[1..].iter().map(|text| text.parse().unwrap_or(i32::from(text == "true")));
            states[index(&row[0])].variables = table[0].iter().cloned().zip(values).collect();
        }
        let mut reward_names = Vec::new();
        for number in ["", "1", "2"] {
            let Some((srew, trew)) = file(&format!("{number}.srew")).zip(file(&format!("{number}.trew"))) else {
                continue;
            };
            reward_names.push(srew.split('"').nth(1).unwrap().to_owned());
            for state in &mut states {
                state.rewards.push(Fraction::zero());
                for choice in &mut state.choices {
                    choice.rewards.push(Fraction::zero());
                }
            }
            for row in &rows(srew)[1..] {
                states[index(&row[0])].rewards[reward_names.len() - 1] = value(&row[1]);
            }
            for row in &rows(trew)[1..] {
                states[place(row).0].choices[place(row).1].rewards[reward_names.len() - 1] = value(&row[2 + shift]);
            }
        }
        (Self { kind: kind.into(), states, reward_names }, labels)
    }
}
