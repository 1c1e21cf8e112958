//! Looks up names and checks types, which turns expressions into terms.

use rustc_hash::FxHashMap;

use super::parser::MAX_DEPTH;
use super::renaming::Instance;
use super::syntax::{Name, Source};
use crate::error::{Error, Result};
use crate::expression::ast::{Expr, FUNCTIONS, Node, Op, Type, Value};
use crate::expression::deep;
use crate::expression::meaning::type_of;
use crate::expression::scope::Meaning;
use crate::expression::terms::{Term, Terms};
use crate::expression::text::{Position, Text};
use crate::language::Given;

#[derive(Clone, Copy)]
enum Definition<'a> {
    /// With the text of its value, if it has one.
    Constant(Type, Option<(&'a Expr, &'a Text)>),
    Formula(&'a Expr),
    Variable(usize, Type),
}

/// Where an expression stands.
#[derive(Clone, Copy)]
pub struct Place<'a> {
    pub text: &'a Text,
    /// The module, if it is a renamed one.
    pub copy: Option<&'a Instance<'a>>,
}

impl Place<'_> {
    pub fn error(self, at: Position, cause: impl Into<String>) -> Error {
        let module = self.copy.map_or(String::new(), |copy| format!("in the renamed module {}, ", copy.name.text));
        self.text.error(at, module + &cause.into())
    }
}

pub struct Names<'a> {
    pub terms: Terms,
    text: &'a Text,
    definitions: FxHashMap<&'a str, Definition<'a>>,
    /// By name, and by the renamed module in which it was expanded. `None` while that is going on.
    expanded: FxHashMap<(&'a str, Option<&'a str>), Option<Term>>,
    depth: usize,
}

impl<'a> Names<'a> {
    pub fn new(source: &'a Source, text: &'a Text, given: &[Given<'a>]) -> Result<Self> {
        let mut names = Self {
            terms: Terms::default(),
            text,
            definitions: FxHashMap::default(),
            expanded: FxHashMap::default(),
            depth: 0,
        };
        for (name, of_type, written) in &source.constants {
            let given = given.iter().find(|given| given.name == name.text);
            if let (Some(_), Some(given)) = (written, given) {
                let cause = format!("{} has a value in {} already", name.text, text.origin.display());
                return Err(given.text.error(given.value.at, cause));
            }
            let value = written.as_ref().map(|value| (value, text)).or(given.map(|given| (given.value, given.text)));
            names.define(name, Definition::Constant(*of_type, value))?;
        }
        source.formulas.iter().try_for_each(|(name, body)| names.define(name, Definition::Formula(body)))?;
        Ok(names)
    }

    fn define(&mut self, name: &'a Name, definition: Definition<'a>) -> Result<()> {
        let role = match self.definitions.insert(&name.text, definition) {
            None => return Ok(()),
            Some(Definition::Constant(..)) => "constant",
            Some(Definition::Formula(_)) => "formula",
            Some(Definition::Variable(..)) => "variable",
        };
        Err(self.text.error(name.at, format!("{} is the name of a {role} already", name.text)))
    }

    pub fn declare(&mut self, name: &'a Name, index: usize, of_type: Type) -> Result<()> {
        self.define(name, Definition::Variable(index, of_type))
    }

    pub fn variable(&self, name: &str) -> Option<usize> {
        if let Definition::Variable(index, _) = self.definitions.get(name)? { Some(*index) } else { None }
    }

    /// Outside any renamed module.
    pub fn top(&self) -> Place<'a> {
        Place { text: self.text, copy: None }
    }

    /// What a constant or formula means to the properties.
    pub fn meaning(&mut self, name: &'a Name) -> Result<Meaning> {
        match self.definitions[name.text.as_str()] {
            Definition::Constant(of_type, None) => Ok(Meaning::Undefined(of_type)),
            _ => self.name(&name.text, name.at, self.top()).map(Meaning::Term),
        }
    }

    /// An expression that must have this type. An integer will do for a real. `what` says what it is.
    pub fn typed(&mut self, expr: &'a Expr, wanted: Type, what: &str, place: Place<'a>) -> Result<Term> {
        let term = self.term(expr, place)?;
        match (self.terms.type_of(term), wanted) {
            (Type::Int, Type::Real) => Ok(self.terms.real(term)),
            (found, _) if found == wanted => Ok(term),
            (found, _) => {
                Err(place.error(expr.at, format!("{what} must have the type {wanted}, but has the type {found}")))
            }
        }
    }

    /// Likewise, and it must not depend on the state.
    pub fn constant(&mut self, expr: &'a Expr, wanted: Type, what: &str, place: Place<'a>) -> Result<f64> {
        let term = self.typed(expr, wanted, what, place)?;
        let fault = || place.error(expr.at, format!("{what} has no constant value: {}", self.terms.fault(term)));
        self.terms.number(term).ok_or_else(fault)
    }

    fn term(&mut self, expr: &'a Expr, place: Place<'a>) -> Result<Term> {
        let too_deep = || {
            place.error(
                expr.at,
                format!("with its formulas written out, the expression is deeper than the limit of {MAX_DEPTH}"),
            )
        };
        // A name that stands for another adds to the depth of this search, but not to that of the term.
        if self.depth > 4 * MAX_DEPTH {
            return Err(too_deep());
        }
        self.depth += 1;
        let term = deep(|| match &expr.node {
            Node::Literal(value) => Ok(self.terms.constant(*value)),
            Node::Name(name) => self.name(name, expr.at, place),
            Node::Apply(op) => self.apply(*op, expr, place),
            _ => Err(place.error(expr.at, "a label can be used in properties only; use a formula here")),
        })?;
        self.depth -= 1;
        if self.terms.height(term) > MAX_DEPTH { Err(too_deep()) } else { Ok(term) }
    }

    fn apply(&mut self, op: Op, expr: &'a Expr, place: Place<'a>) -> Result<Term> {
        let op = renamed_function(op, expr, place)?;
        let operands: Vec<Term> =
            expr.operands.iter().map(|operand| self.term(operand, place)).collect::<Result<_>>()?;
        let types: Vec<Type> = operands.iter().map(|&operand| self.terms.type_of(operand)).collect();
        let of_type =
            type_of(op, &types).map_err(|needed| place.error(expr.at, format!("this operator needs {needed}")))?;
        // PRISM simplifies a source before it builds it, so zero times NaN is zero here.
        let is_open = operands.iter().any(|&operand| self.terms.number(operand).is_none());
        if op == Op::Times && is_open && operands.iter().any(|&operand| self.terms.number(operand) == Some(0.0)) {
            return Ok(self.terms.constant(Value::of(of_type, 0.0)));
        }
        Ok(self.terms.apply(op, operands))
    }

    /// Formulas are expanded before modules are renamed, so the renaming reaches into them.
    fn name(&mut self, written: &'a str, at: Position, place: Place<'a>) -> Result<Term> {
        let renamed = place.copy.and_then(|copy| copy.renaming.get(written));
        let (name, at) = renamed.map_or((written, at), |new| (new.text.as_str(), new.at));
        match self.definitions.get(name).copied() {
            None => Err(place.error(at, format!("{name} is no variable, constant or formula"))),
            Some(Definition::Variable(index, of_type)) => Ok(self.terms.variable(index, of_type)),
            Some(Definition::Formula(_)) if renamed.is_some() => Err(place.error(
                at,
                format!("{written} cannot become the formula {name}: formulas are expanded before modules are renamed"),
            )),
            Some(Definition::Formula(body)) => {
                self.once((name, place.copy.map(|copy| copy.name.text.as_str())), at, place, |names| {
                    names.term(body, place)
                })
            }
            Some(Definition::Constant(_, None)) => {
                let is_open =
                    |(_, definition): &(&&str, &Definition)| matches!(definition, Definition::Constant(_, None));
                let mut open: Vec<String> =
                    self.definitions.iter().filter(is_open).map(|(name, _)| format!("{name}=VALUE")).collect();
                open.sort();
                Err(place.error(at, format!("the constant {name} has no value; give --const {}", open.join(","))))
            }
            Some(Definition::Constant(of_type, Some((value, text)))) => self.once((name, None), at, place, |names| {
                let number =
                    names.constant(value, of_type, &format!("the constant {name}"), Place { text, copy: None })?;
                Ok(names.terms.constant(Value::of(of_type, number)))
            }),
        }
    }

    fn once(
        &mut self,
        key: (&'a str, Option<&'a str>),
        at: Position,
        place: Place,
        expand: impl FnOnce(&mut Self) -> Result<Term>,
    ) -> Result<Term> {
        if let Some(known) = self.expanded.get(&key) {
            return known.ok_or_else(|| place.error(at, format!("{} is defined in terms of itself", key.0)));
        }
        self.expanded.insert(key, None);
        let term = expand(self)?;
        self.expanded.insert(key, Some(term));
        Ok(term)
    }
}

/// A renaming can exchange functions too, as in `min=max`.
fn renamed_function(op: Op, call: &Expr, place: Place) -> Result<Op> {
    let old = FUNCTIONS.iter().find(|function| function.1 == op);
    let Some(new) = old.and_then(|old| place.copy?.renaming.get(old.0)) else { return Ok(op) };
    let fits = |function: &&(&str, Op, usize, usize)| {
        function.0 == new.text && (function.2..=function.3).contains(&call.operands.len())
    };
    let missing = || place.error(new.at, format!("{} is no function of {} argument(s)", new.text, call.operands.len()));
    FUNCTIONS.iter().find(fits).map(|function| function.1).ok_or_else(missing)
}
