//! A naive interpreter of JANI: it walks the JSON in every state, and runs the assignments of each step one by one.

use std::collections::{BTreeMap, BTreeSet};

use serde_json::Value;

use crate::support::plain::{Choice, Plain, State};

/// Each variable as a list, which for all but an array has one number. A local goes by its element and its name.
type Store = BTreeMap<(Option<usize>, String), Vec<f64>>;
/// An element, and one of its edges.
type Edge<'a> = (usize, &'a Value);
/// A weight, a target and a reward.
type Branch = (f64, Vec<Vec<i32>>, f64);

fn list<'a>(owner: &'a Value, key: &str) -> &'a [Value] {
    owner[key].as_array().map_or(&[], Vec::as_slice)
}

fn text(value: &Value) -> String {
    value.as_str().unwrap_or("").to_owned()
}

fn combinations<T: Clone>(options: impl IntoIterator<Item = Vec<T>>) -> Vec<Vec<T>> {
    options.into_iter().fold(vec![Vec::new()], |all, own| {
        all.iter().flat_map(|start| own.iter().map(|last| [start.clone(), vec![last.clone()]].concat())).collect()
    })
}

pub struct Jani<'a>(pub &'a Value);

impl<'a> Jani<'a> {
    fn automata(&self) -> Vec<&'a Value> {
        let named = |element: &Value| list(self.0, "automata").iter().find(|own| own["name"] == element["automaton"]);
        list(&self.0["system"], "elements").iter().filter_map(named).collect()
    }

    fn key(store: &Store, element: Option<usize>, name: &Value) -> (Option<usize>, String) {
        (element.filter(|_| store.contains_key(&(element, text(name)))), text(name))
    }

    /// A selection has the value that the store has for its `var`.
    fn values(&self, json: &Value, store: &Store, element: Option<usize>) -> Vec<f64> {
        let all = |key: &str| self.values(&json[key], store, element);
        let one = |key: &str| all(key)[0];
        let with = |bound: Vec<(&Value, Vec<f64>)>, body: &Value| {
            let mut store = store.clone();
            store.extend(bound.into_iter().map(|(name, value)| ((None, text(name)), value)));
            self.values(body, &store, element)
        };
        let op = match json {
            Value::Bool(truth) => return vec![f64::from(*truth)],
            Value::Number(number) => return vec![number.as_f64().unwrap()],
            Value::String(_) => return store[&Self::key(store, element, json)].clone(),
            _ => text(&json["op"]),
        };
        vec![match &*op {
            "ite" => return all(if one("if") != 0.0 { "then" } else { "else" }),
            "av" => return list(json, "elements").iter().flat_map(|own| self.values(own, store, element)).collect(),
            "ac" => {
                let at = |index: usize| with(vec![(&json["var"], vec![index as f64])], &json["exp"]);
                return (0..one("length") as usize).flat_map(at).collect();
            }
            "call" => {
                let function = list(self.0, "functions").iter().find(|own| own["name"] == json["function"]).unwrap();
                let names = list(function, "parameters").iter().map(|own| &own["name"]);
                let arguments = list(json, "args").iter().map(|own| self.values(own, store, element));
                return with(names.zip(arguments).collect(), &function["body"]);
            }
            "aa" => all("exp")[one("index") as usize],
            "nondet" => one("var"),
            "¬" => 1.0 - one("exp"),
            "floor" => one("exp").floor(),
            "ceil" => one("exp").ceil(),
            "trc" => one("exp").trunc(),
            "abs" => one("exp").abs(),
            "sgn" => f64::from(one("exp") > 0.0) - f64::from(one("exp") < 0.0),
            _ => {
                let [a, b] = ["left", "right"].map(one);
                match &*op {
                    "∧" | "min" => a.min(b),
                    "∨" | "max" => a.max(b),
                    "⇒" | "≤" => f64::from(a <= b),
                    "=" => f64::from(a == b),
                    "≠" => f64::from(a != b),
                    "<" => f64::from(a < b),
                    ">" => f64::from(a > b),
                    "≥" => f64::from(a >= b),
                    "+" => a + b,
                    "-" => a - b,
                    "*" => a * b,
                    "/" => a / b,
                    "%" => a.rem_euclid(b) + 0.0,
                    "pow" => a.powf(b),
                    _ => panic!("{json}"),
                }
            }
        }]
    }

    /// That of a guard, rate or probability, which is 1 if there is none.
    fn wrapped(&self, json: &Value, store: &Store, element: usize) -> f64 {
        if json.is_null() { 1.0 } else { self.values(&json["exp"], store, Some(element))[0] }
    }

    /// Makes assignments at once. `None` if two disagree.
    fn assign(&self, assignments: &[Edge], store: &Store) -> Option<Store> {
        let (mut next, mut written) = (store.clone(), BTreeMap::new());
        for &(element, json) in assignments {
            let (name, first) = match &json["ref"] {
                name @ Value::String(_) => (name, 0),
                access => (&access["exp"], self.values(&access["index"], store, Some(element))[0] as usize),
            };
            let key = Self::key(store, Some(element), name);
            for (index, value) in (first..).zip(self.values(&json["value"], store, Some(element))) {
                if *written.entry((key.clone(), index)).or_insert(value) != value {
                    return None;
                }
                next.get_mut(&key)?[index] = value;
            }
        }
        Some(next)
    }

    /// The declarations, in the order of simmin's state. A location is the variable with no name.
    fn declarations(&self) -> Vec<(Option<usize>, &'a Value)> {
        let locals = self.automata().into_iter().enumerate().flat_map(|(element, automaton)| {
            [&Value::Null].into_iter().chain(list(automaton, "variables")).map(move |own| (Some(element), own))
        });
        list(self.0, "variables").iter().map(|own| (None, own)).chain(locals).collect()
    }

    fn location(&self, element: usize, name: &Value) -> f64 {
        list(self.automata()[element], "locations").iter().position(|own| own["name"] == *name).unwrap() as f64
    }

    /// With the transients as a step starts with them.
    fn store(&self, state: &[Vec<i32>]) -> Store {
        let (mut store, mut state) = (Store::new(), state.iter());
        for constant in list(self.0, "constants") {
            store.insert((None, text(&constant["name"])), self.values(&constant["value"], &store, None));
        }
        for (element, own) in self.declarations() {
            let value = match own["transient"] == true {
                true => self.values(&own["initial-value"], &store, None),
                false => state.next().map_or(Vec::new(), |all| all.iter().map(|&value| value.into()).collect()),
            };
            store.insert((element, text(&own["name"])), value);
        }
        store
    }

    fn state(&self, store: &Store) -> Vec<Vec<i32>> {
        let stored = self.declarations().into_iter().filter(|(_, own)| own["transient"] != true);
        stored.map(|(element, own)| store[&(element, text(&own["name"]))].iter().map(|&v| v as i32).collect()).collect()
    }

    /// A variable without an initial value must be a truth value.
    fn initial(&self) -> Vec<Vec<Vec<i32>>> {
        let constants = self.store(&[]);
        let options = |(element, own): (Option<usize>, &Value)| match element.filter(|_| own.is_null()) {
            Some(element) => {
                let names = list(self.automata()[element], "initial-locations");
                names.iter().map(|name| vec![self.location(element, name) as i32]).collect()
            }
            None if own["initial-value"].is_null() => vec![vec![0], vec![1]],
            None => vec![self.values(&own["initial-value"], &constants, None).iter().map(|&v| v as i32).collect()],
        };
        let all = combinations(self.declarations().into_iter().filter(|own| own.1["transient"] != true).map(options));
        all.into_iter()
            .filter(|state| self.wrapped(&self.0["restrict-initial"], &self.store(state), 0) != 0.0)
            .collect()
    }

    /// Each with its action.
    fn steps(&self, seen: &Store) -> Vec<(String, Vec<Edge<'a>>)> {
        let automata = self.automata();
        let enabled = |element: usize, action: &Value| -> Vec<Edge> {
            let here = seen[&(Some(element), String::new())][0];
            let is_enabled = |edge: &&Value| {
                edge["action"] == *action
                    && self.location(element, &edge["location"]) == here
                    && self.wrapped(&edge["guard"], seen, element) != 0.0
            };
            list(automata[element], "edges").iter().filter(is_enabled).map(|edge| (element, edge)).collect()
        };
        let silent = (0..automata.len()).flat_map(|element| enabled(element, &Value::Null));
        let mut steps: Vec<_> = silent.map(|edge| (String::new(), vec![edge])).collect();
        for vector in list(&self.0["system"], "syncs") {
            let entries = list(vector, "synchronise").iter().enumerate().filter(|(_, action)| !action.is_null());
            let parts = entries.map(|(element, action)| (element, action, enabled(element, action)));
            let needed = parts.filter(|(element, action, edges)| {
                !edges.is_empty() || !list(&self.0["system"]["elements"][*element], "input-enable").contains(action)
            });
            steps.extend(
                combinations(needed.map(|own| own.2)).into_iter().map(|edges| (text(&vector["result"]), edges)),
            );
        }
        steps
    }

    /// Those of one step, in which the selections have the values in `start`.
    fn branches(&self, edges: &[Edge], seen: &Store, start: &Store) -> Option<Vec<Branch>> {
        let each =
            edges.iter().map(|&(element, edge)| list(edge, "destinations").iter().map(|own| (element, own)).collect());
        let rate: f64 = edges.iter().map(|&(element, edge)| self.wrapped(&edge["rate"], seen, element)).product();
        let mut branches = Vec::new();
        for taken in combinations::<Edge>(each) {
            let weights = taken.iter().map(|&(element, own)| self.wrapped(&own["probability"], seen, element));
            let weight = rate * weights.product::<f64>();
            let mut levels = BTreeMap::<i64, Vec<Edge>>::new();
            let mut store = start.clone();
            for &(element, destination) in taken.iter().filter(|_| weight > 0.0) {
                store.insert((Some(element), String::new()), vec![self.location(element, &destination["location"])]);
                for assignment in list(destination, "assignments") {
                    levels.entry(assignment["index"].as_i64().unwrap_or(0)).or_default().push((element, assignment));
                }
            }
            for level in levels.values() {
                store = self.assign(level, &store)?;
            }
            branches.extend((weight > 0.0).then(|| (weight, self.state(&store), store[&(None, "s".into())][0])));
        }
        Some(branches)
    }

    /// The model, with the labels `a` and `b`, the state reward `r` and the step reward `s`. The only selection is of
    /// `pick`, between 0 and 1, and only a silent edge has one. `None` if it is too large, or two writes disagree.
    pub fn interpret(&self, most: usize) -> Option<Plain> {
        let kind = text(&self.0["type"]).to_uppercase();
        let initial = self.initial();
        let mut waiting = initial.clone();
        let mut found = BTreeMap::new();
        while let Some(state) = waiting.pop() {
            if found.contains_key(&state) {
                continue;
            } else if found.len() == most {
                return None;
            }
            let mut start = self.store(&state);
            let here = self.automata().into_iter().enumerate().flat_map(|(element, automaton)| {
                let location = &automaton["locations"][start[&(Some(element), String::new())][0] as usize];
                list(location, "transient-values").iter().map(move |own| (element, own))
            });
            let seen = self.assign(&here.collect::<Vec<_>>(), &start)?;
            let mut steps = self.steps(&seen);
            let is_urgent = |step: &(String, Vec<Edge>)| step.1.iter().all(|edge| edge.1["rate"].is_null());
            let is_one_choice = kind.ends_with("MC") || kind == "MA" && !steps.iter().any(is_urgent);
            steps.retain(|step| is_one_choice || is_urgent(step));
            let mut choices = Vec::new();
            for (action, edges) in &steps {
                for pick in 0..=i32::from(!is_one_choice) {
                    start.insert((None, "pick".into()), vec![pick.into()]);
                    choices.push((action.clone(), self.branches(edges, &seen, &start)?));
                }
            }
            if is_one_choice && !choices.is_empty() {
                let share = if kind == "DTMC" { choices.len() as f64 } else { 1.0 };
                let all =
                    choices.into_iter().flat_map(|own| own.1).map(|(weight, to, earned)| (weight / share, to, earned));
                choices = vec![(String::new(), all.collect())];
            }
            waiting.extend(choices.iter().flat_map(|own| &own.1).map(|branch| branch.1.clone()));
            found.insert(state, (seen, choices));
        }
        let numbers: BTreeMap<_, usize> = found.keys().zip(0..).collect();
        let mut states = Vec::new();
        for (valuation, (seen, choices)) in &found {
            let value = |name: &str| seen[&(None, name.into())][0];
            let mut state = State { rewards: vec![value("r"), 0.0], ..State::default() };
            let mut known = BTreeSet::new();
            for (action, branches) in choices {
                let mut steps = BTreeMap::new();
                for (weight, target, _) in branches {
                    *steps.entry(numbers[target]).or_default() += weight;
                }
                let earned = branches.iter().map(|own| own.0 * own.2).sum::<f64>() / steps.values().sum::<f64>();
                let choice =
                    Choice { action: action.clone(), steps: steps.into_iter().collect(), rewards: vec![0.0, earned] };
                state.choices.extend(known.insert(format!("{choice:?}")).then_some(choice));
            }
            let marks = [("a", value("a") != 0.0), ("b", value("b") != 0.0), ("deadlock", choices.is_empty())];
            for (label, _) in marks.into_iter().chain([("init", initial.contains(valuation))]).filter(|own| own.1) {
                state.add_label(label);
            }
            if choices.is_empty() {
                state.choices.push(Choice { rewards: vec![0.0; 2], ..Choice::to(&[(numbers[valuation], 1.0)]) });
            }
            states.push(state);
        }
        (!states.is_empty()).then(|| Plain { kind, states, reward_names: vec!["r".into(), "s".into()] })
    }
}
