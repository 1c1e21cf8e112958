//! Properties set against a model: each maximal state formula becomes a set of states.

use bitvec::vec::BitVec;
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::Properties;
use super::items::line;
use super::needs::Needs;
use super::print::Printer;
use super::resolve::Resolver;
use super::selection::ONE_STATE;
use crate::error::{ErrorKind, Result};
use crate::expression::ast::{Expr, Node, Op, Type, Value};
use crate::expression::meaning::evaluate_in;
use crate::expression::tokens::is_identifier;
use crate::model::{DEADLOCK, INIT, Label, Model, Split};
use crate::soundness::Form;

/// How many characters of a formula are shown beside the label that stands for it.
const MAX_COMMENT: usize = 1000;

const UNREAD: &str = "the model was built without what this needs; read it with the options that minimise it";

/// One occurrence of a maximal state formula.
pub struct Atom {
    /// The formula, over the model's labels and variables.
    pub(super) text: String,
    /// The label's name, if the formula is just one that a quotient can carry as it is.
    label: Option<String>,
    /// A reduction may change these, as far as that changes no result.
    pub states: BitVec,
}

/// The properties over a quotient's labels.
#[derive(Debug, Clone)]
pub struct Rewritten {
    /// A property file.
    pub text: String,
    /// The constants that it declares without a value.
    pub open_constants: Vec<String>,
    pub has_multi: bool,
    /// Where Storm would have taken the given properties to mean something else, each as a clause.
    pub unlike_storm: Vec<String>,
}

pub struct Analysis<'a> {
    pub(super) resolver: Resolver<'a>,
    pub atoms: Vec<Atom>,
    /// For each property: how to call it in a message, and what it needs.
    pub needs: Vec<(String, Needs)>,
    pub bodies: Vec<Expr>,
    /// The name that each is written with.
    pub names: Vec<Option<String>>,
    /// Where the formulas that the builder has evaluated are in its list, by their texts.
    built: FxHashMap<&'a str, usize>,
    /// The formulas whose states were asked for, each with its text.
    pub(super) evaluated: Vec<(String, Expr)>,
    /// Whether the model will be checked as it is, so that filters may count its states.
    is_for_answers: bool,
}

impl<'a> Analysis<'a> {
    pub fn new(properties: &'a Properties, model: &'a Model) -> Result<Self> {
        Self::of(properties, model, false)
    }

    pub(super) fn of(properties: &'a Properties, model: &'a Model, is_for_answers: bool) -> Result<Self> {
        let mut analysis = Self {
            is_for_answers,
            resolver: Resolver::new(properties, model),
            atoms: Vec::new(),
            needs: Vec::new(),
            bodies: Vec::new(),
            names: Vec::new(),
            built: model
                .origin
                .iter()
                .flat_map(|origin| &origin.formulas)
                .map(|own| own.name.as_str())
                .zip(0..)
                .collect(),
            evaluated: Vec::new(),
        };
        for instance in properties.instances()? {
            let property = instance.property;
            analysis.names.push(instance.name());
            analysis.resolver.values = instance.values;
            let mut body = analysis.resolver.property(property)?;
            analysis.extract(&mut body)?;
            let needs = Needs::of(&body, model).map_err(|(expr, cause)| analysis.resolver.error(expr, cause))?;
            if model.sparse.state_count() > 0 && needs.variables.iter().any(|&index| index >= model.variables.len()) {
                return Err(analysis.resolver.error(&body, UNREAD).with_kind(ErrorKind::Options));
            }
            analysis.needs.push((property.title(), needs));
            analysis.bodies.push(body);
        }
        Ok(analysis)
    }

    /// The forms of all the properties.
    pub fn forms(&self) -> impl Iterator<Item = Form> {
        self.needs.iter().flat_map(|(_, needs)| &needs.forms).copied()
    }

    /// The opponents of all their operators, each once.
    pub fn splits(&self) -> Vec<Split> {
        let mut splits: Vec<Split> = self.needs.iter().flat_map(|(_, needs)| needs.splits.clone()).collect();
        splits.sort_unstable();
        splits.dedup();
        splits
    }

    pub fn warnings(&self) -> &[String] {
        &self.resolver.warnings
    }

    /// The states of a label of the model, or of one defined beside the properties.
    pub fn label(&mut self, name: &str) -> Result<Label> {
        let states = match self.resolver.properties.labels.iter().find(|given| given.0 == name) {
            Some((_, body)) => {
                let formula = self.resolver.state_expression(&Expr::leaf(Node::Quoted(name.into()), body.at))?;
                if !formula.is_local() {
                    return Err(self.resolver.error(body, "a label to preserve cannot hold P, R, S, E, A or a filter"));
                }
                self.states_of(&formula)?
            }
            None => self.resolver.model.states_labelled(name)?,
        };
        Ok(Label { name: name.into(), states })
    }

    fn states_of(&mut self, formula: &Expr) -> Result<BitVec> {
        if let Some(Expr { node: Node::Undefined(name), at, .. }) =
            formula.find(&|node| matches!(node, Node::Undefined(_)))
        {
            let cause = format!(
                "the constant {name} decides which states are meant, so it needs a value: give `constants = {name}=VALUE`"
            );
            return Err(self.resolver.properties.error(*at, cause).with_kind(ErrorKind::MissingConstant));
        }
        let Resolver { model, labels, .. } = &self.resolver;
        if let Some(origin) = &model.origin {
            let text = self.printer().text(formula);
            if let Some(&known) = self.built.get(text.as_str()) {
                return Ok(origin.formulas[known].states.clone());
            }
            let is_unread = |node: &Node| match *node {
                Node::Label(index) => labels[index].states.is_empty(),
                Node::Variable(index) => index >= model.variables.len(),
                _ => false,
            };
            if let Some(part) = formula.find(&is_unread).filter(|_| model.sparse.state_count() > 0) {
                return Err(self.resolver.error(part, UNREAD).with_kind(ErrorKind::Options));
            }
            self.evaluated.push((text, formula.clone()));
        }
        let holds = |state: usize| {
            let leaf = |node: &Node| match *node {
                Node::Label(index) => Some(Value::Bool(labels[index].states[state])),
                Node::Variable(index) if model.variables[index].is_boolean => {
                    Some(Value::Bool(model.variables[index].values[state] != 0))
                }
                Node::Variable(index) => Some(Value::Int(model.variables[index].values[state])),
                _ => None,
            };
            evaluate_in(&model.arithmetic, formula, &leaf)
                .map(Value::is_true)
                .map_err(|(part, cause)| self.resolver.error(part, format!("in state {state}, {cause}")))
        };
        let states = 0..model.sparse.state_count();
        match states
            .clone()
            .into_par_iter()
            .with_min_len(1 << 12)
            .map(|state| holds(state).ok())
            .collect::<Option<Vec<bool>>>()
        {
            Some(truths) => Ok(truths.into_iter().collect()),
            // In order this time, so that the fault reported is always the first.
            None => Ok(states.map(holds).collect::<Result<Vec<bool>>>()?.into_iter().collect()),
        }
    }

    fn is_init(&self, expr: &Expr) -> bool {
        matches!(expr.node, Node::Label(index) if self.resolver.labels[index].name == INIT)
    }

    fn printer(&self) -> Printer<'_> {
        Printer { model: self.resolver.model, labels: &self.resolver.labels, atoms: &[], rewards: &[] }
    }

    fn replace_by_atom(&mut self, expr: &mut Expr, atom: Atom) {
        *expr = Expr::leaf(Node::Atom(self.atoms.len()), expr.at);
        self.atoms.push(atom);
    }

    /// Afterwards the only `Node::Label` left is `"init"` as the states of a filter.
    fn extract(&mut self, expr: &mut Expr) -> Result<()> {
        if expr.of_type == Type::Bool && expr.is_local() && !expr.is_constant() {
            // PRISM computes `init` and `deadlock` itself, and on a quotient they mean other states.
            let label = match expr.node {
                Node::Label(index) => Some(self.resolver.labels[index].name.clone())
                    .filter(|name| name != INIT && name != DEADLOCK && is_identifier(name)),
                _ => None,
            };
            let atom = Atom { text: self.printer().text(expr), label, states: self.states_of(expr)? };
            self.replace_by_atom(expr, atom);
            return Ok(());
        }
        if let Node::Apply(op @ (Op::And | Op::Or)) = expr.node {
            // The local operands make one atom, however they were bracketed.
            let (local, others): (Vec<Expr>, _) = expr.operands.iter().cloned().partition(Expr::is_local);
            if local.len() > 1 && !others.is_empty() {
                expr.operands = [vec![Expr::new(Node::Apply(op), local, Vec::new(), expr.at)], others].concat();
            }
        }
        let Node::Filter(kind) = &expr.node else {
            return expr.operands.iter_mut().try_for_each(|operand| self.extract(operand));
        };
        let refusal = match kind.as_str() {
            "min" | "max" | "range" | "forall" | "exists" => None,
            "count" | "sum" | "avg" if self.is_for_answers => None,
            kind if ONE_STATE.contains(&kind) => return self.extract_single_state(expr),
            "store" | "argmin" | "argmax" => Some("reports on single states, which a quotient merges"),
            _ => Some("is not a filter that simmin knows"),
        };
        if let Some(reason) = refusal {
            return Err(self
                .resolver
                .error(expr, format!("filter({kind}, ...) is not supported: it {reason}"))
                .with_kind(ErrorKind::Unsupported));
        }
        let stays = usize::from(expr.operands.get(1).is_some_and(|states| self.is_init(states)));
        expr.operands.iter_mut().rev().skip(stays).rev().try_for_each(|operand| self.extract(operand))
    }

    /// A filter that picks one state gets a label for just that state, since a quotient has its own order.
    fn extract_single_state(&mut self, filter: &mut Expr) -> Result<()> {
        if filter.operands.len() == 1 {
            filter.operands.push(Expr::leaf(Node::Literal(Value::Bool(true)), filter.at));
        }
        if self.is_init(&filter.operands[1]) && self.resolver.model.initial.len() <= 1 {
            return self.extract(&mut filter.operands[0]);
        }
        let Node::Filter(kind) = filter.node.clone() else { unreachable!("it is a filter") };
        let refuse =
            |this: &Self, cause: String| Err(this.resolver.error(filter, cause).with_kind(ErrorKind::Unsupported));
        if !filter.operands[1].is_local() {
            return refuse(self, format!("filter({kind}, ...) is supported only over labels and variables"));
        }
        let mut states = self.states_of(&filter.operands[1])?;
        let count = states.count_ones();
        match kind.as_str() {
            "avg" | "sum" | "count" if count > 1 => {
                let reason = "it depends on how many there are, which a quotient changes";
                return refuse(self, format!("filter({kind}, ...) is not supported over {count} states: {reason}"));
            }
            "print" | "printall" if count > 1 => {
                let reason = "it reports on single states, which a quotient merges";
                return refuse(self, format!("filter({kind}, ...) is not supported over {count} states: {reason}"));
            }
            _ if count == 0 || count > 1 && kind == "state" => {
                return Err(self
                    .resolver
                    .error(filter, format!("this filter needs one state, but {count} states satisfy it")));
            }
            _ => {}
        }
        self.extract(&mut filter.operands[0])?;
        if count > 1 || !self.is_init(&filter.operands[1]) {
            let first = states.leading_zeros();
            states[first + 1..].fill(false);
            let text = format!("the first state with {}", self.printer().text(&filter.operands[1]));
            self.replace_by_atom(&mut filter.operands[1], Atom { text, label: None, states });
        }
        Ok(())
    }

    /// Adds a label for each distinct atom to `labels`, and returns the properties written over those.
    /// `rewards` are the indices of the structures that the quotient keeps.
    pub fn rewrite(&self, labels: &mut Vec<Label>, rewards: &[usize]) -> Rewritten {
        let resolver = &self.resolver;
        let mut positions: FxHashMap<String, usize> = labels.iter().map(|label| label.name.clone()).zip(0..).collect();
        let mut known: FxHashMap<(&str, &BitVec), String> = FxHashMap::default();
        let mut lines: Vec<String> = super::coalition::legend(resolver.model).into_iter().collect();
        let mut names: Vec<String> = Vec::new();
        let mut fresh = (1..).map(|number| format!("formula{number}")).filter(|name| !resolver.is_taken(name));
        for atom in &self.atoms {
            if let Some(name) = known.get(&(atom.text.as_str(), &atom.states)) {
                names.push(name.clone());
                continue;
            }
            let is_free = |name: &String| {
                positions.get(name).is_none_or(|&own| labels[own].states == atom.states)
                    && !resolver.is_a_property(name)
            };
            let name = atom.label.clone().filter(is_free).unwrap_or_else(|| {
                let name = fresh.find(is_free).unwrap_or_default();
                let shown: String = atom.text.chars().take(MAX_COMMENT).collect();
                lines.push(format!("// \"{name}\" stands for {shown}{}", if shown == atom.text { "" } else { " ..." }));
                name
            });
            if !positions.contains_key(&name) {
                positions.insert(name.clone(), labels.len());
                labels.push(Label { name: name.clone(), states: atom.states.clone() });
            }
            known.insert((&atom.text, &atom.states), name.clone());
            names.push(name);
        }
        lines.extend(resolver.declarations());
        let printer = Printer { atoms: &names, rewards, ..self.printer() };
        let mut titles = FxHashSet::default();
        for (name, body) in self.names.iter().zip(&self.bodies) {
            // A name with the values of ranges in it may be another's, or a label's.
            let mut name = name.clone();
            while let Some(name) =
                name.as_mut().filter(|name| positions.contains_key(*name) || !titles.insert(name.to_string()))
            {
                name.push('_');
            }
            lines.push(line(name.as_deref(), &printer.text(body)));
        }
        Rewritten {
            text: lines.join("\n") + "\n",
            open_constants: resolver.undefined.keys().cloned().collect(),
            has_multi: self.forms().any(|form| form == Form::Multi),
            unlike_storm: resolver.unlike_storm.clone(),
        }
    }
}
