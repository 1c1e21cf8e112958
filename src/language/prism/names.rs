//! Looks up names and checks types, which turns expressions into terms.

use rustc_hash::FxHashMap;

use super::parser::MAX_DEPTH;
use super::renaming::Instance;
use super::storm::{self, Fraction};
use super::syntax::{Name, Source};
use crate::error::{Error, ErrorKind, Result};
use crate::expression::ast::{Expr, FUNCTIONS, Node, Op, Type, Value};
use crate::expression::deep;
use crate::expression::meaning::type_of;
use crate::expression::scope::Meaning;
use crate::expression::terms::{Term, Terms};
use crate::expression::text::{Position, Text};
use crate::language::{Given, missing_constant};
use crate::model::ModelType;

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

/// A term, with what Storm knows of it besides.
#[derive(Clone)]
struct Meant {
    term: Term,
    /// Whether it is a real that Storm takes for an integer, as it does a quotient of integers.
    is_quotient: bool,
    /// For a real constant that was computed, its value without rounding.
    exact: Option<Fraction>,
}

impl From<Term> for Meant {
    fn from(term: Term) -> Self {
        Self { term, is_quotient: false, exact: None }
    }
}

/// Whose reading of the source is followed.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Reading {
    Prism,
    Storm,
    /// Storm folds no constants in an initial value, and so computes it in doubles.
    StormUnfolded,
}

pub struct Names<'a> {
    pub terms: Terms,
    /// The first place at which Storm computes something else, as a clause.
    pub unlike_storm: Option<String>,
    reading: Reading,
    text: &'a Text,
    definitions: FxHashMap<&'a str, Definition<'a>>,
    /// By name, and by the renamed module in which it was expanded. `None` while that is going on.
    expanded: FxHashMap<(&'a str, Option<&'a str>, Reading), Option<Meant>>,
    depth: usize,
}

impl<'a> Names<'a> {
    pub fn new(source: &'a Source, text: &'a Text, given: &[Given<'a>]) -> Result<Self> {
        let mut names = Self {
            terms: Terms::default(),
            unlike_storm: None,
            reading: if source.kind == Some(ModelType::Ma) { Reading::Storm } else { Reading::Prism },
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
            _ => self.name(&name.text, name.at, self.top()).map(|meant| Meaning::Term(meant.term)),
        }
    }

    /// An expression that must have this type. An integer will do for a real, and a quotient of integers for an
    /// integer, by dropping its fraction. `what` says what it is.
    pub fn typed(&mut self, expr: &'a Expr, wanted: Type, what: &str, place: Place<'a>) -> Result<Term> {
        let Meant { term, is_quotient, .. } = self.fitting(expr, wanted, what, place)?;
        if wanted != Type::Int || !is_quotient {
            return Ok(term);
        }
        let zero = self.terms.constant(Value::Int(0));
        let [down, up] = [Op::Floor, Op::Ceil].map(|op| self.terms.apply(op, vec![term]));
        let is_negative = self.terms.apply(Op::Less, vec![term, zero]);
        Ok(self.terms.apply(Op::If, vec![is_negative, up, down]))
    }

    /// Likewise, but it must not depend on the state, and nothing is dropped.
    pub fn constant(&mut self, expr: &'a Expr, wanted: Type, what: &str, place: Place<'a>) -> Result<f64> {
        let meant = self.fitting(expr, wanted, what, place)?;
        match self.number(&meant, expr, what, place)? {
            number if wanted == Type::Int && f64::from(number as i32) != number => {
                Err(place.error(expr.at, format!("{what} must be an integer, but is {number}")))
            }
            number => Ok(number),
        }
    }

    /// Likewise.
    pub fn initial_value(&mut self, expr: &'a Expr, wanted: Type, what: &str, place: Place<'a>) -> Result<f64> {
        let usual = self.reading;
        if usual == Reading::Storm {
            self.reading = Reading::StormUnfolded;
        }
        let value = self.constant(expr, wanted, what, place);
        self.reading = usual;
        value
    }

    fn number(&self, meant: &Meant, expr: &Expr, what: &str, place: Place) -> Result<f64> {
        let fault = || place.error(expr.at, format!("{what} has no constant value: {}", self.terms.fault(meant.term)));
        self.terms.number(meant.term).ok_or_else(fault)
    }

    /// A quotient of integers stays a real.
    fn fitting(&mut self, expr: &'a Expr, wanted: Type, what: &str, place: Place<'a>) -> Result<Meant> {
        let meant = self.term(expr, place)?;
        match (self.terms.type_of(meant.term), wanted) {
            (Type::Int, Type::Real) => Ok(self.terms.real(meant.term).into()),
            (Type::Real, Type::Real) => Ok(Meant { is_quotient: false, ..meant }),
            (found, _) if found == wanted || wanted == Type::Int && meant.is_quotient => Ok(meant),
            (found, _) => {
                Err(place.error(expr.at, format!("{what} must have the type {wanted}, but has the type {found}")))
            }
        }
    }

    fn term(&mut self, expr: &'a Expr, place: Place<'a>) -> Result<Meant> {
        let too_deep = || {
            place
                .error(
                    expr.at,
                    format!("with its formulas written out, the expression is deeper than the limit of {MAX_DEPTH}"),
                )
                .with_kind(ErrorKind::TooLarge)
        };
        // A name that stands for another adds to the depth of this search, but not to that of the term.
        if self.depth > 4 * MAX_DEPTH {
            return Err(too_deep());
        }
        self.depth += 1;
        let meant = deep(|| match &expr.node {
            Node::Literal(value) => match self.terms.arithmetic.literal(*value, place.text, expr.at) {
                Ok(value) => Ok(self.terms.constant(value).into()),
                Err(cause) => Err(place.error(expr.at, cause)),
            },
            Node::Name(name) => self.name(name, expr.at, place),
            Node::Apply(op) => self.operation(*op, expr, place),
            _ => Err(place.error(expr.at, "a label can be used in properties only; use a formula here")),
        })?;
        self.depth -= 1;
        if self.terms.height(meant.term) > MAX_DEPTH { Err(too_deep()) } else { Ok(meant) }
    }

    fn note_difference(&mut self, at: Position, place: Place, difference: &str) {
        let line = || format!("line {} of {}", place.text.line(at), place.text.origin.display());
        self.unlike_storm.get_or_insert_with(|| format!("in {}, {difference}", line()));
    }

    fn operation(&mut self, op: Op, expr: &'a Expr, place: Place<'a>) -> Result<Meant> {
        let op = renamed_function(op, expr, place)?;
        if let Some([base, exponent]) = storm::negated_power(expr, place.text) {
            let base = self.term(base, place)?;
            let exponent = self.term(exponent, place)?;
            let is_closed = [&base, &exponent].iter().all(|part| self.terms.number(part.term).is_some());
            let is_folded = is_closed && self.reading != Reading::StormUnfolded;
            if !is_folded && self.reading != Reading::Prism {
                let power = self.apply(op, vec![base, exponent], expr, place)?;
                return self.apply(Op::Negate, vec![power], expr, place);
            } else if !is_folded {
                self.note_difference(expr.at, place, "-a^b is (-a)^b, and to Storm -(a^b)");
            }
            let negated = self.apply(Op::Negate, vec![base], expr, place)?;
            return self.apply(op, vec![negated, exponent], expr, place);
        }
        match storm::chained_implications(expr, place.text) {
            Some(chain) if self.reading != Reading::Prism => {
                let mut so_far = self.term(chain[0], place)?;
                for next in &chain[1..] {
                    let next = self.term(next, place)?;
                    so_far = self.apply(op, vec![so_far, next], expr, place)?;
                }
                return Ok(so_far);
            }
            Some(_) => self.note_difference(expr.at, place, "a => b => c is a => (b => c), and to Storm (a => b) => c"),
            None => {}
        }
        let operands = expr.operands.iter().map(|operand| self.term(operand, place)).collect::<Result<_>>()?;
        self.apply(op, operands, expr, place)
    }

    fn apply(&mut self, op: Op, mut operands: Vec<Meant>, expr: &Expr, place: Place) -> Result<Meant> {
        let is_whole = |own: &Meant| own.is_quotient || self.terms.type_of(own.term) == Type::Int;
        let are_whole = operands.iter().skip(usize::from(op == Op::If)).all(is_whole);
        if op == Op::Mod && are_whole && operands.iter().any(|operand| operand.is_quotient) {
            return self.remainder(&operands[0], &operands[1], expr, place);
        } else if op == Op::Power && are_whole && self.is_reciprocal(operands[1].term) {
            operands[0].term = self.terms.real(operands[0].term);
        }
        let terms: Vec<Term> = operands.iter().map(|operand| operand.term).collect();
        let types: Vec<Type> = terms.iter().map(|&term| self.terms.type_of(term)).collect();
        let of_type =
            type_of(op, &types).map_err(|needed| place.error(expr.at, format!("this operator needs {needed}")))?;
        let is_quotient = are_whole && of_type == Type::Real && op != Op::Log;
        // PRISM simplifies a source before it builds it, so zero times NaN is zero here.
        let is_open = terms.iter().any(|&term| self.terms.number(term).is_none());
        if op == Op::Times && is_open && terms.iter().any(|&term| self.terms.number(term) == Some(0.0)) {
            return Ok(Meant { term: self.terms.constant(Value::of(of_type, 0.0)), is_quotient, exact: None });
        }
        let mut meant = Meant { term: self.terms.apply(op, terms), is_quotient, exact: None };
        if !is_open && !self.terms.arithmetic.is_exact() && (of_type == Type::Real || types.contains(&Type::Real)) {
            self.fold_exactly(op, &operands, &mut meant, (expr.at, place));
        }
        Ok(meant)
    }

    /// Whether an integer to this power is a real. PRISM has no such power, and fails only where it meets one.
    fn is_reciprocal(&self, exponent: Term) -> bool {
        match self.terms.number(exponent) {
            Some(number) => number < 0.0,
            None => self.reading != Reading::Prism && self.terms.can_be_negative(exponent),
        }
    }

    fn remainder(&mut self, dividend: &Meant, divisor: &Meant, expr: &Expr, place: Place) -> Result<Meant> {
        let quotient = self.apply(Op::Divide, vec![dividend.clone(), divisor.clone()], expr, place)?;
        let times = self.apply(Op::Floor, vec![quotient], expr, place)?;
        let most = self.apply(Op::Times, vec![times, divisor.clone()], expr, place)?;
        self.apply(Op::Minus, vec![dividend.clone(), most], expr, place)
    }

    /// Storm folds constants as fractions. That matters where it decides an integer, a truth value or a zero.
    fn fold_exactly(&mut self, op: Op, operands: &[Meant], meant: &mut Meant, (at, place): (Position, Place)) {
        let fraction = |own: &Meant| own.exact.clone().or_else(|| storm::fraction(self.terms.number(own.term)?));
        let fractions = operands.iter().map(fraction).collect::<Option<Vec<_>>>();
        let Some(exact) = fractions.and_then(|fractions| storm::fold(op, &fractions)) else { return };
        let Some(rounded) = self.terms.number(meant.term) else { return };
        let number = exact.to_f64().value();
        let of_type = self.terms.type_of(meant.term);
        let differs = if of_type == Type::Real { exact.is_zero() != (rounded == 0.0) } else { number != rounded };
        match self.reading {
            Reading::Storm => meant.term = self.terms.constant(Value::of(of_type, number)),
            Reading::Prism if differs => {
                self.note_difference(at, place, "constants are rounded, and Storm's are exact")
            }
            _ => {}
        }
        meant.exact = (of_type == Type::Real).then_some(exact);
    }

    /// Formulas are expanded before modules are renamed, so the renaming reaches into them.
    fn name(&mut self, written: &'a str, at: Position, place: Place<'a>) -> Result<Meant> {
        let renamed = place.copy.and_then(|copy| copy.renaming.get(written));
        let (name, at) = renamed.map_or((written, at), |new| (new.text.as_str(), new.at));
        match self.definitions.get(name).copied() {
            None => Err(place.error(at, format!("{name} is no variable, constant or formula"))),
            Some(Definition::Variable(index, of_type)) => Ok(self.terms.variable(index, of_type).into()),
            Some(Definition::Formula(_)) if renamed.is_some() => Err(place.error(
                at,
                format!("{written} cannot become the formula {name}: formulas are expanded before modules are renamed"),
            )),
            Some(Definition::Formula(body)) => {
                self.once((name, place.copy.map(|copy| copy.name.text.as_str())), at, place, |names| {
                    names.term(body, Place { text: names.text, ..place })
                })
            }
            Some(Definition::Constant(_, None)) => {
                let is_open =
                    |(_, definition): &(&&str, &Definition)| matches!(definition, Definition::Constant(_, None));
                let cause = missing_constant(name, self.definitions.iter().filter(is_open).map(|(name, _)| *name));
                Err(place.error(at, cause).with_kind(ErrorKind::MissingConstant))
            }
            Some(Definition::Constant(of_type, Some((value, text)))) => self.once((name, None), at, place, |names| {
                let what = format!("the constant {name}");
                let place = Place { text, copy: None };
                let meant = names.fitting(value, of_type, &what, place)?;
                // Storm keeps the fraction of a quotient, even in a constant that is declared an integer.
                match names.number(&meant, value, &what, place)? {
                    number if meant.is_quotient && f64::from(number as i32) == number => {
                        Ok(names.terms.constant(Value::Int(number as i32)).into())
                    }
                    _ => Ok(meant),
                }
            }),
        }
    }

    fn once(
        &mut self,
        (name, copy): (&'a str, Option<&'a str>),
        at: Position,
        place: Place,
        expand: impl FnOnce(&mut Self) -> Result<Meant>,
    ) -> Result<Meant> {
        let key = (name, copy, self.reading);
        if let Some(known) = self.expanded.get(&key) {
            return known.clone().ok_or_else(|| place.error(at, format!("{name} is defined in terms of itself")));
        }
        self.expanded.insert(key, None);
        let meant = expand(self)?;
        self.expanded.insert(key, Some(meant.clone()));
        Ok(meant)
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
