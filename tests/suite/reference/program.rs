//! PRISM programs as trees, with their text and a naive interpreter: every guard is evaluated in every state.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Write};

use crate::support::plain::{Choice, Plain, State};

#[derive(Debug, Clone, PartialEq)]
pub enum Expr {
    /// A number, `true` or `false`, or a name.
    Word(String),
    Call(&'static str, Vec<Expr>),
}

pub fn word(text: impl ToString) -> Expr {
    Expr::Word(text.to_string())
}

pub fn call<const N: usize>(op: &'static str, operands: [Expr; N]) -> Expr {
    Expr::Call(op, operands.into())
}

impl Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self::Call(op, operands) = self else {
            let Self::Word(word) = self else { unreachable!() };
            return if word.starts_with('-') { write!(f, "({word})") } else { f.write_str(word) };
        };
        match &operands.iter().map(Self::to_string).collect::<Vec<_>>()[..] {
            all if op.starts_with(char::is_alphabetic) => write!(f, "{op}({})", all.join(",")),
            [condition, then, otherwise] if *op == "?" => write!(f, "({condition} ? {then} : {otherwise})"),
            [only] if matches!(*op, "!" | "-") => write!(f, "({op}{only})"),
            all => write!(f, "({})", all.join(&format!(" {op} "))),
        }
    }
}

pub type Renaming = Vec<(String, String)>;

fn renamed<'a>(name: &'a str, renaming: &'a Renaming) -> &'a str {
    renaming.iter().find(|pair| pair.0 == name).map_or(name, |pair| &pair.1)
}

#[derive(Debug, Clone)]
pub struct Variable {
    pub name: String,
    /// The values that it takes. `declared` may allow more.
    pub values: std::ops::RangeInclusive<i32>,
    pub declared: String,
    pub initial: Expr,
}

#[derive(Debug, Clone)]
pub struct Command {
    pub action: String,
    pub guard: Expr,
    pub updates: Vec<(Expr, Vec<(String, Expr)>)>,
}

#[derive(Debug, Clone, Default)]
pub struct Module {
    pub variables: Vec<Variable>,
    pub commands: Vec<Command>,
    /// The module that it is a renaming of, in place of a body.
    pub copy: Option<(usize, Renaming)>,
}

#[derive(Debug, Clone)]
pub enum System {
    Module(usize),
    /// With the actions that are taken together, or `None` for all that both have.
    Both(Box<System>, Option<Vec<String>>, Box<System>),
    /// The empty name hides the action.
    Relabel(Box<System>, String, String),
}

impl Display for System {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Module(index) => write!(f, "m{index}"),
            Self::Both(left, None, right) => write!(f, "({left} || {right})"),
            Self::Both(left, Some(none), right) if none.is_empty() => write!(f, "({left} ||| {right})"),
            Self::Both(left, Some(actions), right) => write!(f, "({left} |[{}]| {right})", actions.join(",")),
            Self::Relabel(inner, old, new) if new.is_empty() => write!(f, "{inner} / {{{old}}}"),
            Self::Relabel(inner, old, new) => write!(f, "{inner} {{{old}<-{new}}}"),
        }
    }
}

/// The action, if it is not a state reward; the guard; the value.
pub type RewardItem = (Option<String>, Expr, Expr);

#[derive(Debug, Clone, Default)]
pub struct Program {
    /// As written: `dtmc`, `stochastic`, nothing at all, and so on.
    pub keyword: &'static str,
    /// Each with its keywords, as in `const int`, or `formula`.
    pub definitions: Vec<(&'static str, String, Expr)>,
    pub globals: Vec<Variable>,
    pub modules: Vec<Module>,
    pub system: Option<System>,
    pub initial: Option<Expr>,
    pub labels: Vec<(String, Expr)>,
    pub rewards: Vec<(String, Vec<RewardItem>)>,
}

type Valuation = BTreeMap<String, i32>;
/// An action, and weights with the variables that they change.
type Step = (String, Vec<(f64, Valuation)>);

impl Program {
    pub fn kind(&self) -> &'static str {
        match self.keyword {
            "dtmc" | "probabilistic" => "DTMC",
            "ctmc" | "stochastic" => "CTMC",
            _ => "MDP",
        }
    }

    pub fn text(&self) -> String {
        let mut text = format!("{}\n", self.keyword);
        let mut line = |line: String| writeln!(text, "{line}").unwrap();
        let declaration = |Variable { name, declared, initial, .. }: &Variable| match self.initial {
            None => format!("{name} : {declared} init {initial};"),
            Some(_) => format!("{name} : {declared};"),
        };
        self.globals.iter().for_each(|global| line(format!("global {}", declaration(global))));
        for (index, Module { variables, commands, copy }) in self.modules.iter().enumerate() {
            if let Some((original, renaming)) = copy {
                let pairs: Vec<String> = renaming.iter().map(|(old, new)| format!("{old}={new}")).collect();
                line(format!("module m{index} = m{original} [{}] endmodule", pairs.join(", ")));
                continue;
            }
            line(format!("module m{index}"));
            variables.iter().for_each(|variable| line(declaration(variable)));
            for Command { action, guard, updates } in commands {
                let update = |(weight, assignments): &(Expr, Vec<(String, Expr)>)| {
                    let all: Vec<String> =
                        assignments.iter().map(|(name, value)| format!("({name}'={value})")).collect();
                    let weight =
                        if updates.len() == 1 && *weight == word(1) { String::new() } else { format!("{weight} : ") };
                    format!("{weight}{}", if all.is_empty() { "true".into() } else { all.join(" & ") })
                };
                line(format!("[{action}] {guard} -> {};", updates.iter().map(update).collect::<Vec<_>>().join(" + ")));
            }
            line("endmodule".into());
        }
        self.definitions.iter().rev().for_each(|(keywords, name, body)| line(format!("{keywords} {name} = {body};")));
        self.system.iter().for_each(|system| line(format!("system {system} endsystem")));
        self.initial.iter().for_each(|states| line(format!("init {states} endinit")));
        self.labels.iter().for_each(|(name, body)| line(format!("label \"{name}\" = {body};")));
        for (name, items) in &self.rewards {
            line(format!("rewards \"{name}\""));
            for (action, guard, value) in items {
                line(format!(
                    "{} {guard} : {value};",
                    action.as_ref().map_or(String::new(), |action| format!("[{action}]"))
                ));
            }
            line("endrewards".into());
        }
        text
    }

    fn value(&self, expr: &Expr, renaming: &Renaming, state: &Valuation) -> f64 {
        let (op, operands) = match expr {
            Expr::Call(op, operands) => (*op, operands),
            Expr::Word(word) => {
                let definition = |name: &str| self.definitions.iter().find(|definition| definition.1 == name);
                let name = renamed(word, renaming);
                return match (definition(name), name) {
                    (Some(("formula", _, body)), _) => self.value(body, renaming, state),
                    (Some((_, _, body)), _) => self.value(body, &Vec::new(), state),
                    (_, "true" | "false") => f64::from(name == "true"),
                    _ => name.parse().unwrap_or_else(|_| state[name].into()),
                };
            }
        };
        let values: Vec<f64> = operands.iter().map(|operand| self.value(operand, renaming, state)).collect();
        let value = match (op, &values[..]) {
            ("?", &[condition, then, otherwise]) => [otherwise, then][condition as usize],
            ("!", [a]) => 1.0 - a,
            ("-", [a]) => -a,
            ("floor", [a]) => a.floor(),
            ("ceil", [a]) => a.ceil(),
            ("round", [a]) => (a + 0.5).floor(),
            _ => values[1..].iter().fold(values[0], |a, &b| match op {
                "+" => a + b,
                "-" => a - b,
                "*" => a * b,
                "/" => a / b,
                "pow" | "^" => a.powf(b),
                "log" => a.ln() / b.ln(),
                "mod" => a.rem_euclid(b),
                "min" | "&" => a.min(b),
                "max" | "|" => a.max(b),
                "=" | "<=>" => f64::from(a == b),
                "!=" => f64::from(a != b),
                "<" => f64::from(a < b),
                "<=" | "=>" => f64::from(a <= b),
                ">" => f64::from(a > b),
                ">=" => f64::from(a >= b),
                _ => panic!("{op}"),
            }),
        };
        value + 0.0
    }

    fn body(&self, module: usize) -> (&Module, Renaming) {
        self.modules[module].copy.as_ref().map_or((&self.modules[module], Vec::new()), |(original, renaming)| {
            (&self.modules[*original], renaming.clone())
        })
    }

    /// In PRISM's order, each with its initial value.
    pub fn variables(&self) -> Vec<(Variable, i32)> {
        let bodies =
            (0..self.modules.len()).map(|module| self.body(module)).map(|(body, renaming)| (&body.variables, renaming));
        let own = |variable: &Variable, renaming: &Renaming| {
            let initial = self.value(&variable.initial, renaming, &Valuation::new()) as i32;
            (Variable { name: renamed(&variable.name, renaming).into(), ..variable.clone() }, initial)
        };
        let lists = [(&self.globals, Vec::new())].into_iter().chain(bodies);
        lists
            .flat_map(|(variables, renaming)| {
                variables.iter().map(|variable| own(variable, &renaming)).collect::<Vec<_>>()
            })
            .collect()
    }

    pub fn actions(&self, system: &System) -> Vec<String> {
        let mut actions: Vec<String> = match system {
            System::Module(module) => {
                let (body, renaming) = self.body(*module);
                body.commands.iter().map(|command| renamed(&command.action, &renaming).into()).collect()
            }
            System::Both(left, _, right) => [self.actions(left), self.actions(right)].concat(),
            System::Relabel(inner, old, new) => {
                self.actions(inner).into_iter().map(|own| if own == *old { new.clone() } else { own }).collect()
            }
        };
        actions.retain(|action| !action.is_empty());
        actions
    }

    pub fn whole_system(&self) -> System {
        let all = (0..self.modules.len()).map(System::Module);
        self.system.clone().or_else(|| all.reduce(|left, right| System::Both(left.into(), None, right.into()))).unwrap()
    }

    fn steps(&self, system: &System, state: &Valuation) -> Vec<Step> {
        match system {
            System::Module(module) => {
                let (body, renaming) = self.body(*module);
                let value = |expr: &Expr| self.value(expr, &renaming, state);
                let step = |Command { action, updates, .. }: &Command| {
                    let changes = |assignments: &[(String, Expr)]| {
                        assignments
                            .iter()
                            .map(|(name, new)| (renamed(name, &renaming).to_owned(), value(new) as i32))
                            .collect()
                    };
                    let branches = updates.iter().map(|(weight, assignments)| (value(weight), changes(assignments)));
                    (renamed(action, &renaming).to_owned(), branches.filter(|branch| branch.0 != 0.0).collect())
                };
                body.commands.iter().filter(|command| value(&command.guard) == 1.0).map(step).collect()
            }
            System::Relabel(inner, old, new) => self
                .steps(inner, state)
                .into_iter()
                .map(|(own, branches)| (if own == *old { new.clone() } else { own }, branches))
                .collect(),
            System::Both(left, joint, right) => {
                let common =
                    || self.actions(left).into_iter().filter(|action| self.actions(right).contains(action)).collect();
                let joint: Vec<String> = joint.clone().unwrap_or_else(common);
                let (left, right) = (self.steps(left, state), self.steps(right, state));
                let mut steps: Vec<Step> =
                    left.iter().chain(&right).filter(|step| !joint.contains(&step.0)).cloned().collect();
                for (action, first) in left.iter().filter(|step| joint.contains(&step.0)) {
                    for (_, second) in right.iter().filter(|step| step.0 == *action) {
                        let both = |a: &(f64, Valuation), b: &(f64, Valuation)| {
                            (a.0 * b.0, a.1.clone().into_iter().chain(b.1.clone()).collect())
                        };
                        steps.push((
                            action.clone(),
                            first.iter().flat_map(|a| second.iter().map(move |b| both(a, b))).collect(),
                        ));
                    }
                }
                steps
            }
        }
    }

    fn initial_states(&self) -> Vec<Valuation> {
        let Some(condition) = &self.initial else {
            return vec![self.variables().into_iter().map(|(variable, initial)| (variable.name, initial)).collect()];
        };
        let all = self.variables().into_iter().fold(vec![Valuation::new()], |states, (variable, _)| {
            let with =
                |state: &Valuation, value| state.clone().into_iter().chain([(variable.name.clone(), value)]).collect();
            states.iter().flat_map(|state| variable.values.clone().map(move |value| with(state, value))).collect()
        });
        all.into_iter().filter(|state| self.value(condition, &Vec::new(), state) == 1.0).collect()
    }

    /// The model, numbered as by PRISM. `None` if it has no states, or more than `limit`.
    pub fn interpret(&self, limit: usize) -> Option<Plain> {
        let (system, names, initial) = (self.whole_system(), self.variables(), self.initial_states());
        let key = |state: &Valuation| names.iter().map(|(variable, _)| state[&variable.name]).collect::<Vec<i32>>();
        let (mut found, mut waiting) = (BTreeMap::new(), initial.clone());
        while let Some(state) = waiting.pop() {
            if found.len() > limit {
                return None;
            } else if let std::collections::btree_map::Entry::Vacant(entry) = found.entry(key(&state)) {
                let mut steps = self.steps(&system, &state);
                steps.retain(|step| !step.1.is_empty());
                for (_, target) in steps.iter_mut().flat_map(|step| &mut step.1) {
                    *target = state.clone().into_iter().chain(target.clone()).collect();
                    waiting.push(target.clone());
                }
                entry.insert((state, steps));
            }
        }
        let numbers: BTreeMap<&Vec<i32>, usize> = found.keys().zip(0..).collect();
        let state = |(valuation, steps): &(Valuation, Vec<Step>)| {
            let value = |expr: &Expr| self.value(expr, &Vec::new(), valuation);
            let earned = |action: Option<&String>| -> Vec<f64> {
                let total = |items: &[RewardItem]| {
                    items
                        .iter()
                        .filter(|item| item.0.as_ref() == action)
                        .map(|item| value(&item.1) * value(&item.2))
                        .sum::<f64>()
                        + 0.0
                };
                self.rewards.iter().map(|(_, items)| total(items)).collect()
            };
            let choice = |(action, branches): &Step| Choice {
                action: action.clone(),
                steps: added_up(branches.iter().map(|(weight, target)| (numbers[&key(target)], *weight))),
                rewards: earned(Some(action)),
            };
            let mut state = State {
                choices: self.combined(steps.iter().map(choice).collect()),
                variables: valuation.clone(),
                rewards: earned(None),
                ..State::default()
            };
            self.labels.iter().filter(|label| value(&label.1) == 1.0).for_each(|label| state.add_label(&label.0));
            initial.contains(valuation).then(|| state.add_label("init"));
            state
        };
        let reward_names = self.rewards.iter().map(|rewards| rewards.0.clone()).collect();
        let model = Plain { kind: self.kind().into(), states: found.values().map(state).collect(), reward_names };
        (!model.states.is_empty()).then(|| model.with_deadlock_loops())
    }

    /// An MDP has each choice once, and a chain has all in one.
    fn combined(&self, choices: Vec<Choice>) -> Vec<Choice> {
        if self.kind() == "MDP" || choices.is_empty() {
            return choices
                .iter()
                .enumerate()
                .filter(|(index, choice)| !choices[..*index].contains(choice))
                .map(|(_, choice)| choice.clone())
                .collect();
        }
        let total: f64 = choices.iter().map(Choice::total).sum();
        let scale = if self.kind() == "DTMC" { total } else { 1.0 };
        let mean = |index: usize| choices.iter().map(|choice| choice.total() / total * choice.rewards[index]).sum();
        let steps =
            added_up(choices.iter().flat_map(|choice| &choice.steps).map(|&(target, weight)| (target, weight / scale)));
        vec![Choice { action: String::new(), steps, rewards: (0..self.rewards.len()).map(mean).collect() }]
    }
}

fn added_up(steps: impl Iterator<Item = (usize, f64)>) -> Vec<(usize, f64)> {
    let mut sums = BTreeMap::new();
    steps.for_each(|(target, weight)| *sums.entry(target).or_insert(0.0) += weight);
    sums.into_iter().collect()
}
