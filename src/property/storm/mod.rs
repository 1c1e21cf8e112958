//! Puts a quotient's properties in Storm's words, and tells which of them PRISM lacks.
//!
//! Storm has no `W`, `R`, bounded `G`, `=>` or reward positions. A `.drn` file declares nothing, so Storm knows no
//! label that holds nowhere, and no reward structure that is all zero.

mod deadlines;

use bitvec::vec::BitVec;
use rustc_hash::FxHashSet;

use super::Properties;
use super::items::line;
use super::print::Printer;
use super::resolve::Resolver;
use crate::error::Result;
use crate::expression::ast::{Bound, Counter, Direction, Expr, Node, Op, Question, Structure, Type, Value};
use crate::expression::meaning::{evaluate, evaluate_in};
use crate::expression::tokens::is_word;
use crate::model::{INIT, Label, Model, ModelType, Rewards};

/// What to write beside and into a file for Storm.
pub struct ForStorm {
    pub properties: Option<String>,
    /// The names to write for the model's labels, in their order.
    pub labels: Vec<String>,
    /// The names to write for its reward structures.
    pub rewards: Vec<String>,
    /// Structures to write after its own, each with a name.
    pub more_rewards: Vec<Rewards>,
    /// Labels to add, each of which holds from the moment that a path enters one of its states.
    pub monitors: Vec<Label>,
    /// Sets of states between which a deadline is asked about: those that may be passed, and the goal.
    pub deadlines: Vec<[BitVec; 2]>,
    /// In an interval model: for each operator, what the scheduler and what whoever resolves the intervals wants.
    aims: Vec<(Option<Direction>, Direction)>,
    pub warnings: Vec<String>,
}

/// Why Storm cannot answer a property.
type Translated = std::result::Result<Expr, &'static str>;

impl ForStorm {
    /// `properties` are over the labels of the model, as a quotient has them.
    pub fn new(model: &Model, properties: Option<&str>) -> Result<Self> {
        let mut warnings = Vec::new();
        let title = |rewards: &Rewards| rewards.name.clone().unwrap_or_else(|| format!("reward{}", rewards.position));
        let labels = words(model.labels.iter().map(|label| label.name.clone()).collect(), &mut warnings);
        let rewards = words(model.rewards.iter().map(title).collect(), &mut warnings);
        let mut output = Self {
            properties: None,
            labels,
            rewards,
            more_rewards: Vec::new(),
            monitors: Vec::new(),
            deadlines: Vec::new(),
            aims: Vec::new(),
            warnings,
        };
        let Some(text) = properties else { return Ok(output) };
        let mut parsed = Properties::default();
        parsed.add_text(text)?;
        let mut resolver = Resolver::new(&parsed, model);
        let mut lines: Vec<String> = text.lines().filter(|line| line.starts_with("//")).map(str::to_owned).collect();
        lines.extend(resolver.declarations());
        for property in parsed.list.iter() {
            let body = resolver.state_expression(&property.body)?;
            let labels = &resolver.labels;
            match (Translator { model, labels, starts_anywhere: starts_anywhere(&body, labels), output: &mut output })
                .property(body)
            {
                Ok(body) => lines.push(line(
                    property.name.as_deref(),
                    &Printer { model, labels, atoms: &[], rewards: &[] }.text(&body),
                )),
                Err(reason) => {
                    let title = property.title();
                    output
                        .warnings
                        .push(format!("the property {title} is written as a comment: Storm has no {reason}"));
                    lines.push(format!("// {}", line(property.name.as_deref(), &property.text)));
                }
            }
        }
        output.properties = Some(lines.join("\n") + "\n");
        Ok(output)
    }

    /// The value of Storm's option that resolves intervals as all the properties mean, if one does.
    pub fn resolution(&self) -> Option<&'static str> {
        let all = |test: fn(Option<Direction>, Direction) -> bool| self.aims.iter().all(|aim| test(aim.0, aim.1));
        let modes = [
            ("min", all(|_, nature| nature == Direction::Min)),
            ("max", all(|_, nature| nature == Direction::Max)),
            ("cooperative", all(|scheduler, nature| scheduler == Some(nature))),
            ("robust", all(|scheduler, nature| scheduler.is_some_and(|scheduler| scheduler != nature))),
        ];
        modes.into_iter().find_map(|(mode, fits)| fits.then_some(mode))
    }
}

/// Whether some operator is asked about in other states than the initial ones.
fn starts_anywhere(expr: &Expr, labels: &[Label]) -> bool {
    let is_init = |states: &Expr| matches!(states.node, Node::Label(index) if labels[index].name == INIT);
    match &expr.node {
        Node::Filter(_) if !expr.operands.get(1).is_some_and(is_init) => true,
        node if node.is_operator() => expr.operands.iter().any(|operand| operand.find(&Node::is_operator).is_some()),
        _ => expr.operands.iter().any(|operand| starts_anywhere(operand, labels)),
    }
}

/// Makes each name a word of its own.
fn words(mut names: Vec<String>, warnings: &mut Vec<String>) -> Vec<String> {
    let mut taken: FxHashSet<String> = names.iter().cloned().collect();
    let mut seen = FxHashSet::default();
    for name in &mut names {
        if !is_word(name) || !seen.insert(name.clone()) {
            let mut word = name.replace(|c: char| !c.is_ascii_alphanumeric(), "_");
            if !is_word(&word) {
                word.insert(0, '_');
            }
            // Names that differ only in their punctuation would need ever more underscores.
            while !taken.insert(word.clone()) {
                word = if word.starts_with("___") { format!("{word}{}", taken.len()) } else { format!("_{word}") };
            }
            warnings.push(format!("Storm cannot use the name \"{name}\", so it is written as \"{word}\""));
            *name = word;
        }
    }
    names
}

/// The first of a quotient's properties that only Storm has, as a clause.
pub fn beyond_prism(model: &Model, properties: &str) -> Option<String> {
    let mut parsed = Properties::default();
    parsed.add_text(properties).ok()?;
    let lacked = |node: &Node| match node {
        Node::Limited(..) => Some("bounds on rewards"),
        Node::Given => Some("conditional properties"),
        Node::Accumulate('S', _) if model.kind == ModelType::Smg => None,
        Node::Steady(_) | Node::Accumulate('S', _) if !model.kind.is_chain() => Some("long-run averages under choices"),
        _ => None,
    };
    parsed.list.iter().find_map(|property| {
        let lacked = lacked(&property.body.find(&|node| lacked(node).is_some())?.node)?;
        Some(format!("PRISM has no {lacked}, which the property {} needs", property.title()))
    })
}

/// What the exact mode of PRISM, or else of Storm, lacks for a quotient's properties.
pub fn beyond_exact_mode(model: &Model, properties: &str, is_prism: bool) -> Option<&'static str> {
    let mut parsed = Properties::default();
    parsed.add_text(properties).ok()?;
    let lacked = |node: &Node| match node {
        Node::Temporal(_, Bound::None) | Node::Accumulate(_, Bound::None) => None,
        Node::Temporal(..) | Node::Accumulate(..) if model.kind.is_continuous() => Some("bounds on time"),
        Node::Temporal(..) | Node::Accumulate(..) if is_prism => Some("bounds on steps"),
        Node::Filter(_) if is_prism => Some("filters"),
        _ => None,
    };
    parsed.list.iter().find_map(|property| lacked(&property.body.find(&|node| lacked(node).is_some())?.node))
}

fn truth(expr: &Expr) -> Option<bool> {
    if let Node::Literal(Value::Bool(truth)) = expr.node { Some(truth) } else { None }
}

fn literal(value: Value, like: &Expr) -> Expr {
    Expr { of_type: value.of_type(), ..Expr::leaf(Node::Literal(value), like.at) }
}

/// `!`, `&` or `|`. Constants are folded away, since Storm takes `!false` for an expression over variables.
fn connect(op: Op, mut operands: Vec<Expr>) -> Expr {
    let constant = literal(Value::Bool(op == Op::Or), &operands[0]);
    match (op, truth(&operands[0])) {
        (Op::Not, Some(truth)) => return literal(Value::Bool(!truth), &constant),
        (Op::Not, None) => {}
        _ if operands.iter().any(|operand| operand.node == constant.node) => return constant,
        _ => operands.retain(|operand| truth(operand).is_none()),
    }
    match operands.len() {
        0 => not(constant),
        1 if op != Op::Not => operands.remove(0),
        _ => Expr::new(Node::Apply(op), operands, Vec::new(), constant.at),
    }
}

fn not(operand: Expr) -> Expr {
    connect(Op::Not, vec![operand])
}

fn either_case(condition: Expr, then: Expr, otherwise: Expr) -> Expr {
    let cases = [[condition.clone(), then], [not(condition), otherwise]];
    connect(Op::Or, cases.map(|case| connect(Op::And, case.into())).into())
}

struct Translator<'a> {
    model: &'a Model,
    /// What `Node::Label` refers to.
    labels: &'a [Label],
    starts_anywhere: bool,
    output: &'a mut ForStorm,
}

impl Translator<'_> {
    fn property(&mut self, mut expr: Expr) -> Translated {
        let Node::Filter(kind) = &mut expr.node else { return self.formula(expr, false) };
        match (kind.as_str(), expr.operands[0].of_type) {
            ("range", _) => return Err("filter(range, ...)"),
            // The label of such a filter holds in one state.
            ("first" | "state" | "print" | "printall", Type::Bool) => *kind = "forall".into(),
            ("first" | "state" | "print" | "printall" | "avg" | "sum", _) => *kind = "max".into(),
            _ => {}
        }
        if expr.operands.len() == 1 {
            expr.operands.push(literal(Value::Bool(true), &expr));
        }
        self.with_operands(expr, false)
    }

    fn with_operands(&mut self, mut expr: Expr, is_whole_path: bool) -> Translated {
        let operands = std::mem::take(&mut expr.operands).into_iter();
        expr.operands =
            operands.map(|operand| self.formula(operand, is_whole_path)).collect::<std::result::Result<_, _>>()?;
        Ok(expr)
    }

    /// `is_whole_path` says whether it stands directly in an operator.
    fn formula(&mut self, expr: Expr, is_whole_path: bool) -> Translated {
        let is_operator = matches!(expr.node, Node::Probability(_) | Node::Reward { .. } | Node::Given);
        let is_logic = expr.operands.iter().all(|operand| !operand.of_type.is_number());
        let mut expr = self.with_operands(expr, is_operator)?;
        if let Node::Probability(question) | Node::Reward { question, .. } = &mut expr.node {
            self.leave_uncertainty_to_option(question);
        }
        let mut next = || expr.operands.remove(0);
        Ok(match expr.node {
            Node::Label(index) if self.labels[index].states.not_any() => literal(Value::Bool(false), &expr),
            Node::Literal(Value::Int(_) | Value::Real(_)) | Node::Variable(_) | Node::Undefined(_) => {
                return Err("arithmetic on results");
            }
            Node::Apply(_) if !is_logic => return Err("arithmetic on results"),
            Node::Apply(Op::Implies) => connect(Op::Or, vec![not(next()), next()]),
            Node::Apply(Op::If) => either_case(next(), next(), next()),
            Node::Apply(op @ (Op::Iff | Op::Equal | Op::Unequal)) => {
                let first = next();
                let second = if op == Op::Unequal { not(next()) } else { next() };
                either_case(first, second.clone(), not(second))
            }
            Node::Apply(op) => connect(op, expr.operands),
            Node::Temporal(letter, bound) => self.temporal(letter, bound, expr, is_whole_path)?,
            Node::Limited(..) if self.model.kind.is_continuous() => return Err("bounds on rewards in continuous time"),
            Node::Limited(..) if !is_whole_path => return Err("bounds on rewards within LTL"),
            Node::Limited(..) => self.limited(expr)?,
            Node::Given if self.model.kind.is_continuous() => return Err("conditions in continuous time"),
            Node::Reward { question, structure: Structure::Found(index) } => self.reward(question, index, expr)?,
            Node::Multi if !expr.operands.iter().all(|operand| operand.node.is_operator()) => {
                return Err("objectives with rewards that are all zero");
            }
            Node::Paths(_) => return Err("E or A"),
            Node::Filter(_) => return Err("filter within a property"),
            _ => expr,
        })
    }

    /// Storm's properties say only what the scheduler wants. How the intervals are resolved is an option.
    fn leave_uncertainty_to_option(&mut self, question: &mut Question) {
        if !self.model.kind.has_intervals() {
            return;
        }
        let (scheduler, nature) = match *question {
            Question::Uncertain(scheduler, nature) => (scheduler, nature),
            Question::Value(Some(both)) => (both, both),
            Question::Threshold(Op::Greater | Op::AtLeast) => (Direction::Min, Direction::Min),
            Question::Threshold(_) => (Direction::Max, Direction::Max),
            Question::Value(None) => return,
        };
        let scheduler = (!self.model.kind.is_chain()).then_some(scheduler);
        self.output.aims.push((scheduler, nature));
        if !matches!(question, Question::Threshold(_)) {
            *question = Question::Value(scheduler);
        }
    }

    /// `a W b` and `a R b` both come down to `!(c U d)`, and so does `G`.
    fn temporal(&mut self, letter: char, bound: Bound, mut expr: Expr, is_whole_path: bool) -> Translated {
        let is_timed = bound != Bound::None && self.model.kind.is_continuous();
        let is_nested = !expr.operands.iter().all(is_state_formula);
        // Storm would silently take such a bound for a number of steps.
        if is_timed && (!is_whole_path || is_nested) {
            return Err("time bounds within LTL");
        }
        let until = |bound, operands, bounds| Expr::new(Node::Temporal('U', bound), operands, bounds, expr.at);
        let (holds, ends) = match (letter, &expr.operands[..]) {
            ('G', [always]) if bound != Bound::None => (always.clone(), literal(Value::Bool(false), always)),
            ('W', [first, second]) => (first.clone(), second.clone()),
            ('R', [first, second]) => (second.clone(), connect(Op::And, vec![first.clone(), second.clone()])),
            // In discrete time, only Storm's LTL checker takes a lower bound alone.
            _ if !is_timed && matches!(bound, Bound::One(Op::AtLeast | Op::Greater)) => return Ok(not(not(expr))),
            _ if is_timed && self.model.kind == ModelType::Ma => return self.timed_in_automaton(bound, expr),
            _ => return Ok(expr),
        };
        let is_fine = connect(Op::Or, vec![holds, ends.clone()]);
        let has_deadline = bound == Bound::One(Op::AtMost) || is_timed && bound == Bound::One(Op::Less);
        if has_deadline && is_whole_path && self.is_never_left(&ends) && is_fine.is_local() {
            let deadline = expr.bounds.remove(0);
            if self.model.kind == ModelType::Ma {
                return self.fine_until(is_fine, deadline);
            }
            return Ok(until(Bound::Interval, vec![is_fine.clone(), is_fine], vec![deadline.clone(), deadline]));
        } else if is_timed {
            return Err("such G, W or R in continuous time");
        }
        let (going, failed) = match (letter, &expr.operands[..]) {
            ('R', [first, second]) => (not(first.clone()), not(second.clone())),
            _ => (not(ends), not(is_fine)),
        };
        Ok(not(until(bound, vec![going, failed], std::mem::take(&mut expr.bounds))))
    }

    fn states(&self, formula: &Expr) -> Option<BitVec> {
        let holds = |state: usize| {
            let leaf = |node: &Node| {
                if let Node::Label(index) = node { Some(Value::Bool(self.labels[*index].states[state])) } else { None }
            };
            evaluate(formula, &leaf).ok().map(Value::is_true)
        };
        (0..self.model.sparse.state_count()).map(holds).collect()
    }

    fn is_never_left(&self, formula: &Expr) -> bool {
        let sparse = &self.model.sparse;
        self.states(formula).is_some_and(|states| {
            let mut members = sparse.states().filter(|state| states[state.index()]);
            members.all(|state| sparse.outgoing(state).iter().all(|step| states[step.target.index()]))
        })
    }

    fn is_all_zero(&self, index: usize) -> bool {
        let rewards = &self.model.rewards[index];
        rewards.on_state.iter().chain(&rewards.on_choice).all(|&reward| reward == 0.0)
    }

    fn limited(&mut self, mut expr: Expr) -> Translated {
        let Node::Limited(_, limits) = &mut expr.node else { return Ok(expr) };
        for (counter, _) in limits {
            if let Counter::Rewards(Structure::Found(index)) = *counter {
                if self.is_all_zero(index) {
                    return Err("bounds on rewards that are all zero");
                }
                *counter = Counter::Rewards(Structure::Named(self.output.rewards[index].clone()));
            }
        }
        Ok(expr)
    }

    fn reward(&mut self, question: Question, index: usize, mut expr: Expr) -> Translated {
        let path = &expr.operands[0];
        let goal = match (&path.node, &path.operands[..]) {
            (Node::Temporal('F', Bound::None), [goal]) if is_state_formula(goal) => Some(goal),
            (Node::Accumulate(..), _) => None,
            (Node::Given, _) if !self.is_all_zero(index) => None,
            _ => return Err("rewards until an LTL formula holds"),
        };
        // Storm wants state rewards for the reward at an instant.
        let is_instant = matches!(path.node, Node::Accumulate('I', _));
        let is_zero =
            self.is_all_zero(index) || is_instant && self.model.rewards[index].on_state.iter().all(|&own| own == 0.0);
        let name = match goal {
            _ if !is_zero => self.output.rewards[index].clone(),
            Some(goal) => self.earned_too_late(goal)?,
            None => {
                if let Question::Threshold(op) = question {
                    let zero = literal(Value::Real(0.0), path);
                    let test = Expr::new(Node::Apply(op), vec![zero, expr.bounds[0].clone()], Vec::new(), expr.at);
                    let verdict =
                        evaluate_in(&self.model.arithmetic, &test, &|_| None).or(Err("rewards that are all zero"))?;
                    return Ok(literal(verdict, &expr));
                }
                let never = literal(Value::Bool(false), path);
                let never = Expr::new(Node::Temporal('F', Bound::None), vec![never], Vec::new(), expr.at);
                return Ok(Expr::new(Node::Probability(question), vec![never], expr.bounds, expr.at));
            }
        };
        expr.node = Node::Reward { question, structure: Structure::Named(name) };
        Ok(expr)
    }

    /// Adds a structure that stands in for an all-zero one: it has rewards only in the goal, where they no longer
    /// count. If the goal is empty, any rewards give infinity.
    fn earned_too_late(&mut self, goal: &Expr) -> std::result::Result<String, &'static str> {
        let states = self.states(goal).ok_or("rewards that are all zero")?;
        let is_empty = states.not_any();
        let mut name = format!("zero_before_goal{}", self.output.more_rewards.len() + 1);
        while self.output.rewards.contains(&name) {
            name.push('_');
        }
        let on_state = states.iter().map(|holds| f64::from(*holds || is_empty)).collect();
        self.output.more_rewards.push(Rewards { name: Some(name.clone()), on_state, ..Rewards::default() });
        Ok(name)
    }
}

fn is_state_formula(expr: &Expr) -> bool {
    match expr.node {
        Node::Temporal(..) | Node::Limited(..) => false,
        Node::Apply(_) => expr.operands.iter().all(is_state_formula),
        _ => true,
    }
}
