//! Writes a file's properties in the syntax of property files.
//!
//! JANI has expressions where that syntax has names. So each state formula and each reward gets a name, which the
//! program then defines. So does a property that cannot be written: its name stands for the reason.

use rustc_hash::FxHashMap;

use super::identifiers::Identifiers;
use super::json::{Checked, Flaw, Json, View};
use super::outline::{Global, Outline, Sort, positions};
use crate::error::ErrorKind;
use crate::expression::ast::Type;

const MAX_NESTING: usize = 50;
const OPERATORS: [&str; 16] = [
    "filter", "Pmin", "Pmax", "Emin", "Emax", "Smin", "Smax", "∀", "∃", "U", "W", "R", "F", "G", "initial", "deadlock",
];
const COMPARISONS: [(&str, &str); 6] = [("<", "<"), ("≤", "<="), (">", ">"), ("≥", ">="), ("=", "="), ("≠", "!=")];
const CONNECTIVES: [(&str, &str); 3] = [("∧", "&"), ("∨", "|"), ("⇒", "=>")];
const ARITHMETIC: [(&str, &str); 4] = [("+", "+"), ("-", "-"), ("*", "*"), ("/", "/")];

/// When an expression counts as a reward.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Counted {
    /// As a state reward: for each unit of time, or in discrete time on leaving a state.
    pub in_states: bool,
    /// After the assignments of each step.
    pub in_steps: bool,
    /// In continuous time, on leaving a state.
    pub on_exit: bool,
}

const IN_STATES: Counted = Counted { in_states: true, in_steps: false, on_exit: false };

pub struct Reward<'a> {
    pub name: String,
    pub value: Json<'a>,
    pub counted: Counted,
}

pub struct Translation<'a> {
    /// Each with the property that it is the line of.
    pub lines: Vec<(Json<'a>, String)>,
    pub formulas: Vec<(String, Checked<Json<'a>>)>,
    /// One for each transient number comes first.
    pub rewards: Vec<Reward<'a>>,
    /// With these names taken.
    pub identifiers: Identifiers,
}

struct Translator<'o, 'a> {
    outline: &'o Outline<'a>,
    done: Translation<'a>,
    /// The rewards that are just a variable, by its name; and how its own is counted.
    named: FxHashMap<(&'a str, Counted), String>,
    own: FxHashMap<&'a str, Counted>,
    functions: FxHashMap<&'a str, Json<'a>>,
    has_one_initial_state: bool,
    title: String,
    depth: usize,
}

pub fn translate<'a>(outline: &Outline<'a>) -> Checked<Translation<'a>> {
    let identifiers = outline.identifiers.clone();
    let functions = outline.root.list("functions")?.map(|json| Ok((json.name()?, json)));
    let mut translator = Translator {
        outline,
        done: Translation { lines: Vec::new(), formulas: Vec::new(), rewards: Vec::new(), identifiers },
        named: FxHashMap::default(),
        own: FxHashMap::default(),
        functions: functions.collect::<Checked<_>>()?,
        has_one_initial_state: outline.has_one_initial_state()?,
        title: String::new(),
        depth: 0,
    };
    translator.add_own_rewards()?;
    let properties = outline.root.list("properties")?;
    positions(properties.clone(), "a property")?;
    let names: Vec<&str> = properties.clone().map(Json::name).collect::<Checked<_>>()?;
    for (property, title) in properties.zip(Identifiers::new().claim_all(&names)) {
        (translator.title, translator.depth) = (title, 0);
        let body = property.need("expression").and_then(|body| translator.formula(body));
        let body = body.unwrap_or_else(|flaw| translator.define(Err(flaw)));
        translator.done.lines.push((property, format!("\"{}\": {body};", translator.title)));
    }
    Ok(translator.done)
}

fn spelling(table: &[(&str, &'static str)], op: &str) -> Option<&'static str> {
    table.iter().find(|known| known.0 == op).map(|known| known.1)
}

fn has_operator(json: Json) -> bool {
    json.descendants().any(|part| part.op().is_some_and(|op| OPERATORS.contains(&op)))
}

impl<'a> Translator<'_, 'a> {
    /// A transient number is a reward in states if a location sets it, and in steps if an edge does.
    fn add_own_rewards(&mut self) -> Checked<()> {
        let is_reward = |own: &&Global| own.is_transient && own.sort.dimensions == 0 && own.sort.of_type != Type::Bool;
        let mut variables = self.outline.globals.iter().filter(is_reward).peekable();
        if variables.peek().is_none() {
            return Ok(());
        }
        let [in_locations, in_edges] = ["locations", "edges"].map(|key| self.outline.assigned_in(key));
        for Global { json, name, identifier, .. } in variables {
            let in_steps = in_edges.contains(name);
            let counted = Counted { in_states: in_locations.contains(name) || !in_steps, in_steps, on_exit: false };
            self.own.insert(name, counted);
            self.named.insert((name, counted), identifier.clone());
            self.done.rewards.push(Reward { name: identifier.clone(), value: json.need("name")?, counted });
        }
        Ok(())
    }

    fn define(&mut self, body: Result<Json<'a>, Flaw>) -> String {
        let name = self.done.identifiers.claim(&format!("{}_formula", self.title));
        self.done.formulas.push((name.clone(), body));
        name
    }

    /// As in `{"name"}`.
    fn reward(&mut self, value: Json<'a>, counted: Counted) -> String {
        let variable = self.outline.global(value);
        if let Some(known) = variable.and_then(|variable| self.named.get(&(variable.name, counted))) {
            return format!("{{\"{known}\"}}");
        }
        let name = self.done.identifiers.claim(&format!("{}_reward", self.title));
        self.named.extend(variable.map(|variable| ((variable.name, counted), name.clone())));
        self.done.rewards.push(Reward { name: name.clone(), value, counted });
        format!("{{\"{name}\"}}")
    }

    /// The result can stand as an operand.
    fn formula(&mut self, json: Json<'a>) -> Checked<String> {
        if !has_operator(json) {
            return Ok(self.plain(json));
        }
        self.depth += 1;
        if self.depth > MAX_NESTING {
            return Err(
                json.flaw(ErrorKind::TooLarge, format!("operators nest deeper than the limit of {MAX_NESTING}"))
            );
        }
        let text = match json.need("op")?.text()? {
            "initial" => "\"init\"".into(),
            "deadlock" => "\"deadlock\"".into(),
            "filter" => self.filter(json)?,
            "Pmin" | "Pmax" | "Emin" | "Emax" | "Smin" | "Smax" => self.quantity(json, "=?")?,
            "∀" => format!("A [ {} ]", self.path(json.need("exp")?)?),
            "∃" => format!("E [ {} ]", self.path(json.need("exp")?)?),
            "U" | "W" | "R" | "F" | "G" => format!("({})", self.path(json)?),
            "¬" => format!("(!{})", self.formula(json.need("exp")?)?),
            op => self.binary(op, json)?,
        };
        self.depth -= 1;
        Ok(text)
    }

    fn plain(&mut self, json: Json<'a>) -> String {
        match (json.view(), self.outline.global(json).filter(|global| global.sort.dimensions == 0)) {
            (View::Truth(truth), _) => truth.to_string(),
            (View::Number(number), _) if (0.0..=i32::MAX.into()).contains(&number) && number.fract() == 0.0 => {
                (number as i32).to_string()
            }
            (View::Number(number), _) if number > 0.0 => format!("{number:?}"),
            (View::Long(_, numeral), _) if !numeral.starts_with('-') => {
                numeral.to_lowercase() + if numeral.contains(['.', 'e', 'E']) { "" } else { ".0" }
            }
            (_, Some(own)) if own.is_transient && own.sort.of_type == Type::Bool => format!("\"{}\"", own.identifier),
            (_, Some(own)) => own.identifier.clone(),
            _ => self.define(Ok(json)),
        }
    }

    fn binary(&mut self, op: &str, json: Json<'a>) -> Checked<String> {
        let symbol = spelling(&[&COMPARISONS[..], &CONNECTIVES, &ARITHMETIC].concat(), op);
        let symbol = symbol.ok_or_else(|| json.unsupported(format!("the operator {op} around P, E, S or a filter")))?;
        let [left, right] = [json.need("left")?, json.need("right")?];
        let mirrored = match symbol {
            "<" => ">",
            "<=" => ">=",
            ">" => "<",
            ">=" => "<=",
            other => other,
        };
        for (quantity, symbol, bound) in [(left, symbol, right), (right, mirrored, left)] {
            if let Some(text) = self.threshold(quantity, symbol, bound)? {
                return Ok(text);
            }
        }
        Ok(format!("({} {symbol} {})", self.formula(left)?, self.formula(right)?))
    }

    /// `None` unless this compares P, E or S with a constant, in a way that a threshold can say.
    fn threshold(&mut self, quantity: Json<'a>, symbol: &str, bound: Json<'a>) -> Checked<Option<String>> {
        let is_constant = matches!(bound.view(), View::Number(0.0..) | View::Long(0.0.., _))
            || self.outline.global(bound).is_some_and(|own| own.is_constant);
        let Some(op @ ("Pmin" | "Pmax" | "Emin" | "Emax" | "Smin" | "Smax")) = quantity.op().filter(|_| is_constant)
        else {
            return Ok(None);
        };
        let is_probability = op.starts_with('P');
        let (symbol, opposite) = match (symbol, bound.view()) {
            ("=", View::Number(1.0)) if is_probability => (">=", "<"),
            ("=", View::Number(0.0)) if is_probability => ("<=", ">"),
            (">=", _) => (">=", "<"),
            ("<=", _) => ("<=", ">"),
            (">", _) => (">", "<="),
            ("<", _) => ("<", ">="),
            _ => return Ok(None),
        };
        // A threshold speaks of all schedulers. That some scheduler meets it is that not all miss it.
        let is_for_all = self.outline.kind.is_chain() || op.ends_with("min") == symbol.starts_with('>');
        let question = format!("{}{}", if is_for_all { symbol } else { opposite }, self.plain(bound));
        let text = self.quantity(quantity, &question)?;
        Ok(Some(if is_for_all { text } else { format!("(!{text})") }))
    }

    fn filter(&mut self, json: Json<'a>) -> Checked<String> {
        let states = json.need("states")?;
        let is_initial = states.op() == Some("initial");
        let values = self.formula(json.need("values")?)?;
        let is_outermost = self.depth == 1;
        let kind = match json.need("fun")?.text()? {
            "values" if is_initial && is_outermost => return Ok(values),
            "min" | "max" | "sum" | "avg" | "∀" | "∃" if is_initial && is_outermost && self.has_one_initial_state =>
            {
                return Ok(values);
            }
            kind @ ("min" | "max" | "sum" | "avg" | "count" | "argmin" | "argmax") => kind,
            "∀" => "forall",
            "∃" => "exists",
            kind => return Err(json.unsupported(format!("the filter {kind} over these states"))),
        };
        Ok(format!("filter({kind}, {values}, {})", self.formula(states)?))
    }

    /// P, E or S.
    fn quantity(&mut self, json: Json<'a>, question: &str) -> Checked<String> {
        let (letter, direction) = json.need("op")?.text()?.split_at(1);
        let direction = if question == "=?" && !self.outline.kind.is_chain() { direction } else { "" };
        let value = json.need("exp")?;
        let (head, operand) = match letter {
            "P" => ("P".into(), self.path(value)?),
            "S" if self.is_boolean(value) => ("S".into(), self.formula(value)?),
            _ if has_operator(value) => return Err(value.unsupported("P, E, S or a filter as a reward")),
            "S" => {
                let own = value.as_text().and_then(|name| self.own.get(name)).copied();
                let counted = self.counted(json)?.or(own).unwrap_or(IN_STATES);
                (format!("R{}", self.reward(value, counted)), "S".into())
            }
            _ => self.expectation(json, value)?,
        };
        Ok(format!("{head}{direction}{question} [ {operand} ]"))
    }

    /// The operator, and what stands in its brackets.
    fn expectation(&mut self, json: Json<'a>, value: Json<'a>) -> Checked<(String, String)> {
        let is_continuous = self.outline.kind.is_continuous();
        let foreign = if is_continuous { "step-instant" } else { "time-instant" };
        if let Some(key) = [foreign, "reward-instants"].into_iter().find(|key| json.get(key).is_some()) {
            return Err(json.unsupported(format!("\"{key}\" in a model of this type")));
        }
        let counted = self.counted(json)?;
        let instant = json.get("step-instant").or(json.get("time-instant"));
        let operand = match (counted, json.get("reach"), instant) {
            (Some(_), Some(goal), None) => format!("F {}", self.formula(goal)?),
            (Some(_), None, Some(instant)) => format!("C<={}", self.plain(instant)),
            (Some(_), None, None) => "C".into(),
            (None, None, Some(instant)) => format!("I={}", self.plain(instant)),
            (None, ..) => return Err(json.unsupported("an expectation that accumulates nothing, but at an instant")),
            _ => return Err(json.unsupported("an expectation with both \"reach\" and an instant")),
        };
        let counted = counted.unwrap_or(IN_STATES);
        let is_time = counted == IN_STATES && matches!(value.view(), View::Number(1.0)) && json.get("reach").is_some();
        Ok((if is_time { "T".into() } else { format!("R{}", self.reward(value, counted)) }, operand))
    }

    /// `None` if nothing accumulates.
    fn counted(&self, json: Json) -> Checked<Option<Counted>> {
        let mut counted = Counted::default();
        let mut words = json.list("accumulate")?.peekable();
        if words.peek().is_none() {
            return Ok(None);
        }
        for word in words {
            match (word.text()?, self.outline.kind.is_continuous()) {
                ("steps", _) => counted.in_steps = true,
                ("time", true) | ("exit", false) => counted.in_states = true,
                ("exit", true) => counted.on_exit = true,
                ("time", false) => {}
                (other, _) => return Err(word.unsupported(format!("accumulating over {other}"))),
            }
        }
        if counted == Counted::default() {
            return Err(json.invalid("no time passes in a model of this type; accumulate \"steps\" or \"exit\""));
        }
        Ok(Some(counted))
    }

    fn path(&mut self, json: Json<'a>) -> Checked<String> {
        Ok(match json.op() {
            Some(op @ ("F" | "G")) => format!("{op}{} {}", self.bounds(json)?, self.formula(json.need("exp")?)?),
            Some(op @ ("U" | "W" | "R")) => {
                let [left, right] = [self.formula(json.need("left")?)?, self.formula(json.need("right")?)?];
                let head = if op == "U" && left == "true" { "F".into() } else { format!("{left} {op}") };
                format!("{head}{} {right}", self.bounds(json)?)
            }
            _ => self.formula(json)?,
        })
    }

    fn bounds(&mut self, json: Json<'a>) -> Checked<String> {
        let mut limits: Vec<(String, String)> = Vec::new();
        let steps = if self.outline.kind.is_continuous() { "steps" } else { "time" };
        for (key, counter) in [("step-bounds", steps), ("time-bounds", "time")] {
            if let Some(interval) = json.get(key) {
                limits.extend(self.interval(interval)?.into_iter().map(|ends| (counter.into(), ends)));
            }
        }
        for bound in json.list("reward-bounds")? {
            let counted = self.counted(bound)?.ok_or_else(|| bound.invalid("a reward bound must accumulate"))?;
            let counter = format!("rew{}", self.reward(bound.need("exp")?, counted));
            limits.extend(self.interval(bound.need("bounds")?)?.into_iter().map(|ends| (counter.clone(), ends)));
        }
        Ok(match &limits[..] {
            [] => String::new(),
            [(counter, ends)] if counter == "time" => ends.clone(),
            _ => {
                let each: Vec<String> = limits.into_iter().map(|(counter, ends)| counter + &ends).collect();
                format!("^{{{}}}", each.join(","))
            }
        })
    }

    /// One limit, or two where `[a,b]` cannot say it.
    fn interval(&mut self, json: Json<'a>) -> Checked<Vec<String>> {
        let [lower, upper] = ["lower", "upper"].map(|key| json.get(key).map(|end| self.plain(end)));
        let [above, below] = [json.flag("lower-exclusive")?, json.flag("upper-exclusive")?];
        if let (Some(lower), Some(upper), false) = (&lower, &upper, above || below) {
            return Ok(vec![format!("[{lower},{upper}]")]);
        }
        let lower = lower.map(|end| format!("{}{end}", if above { ">" } else { ">=" }));
        let upper = upper.map(|end| format!("{}{end}", if below { "<" } else { "<=" }));
        Ok(lower.into_iter().chain(upper).collect())
    }

    fn is_boolean(&self, mut json: Json<'a>) -> bool {
        loop {
            let inner = match json.op() {
                Some("ite") => json.get("then"),
                Some("aa" | "ac") => json.get("exp"),
                Some("av") => json.list("elements").ok().and_then(|mut elements| elements.next()),
                Some("filter") if json.get("fun").and_then(Json::as_text) != Some("count") => json.get("values"),
                Some("call") => {
                    let function = json.get("function").and_then(|name| self.functions.get(name.as_text()?));
                    return function.is_some_and(|&own| Sort::of(own).is_ok_and(|sort| sort.of_type == Type::Bool));
                }
                Some("¬" | "∀" | "∃" | "initial" | "deadlock") => return true,
                Some(op) => return spelling(&COMPARISONS, op).or(spelling(&CONNECTIVES, op)).is_some(),
                None => {
                    let is_declared = self.outline.global(json).is_some_and(|own| own.sort.of_type == Type::Bool);
                    return is_declared || matches!(json.view(), View::Truth(_));
                }
            };
            let Some(inner) = inner else { return false };
            json = inner;
        }
    }
}
