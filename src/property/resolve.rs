//! Looks up names, checks types and folds constants. Definitions and other properties are written out in place.

use bitvec::vec::BitVec;
use indexmap::IndexMap;
use rustc_hash::FxHashMap;

use super::items::{Definition, Property, Role};
use super::positions::Positions;
use super::{Properties, coalition};
use crate::arithmetic::Arithmetic;
use crate::error::{Error, ErrorKind, Result};
use crate::expression::ast::*;
use crate::expression::deep;
use crate::expression::meaning::{evaluate_in, type_of};
use crate::expression::scope::{Meaning, Scope};
use crate::expression::terms::{Form, Term};
use crate::model::{INIT, Label, Model, ModelType, Rewards, unknown};

/// The most nodes that all properties may have, once everything is written out.
const MAX_NODES: usize = 2_000_000;

pub struct Resolver<'a> {
    pub properties: &'a Properties,
    pub model: &'a Model,
    /// The model's labels that are used, which `Node::Label` refers to.
    pub labels: Vec<Label>,
    /// The constants that PRISM must be given, in order of appearance.
    pub undefined: IndexMap<String, Type>,
    pub warnings: Vec<String>,
    /// Where Storm would take the properties to mean something else, each as a clause.
    pub unlike_storm: Vec<String>,
    /// The values that the constants with ranges have just now.
    pub values: Vec<(&'a str, &'a Expr)>,
    /// The positions in `labels`, and in the model's lists.
    label_positions: FxHashMap<String, usize>,
    in_model: Positions<'a>,
    named_properties: FxHashMap<&'a str, &'a Property>,
    definitions: FxHashMap<(bool, String), &'a Definition>,
    /// The definitions being written out, innermost last.
    expanding: Vec<(bool, String)>,
    depth: usize,
    nodes: usize,
}

/// Where an expression stands.
#[derive(Clone, Copy)]
enum Place {
    Anywhere,
    /// In a bound, where a name that nothing declares is taken for a constant of this type.
    Bound(Type),
}

impl<'a> Resolver<'a> {
    pub fn new(properties: &'a Properties, model: &'a Model) -> Self {
        let in_source =
            |name: &String| model.origin.as_ref().is_some_and(|origin| origin.scope.names.contains_key(name));
        let is_given = |name: &String| {
            let mut given = properties.given_constants().chain(properties.given_ranges());
            in_source(name) || given.any(|given| given.0 == name)
        };
        let undefined = |definition: &Definition| match definition {
            Definition { role: Role::Constant(of_type), name, body: None, .. } if !is_given(name) => {
                Some((name.clone(), *of_type))
            }
            _ => None,
        };
        Self {
            properties,
            model,
            labels: Vec::new(),
            undefined: properties.definitions.iter().filter_map(undefined).collect(),
            warnings: Vec::new(),
            unlike_storm: Vec::new(),
            values: Vec::new(),
            label_positions: FxHashMap::default(),
            in_model: Positions::of(model),
            named_properties: properties.list.iter().filter_map(|own| Some((own.name.as_deref()?, own))).collect(),
            definitions: properties.definitions.iter().map(|definition| (definition.key(), definition)).collect(),
            expanding: Vec::new(),
            depth: 0,
            nodes: 0,
        }
    }

    pub fn error(&self, expr: &Expr, cause: impl Into<String>) -> Error {
        self.properties.error(expr.at, cause)
    }

    /// The lines that declare the undefined constants.
    pub fn declarations(&self) -> impl Iterator<Item = String> {
        self.undefined.iter().map(|(name, of_type)| format!("const {of_type} {name};"))
    }

    /// A property's body.
    pub fn property(&mut self, property: &Property) -> Result<Expr> {
        self.require_sound(property)?;
        self.state_expression(&property.body)
    }

    fn require_sound(&self, property: &Property) -> Result<()> {
        property.fault.as_ref().map_or(Ok(()), |fault| Err(fault.error(&self.properties.sources[fault.at.source])))
    }

    /// Whether a label of the model or a property has this name.
    pub fn is_taken(&self, name: &str) -> bool {
        self.in_model.labels.contains_key(name) || self.is_a_property(name)
    }

    pub fn is_a_property(&self, name: &str) -> bool {
        self.named_properties.contains_key(name)
    }

    /// A whole property or definition.
    pub fn state_expression(&mut self, expr: &Expr) -> Result<Expr> {
        let resolved = self.resolve(expr, Place::Anywhere)?;
        if resolved.of_type == Type::Path {
            return Err(self.error(expr, "a path formula must stand inside P, R, E or A"));
        }
        Ok(resolved)
    }

    /// The names of the model's source.
    fn scope(&self) -> Option<&'a Scope> {
        self.model.origin.as_ref().map(|origin| &*origin.scope)
    }

    /// One of the source's constants or formulas.
    fn write_out(&mut self, term: Term, usage: &Expr) -> Result<Expr> {
        let Some(Scope { terms, variables, .. }) = self.scope() else { unreachable!("the term is from the scope") };
        let of_type = terms.type_of(term);
        self.deeper(usage, |resolver| match terms.form(term) {
            Form::Constant(bits) => Ok(Expr::leaf(Node::Literal(Value::of(of_type, f64::from_bits(*bits))), usage.at)),
            Form::Variable(index) => resolver.name(&variables[*index].name, usage, Place::Anywhere),
            Form::Apply(op, operands) => {
                let operands =
                    operands.iter().map(|&operand| resolver.write_out(operand, usage)).collect::<Result<_>>()?;
                Ok(Expr::new(Node::Apply(*op), operands, Vec::new(), usage.at))
            }
        })
        .map(|expr| Expr { of_type, ..expr })
    }

    fn resolve(&mut self, expr: &Expr, place: Place) -> Result<Expr> {
        self.deeper(expr, |resolver| match &expr.node {
            Node::Name(name) => resolver.name(name, expr, place),
            Node::Quoted(name) => resolver.quoted(name, expr),
            _ => resolver.compound(expr, place),
        })
    }

    /// Makes one more node, within the limits.
    fn deeper(&mut self, expr: &Expr, make: impl FnOnce(&mut Self) -> Result<Expr>) -> Result<Expr> {
        (self.depth, self.nodes) = (self.depth + 1, self.nodes + 1);
        if self.depth > MAX_HEIGHT + 1 || self.nodes > MAX_NODES {
            let limits = format!("{MAX_HEIGHT} levels and {MAX_NODES} operators");
            return Err(self
                .error(
                    expr,
                    format!("with their definitions written out, the properties exceed the limits of {limits}"),
                )
                .with_kind(ErrorKind::TooLarge));
        }
        let resolved = deep(|| make(self));
        self.depth -= 1;
        resolved
    }

    fn expand(&mut self, key: (bool, String), usage: &Expr, body: &Expr, place: Place) -> Result<Expr> {
        if self.expanding.contains(&key) {
            return Err(self.error(usage, format!("{} is defined in terms of itself", key.1)));
        }
        self.expanding.push(key);
        let resolved = self.resolve(body, place);
        self.expanding.pop();
        resolved
    }

    fn name(&mut self, name: &str, usage: &Expr, place: Place) -> Result<Expr> {
        let key = (false, name.to_owned());
        let typed = |node, of_type| Ok(Expr { of_type, ..Expr::leaf(node, usage.at) });
        let given = |list: &'a [(String, Expr)]| list.iter().find(|given| given.0 == name).map(|given| &given.1);
        let in_range = self.values.iter().find(|value| value.0 == name).map(|value| value.1);
        let constant = given(&self.properties.constants).or(in_range);
        let label = given(&self.properties.labels);
        let definition = self.definitions.get(&key).copied();
        if let Some(&(index, is_boolean)) = self.in_model.variables.get(name) {
            if constant.is_some() || definition.is_some() {
                return Err(
                    self.error(usage, format!("{name} is a variable of the model, and cannot be defined again"))
                );
            }
            return typed(Node::Variable(index), if is_boolean { Type::Bool } else { Type::Int });
        }
        let written = definition.and_then(|definition| definition.body.as_ref());
        if let Some(meaning) = self.scope().and_then(|scope| scope.names.get(name).copied()) {
            if let Some(body) = written.or(label) {
                return Err(self.error(body, format!("the model defines {name} already")));
            }
            return match (meaning, in_range) {
                (Meaning::Term(_), Some(given)) => {
                    Err(self.error(given, format!("{name} has a value in the model already")))
                }
                (Meaning::Term(term), None) => self.write_out(term, usage),
                (Meaning::Undefined(of_type), Some(value)) => {
                    self.resolve(value, place).and_then(|value| self.constant(name, value, of_type))
                }
                (Meaning::Undefined(of_type), None) => {
                    self.undefined.entry(name.into()).or_insert(of_type);
                    typed(Node::Undefined(name.into()), of_type)
                }
            };
        }
        if let (Some(_), Some(given)) = (written, constant) {
            return Err(self.error(given, format!("{name} has a value in the properties already")));
        }
        if let Some(body) = written.or(constant).or(label.filter(|_| definition.is_none())) {
            let resolved = self.expand(key, usage, body, place)?;
            return match definition.map(|definition| definition.role) {
                Some(Role::Constant(of_type)) => self.constant(name, resolved, of_type),
                _ => Ok(resolved),
            };
        }
        let of_type = match (self.undefined.get(name), place) {
            (Some(&of_type), _) => of_type,
            (None, Place::Bound(of_type)) => {
                self.warnings.push(format!(
                    "{name} is not declared; it is taken for a constant, which PRISM must be given with -const"
                ));
                self.undefined.insert(name.into(), of_type);
                of_type
            }
            (None, Place::Anywhere) if self.scope().is_some() => {
                return Err(self.error(usage, format!("{name} is no variable, constant or formula")));
            }
            (None, Place::Anywhere) => {
                let hint = self.model.variables_hint();
                return Err(self.error(usage, format!(
                    "unknown name {name}; exports hold no constants or formulas, so if it is one of the model's, give `constants = {name}=VALUE` or `define_label = '{name}=EXPR'`; {hint}"
                )));
            }
        };
        typed(Node::Undefined(name.into()), of_type)
    }

    /// Holds a constant's value to its declared type.
    fn constant(&self, name: &str, value: Expr, of_type: Type) -> Result<Expr> {
        match (value.of_type, of_type) {
            _ if !value.is_constant() => {
                Err(self.error(&value, format!("the constant {name} cannot depend on the state")))
            }
            (Type::Int, Type::Real) => {
                let at = value.at;
                let one = Expr { of_type, ..Expr::leaf(Node::Literal(Value::Real(1.0)), value.at) };
                Ok(folded(
                    &self.model.arithmetic,
                    Expr { of_type, ..Expr::new(Node::Apply(Op::Times), vec![value, one], Vec::new(), at) },
                ))
            }
            (found, declared) if found == declared => Ok(value),
            _ => Err(self.error(&value, format!("this value does not have the type that {name} is declared with"))),
        }
    }

    fn quoted(&mut self, name: &str, usage: &Expr) -> Result<Expr> {
        let key = (true, name.to_owned());
        let written = self.definitions.get(&key).and_then(|definition| definition.body.as_ref());
        let given = self.properties.labels.iter().find(|given| given.0 == name).map(|given| &given.1);
        let in_source = self.in_model.in_source.contains(name);
        let position = self.in_model.labels.get(name).copied();
        let in_model = name == INIT || in_source || position.is_some();
        if let Some(body) = written.or(given) {
            if in_model || written.and(given).is_some() {
                return Err(self.error(body, format!("the label \"{name}\" exists already; choose another name")));
            }
            let resolved = self.expand(key, usage, body, Place::Anywhere)?;
            return if resolved.of_type == Type::Bool {
                Ok(resolved)
            } else {
                Err(self.error(body, "a label must be true or false"))
            };
        }
        if !in_model && let Some(&property) = self.named_properties.get(name) {
            self.require_sound(property)?;
            return self.expand(key, usage, &property.body, Place::Anywhere);
        }
        let index = match self.label_positions.get(name) {
            Some(&index) => index,
            None => {
                let hint = |error| self.error(usage, format!("{error}; define it with `define_label = '{name}=EXPR'`"));
                let states = match position {
                    Some(position) => self.model.labels[position].states.clone(),
                    // A label that the builder has left out has no states. The formulas that use it have been evaluated.
                    None if in_source => BitVec::new(),
                    None => self.model.states_labelled(name).map_err(hint)?,
                };
                self.label_positions.insert(name.into(), self.labels.len());
                self.labels.push(Label { name: name.into(), states });
                self.labels.len() - 1
            }
        };
        Ok(Expr::leaf(Node::Label(index), usage.at))
    }

    fn compound(&mut self, expr: &Expr, place: Place) -> Result<Expr> {
        let operands: Vec<Expr> =
            expr.operands.iter().map(|operand| self.resolve(operand, place)).collect::<Result<_>>()?;
        let counts_steps =
            matches!(expr.node, Node::Temporal(..) | Node::Accumulate(..)) && !self.model.kind.is_continuous();
        let place = Place::Bound(if counts_steps { Type::Int } else { Type::Real });
        let bounds: Vec<Expr> = expr.bounds.iter().map(|bound| self.resolve(bound, place)).collect::<Result<_>>()?;
        if let Some(bound) = bounds.iter().find(|bound| !bound.is_constant() || !bound.of_type.is_number()) {
            return Err(self.error(bound, "a bound must be a number that does not depend on the state"));
        }
        let mut resolved = Expr::new(expr.node.clone(), operands, bounds, expr.at);
        if let Node::Literal(value) = &mut resolved.node {
            let text = &self.properties.sources[expr.at.source];
            *value = self.model.arithmetic.literal(*value, text, expr.at).map_err(|cause| self.error(expr, cause))?;
        }
        coalition::resolve(&mut resolved.node, self.model)
            .map_err(|(kind, cause)| self.error(expr, cause).with_kind(kind))?;
        resolved.of_type =
            node_type(&resolved).map_err(|needed| self.error(expr, format!("this operator needs {needed}")))?;
        if let Node::Reward { structure, question } = &expr.node {
            let position = (*structure == Structure::Computed).then(|| resolved.bounds.pop()).flatten();
            resolved.node = Node::Reward { question: *question, structure: self.structure(structure, position, expr)? };
        }
        if let Node::Limited(_, limits) = &mut resolved.node {
            for (counter, _) in limits {
                if let Counter::Rewards(structure) = counter {
                    *structure = self.structure(structure, None, expr)?;
                }
            }
        }
        Ok(folded(&self.model.arithmetic, resolved))
    }

    fn structure(&mut self, structure: &Structure, position: Option<Expr>, usage: &Expr) -> Result<Structure> {
        let wanted = match (structure, position.map(|position| position.node)) {
            (Structure::Named(name), _) => name.clone(),
            (Structure::Time, _) => Rewards::TIME.to_string(),
            (_, None) => self.unspecified_structure().to_string(),
            (_, Some(Node::Literal(Value::Int(position @ 1..)))) => position.to_string(),
            _ => return Err(self.error(usage, "the position of a reward structure must be a known integer, from 1")),
        };
        let rewards = &self.model.rewards;
        let missing =
            || self.error(usage, unknown("reward structure", &wanted, rewards.iter().map(Rewards::title)).to_string());
        let index = *self.in_model.rewards.get(&wanted).ok_or_else(missing)?;
        if !self.model.has_ordered_rewards && matches!(structure, Structure::First | Structure::Computed) {
            let warning = format!(
                "reward structure {wanted} is taken to be \"{}\", by the order in the file; Storm does not keep the order \
                 of the source, so name the structure if another was meant",
                rewards[index].title()
            );
            self.warnings.extend((!self.warnings.contains(&warning)).then_some(warning));
        }
        Ok(Structure::Found(index))
    }

    /// The position of the structure that a bare `R` means: to PRISM the first, and to Storm the one without a name.
    fn unspecified_structure(&mut self) -> usize {
        let unnamed = self.model.rewards.iter().find(|rewards| rewards.name.is_none() && self.scope().is_some());
        match unnamed.map(|rewards| rewards.position) {
            Some(position) if self.model.kind == ModelType::Ma => return position,
            Some(position) if position > 1 && self.unlike_storm.is_empty() => self
                .unlike_storm
                .push("an R that names no structure means the first, and to Storm the one without a name".into()),
            _ => {}
        }
        1
    }
}

/// The type of a node whose operands are resolved, or what it needs of them.
fn node_type(expr: &Expr) -> std::result::Result<Type, &'static str> {
    let types: Vec<Type> = expr.operands.iter().map(|operand| operand.of_type).collect();
    let formula = || type_of(Op::And, &types);
    let answer = |question: &Question| if matches!(question, Question::Threshold(_)) { Type::Bool } else { Type::Real };
    match &expr.node {
        Node::Literal(value) => Ok(value.of_type()),
        Node::Apply(op) => type_of(*op, &types),
        Node::Temporal(..) | Node::Limited(..) | Node::Given | Node::Accumulate(..) => formula().and(Ok(Type::Path)),
        Node::Until(_) if types != [Type::Bool] => Err("a state formula"),
        Node::Until(_) => Ok(Type::Path),
        Node::Coalition(_) => Ok(types[0]),
        Node::Multi => Ok(if types.contains(&Type::Real) { Type::Real } else { Type::Bool }),
        Node::Steady(_) if types != [Type::Bool] => Err("a state formula"),
        Node::Probability(question) | Node::Steady(question) | Node::Reward { question, .. } => {
            formula().and(Ok(answer(question)))
        }
        Node::Filter(_) if types.get(1).is_some_and(|&states| states != Type::Bool) => {
            Err("a state formula for its states")
        }
        Node::Filter(kind) => match (kind.as_str(), types[0]) {
            (_, Type::Path) => Err("a property, not a path formula"),
            ("forall" | "exists" | "count", Type::Int | Type::Real) => Err("a property that is true or false"),
            ("min" | "max" | "range" | "avg" | "sum", Type::Bool) => Err("a property with a number as its value"),
            ("count", _) => Ok(Type::Int),
            ("avg", _) => Ok(Type::Real),
            ("argmin" | "argmax", _) => Ok(Type::Bool),
            (_, of_type) => Ok(of_type),
        },
        _ => formula().and(Ok(Type::Bool)),
    }
}

/// An operation on literals becomes a literal. One that fails stays, since a guard may keep it from being used.
fn folded(arithmetic: &Arithmetic, expr: Expr) -> Expr {
    let is_closed = matches!(expr.node, Node::Apply(_))
        && expr.operands.iter().all(|operand| matches!(operand.node, Node::Literal(_)));
    match is_closed.then(|| evaluate_in(arithmetic, &expr, &|_| None)) {
        Some(Ok(value)) => Expr { of_type: expr.of_type, ..Expr::leaf(Node::Literal(value), expr.at) },
        _ => expr,
    }
}
