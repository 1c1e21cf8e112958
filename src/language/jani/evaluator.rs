//! Looks up names and checks types, which turns expressions into terms. Functions are written out in place.

use rustc_hash::FxHashMap;

use super::json::{Checked, Flaw, Json, View};
use super::outline::{Global, Outline, Sort};
use super::values::Datum;
use crate::arithmetic::is_integer;
use crate::error::ErrorKind;
use crate::expression::ast::{Expr, Node, Op, Type, Value};
use crate::expression::deep;
use crate::expression::meaning::type_of;
use crate::expression::terms::{Term, Terms};
use crate::expression::text::Text;
use crate::language::{Given, missing_constant};

/// The height of a term. Chains of one associative operator count as one level.
const MAX_HEIGHT: usize = 2000;
/// Compiling may take this many operations, and this many more for each value in the file.
const WORK: usize = 20_000_000;
const WORK_EACH: usize = 8;

/// A variable that is no array, or an element of one.
pub struct Cell {
    pub of_type: Type,
    /// Its place in the state. A transient has none.
    pub variable: Option<usize>,
    pub is_global: bool,
    /// Its value in a state, and at the start of a step. They differ only for a transient.
    pub in_state: Term,
    pub in_step: Term,
}

#[derive(Clone)]
pub enum Binding<'a> {
    Known(Datum),
    /// A constant that has not been needed yet.
    Waiting(&'a Global<'a>),
    /// One whose value is being worked out.
    Circular,
}

/// What the whole model declares, or one element of its system.
#[derive(Default)]
pub struct Names<'a> {
    pub bindings: FxHashMap<&'a str, Binding<'a>>,
    pub functions: FxHashMap<&'a str, Json<'a>>,
}

/// When an expression is evaluated.
#[derive(Clone, Copy, PartialEq)]
pub enum Moment {
    /// Before there are states.
    Never,
    InState,
    /// After the assignments in `written`.
    InStep,
}

/// The values of the `nondet` selections of one command, which are counted through like digits.
#[derive(Default)]
pub struct Picks {
    /// Each one's value, and its last.
    pub digits: Vec<[i32; 2]>,
    pub next: usize,
}

pub struct Evaluator<'a> {
    pub outline: &'a Outline<'a>,
    given: FxHashMap<&'a str, (&'a Expr, &'a Text)>,
    pub terms: Terms,
    pub cells: Vec<Cell>,
    pub globals: Names<'a>,
    /// One for each element.
    pub locals: Vec<Names<'a>>,
    pub written: FxHashMap<usize, Term>,
    /// The global cells that steps have read, since this was last cleared.
    pub reads: Vec<usize>,
    /// Present where `nondet` is allowed.
    pub picks: Option<Picks>,
    element: Option<usize>,
    moment: Moment,
    /// The parameters of the function being written out, and the indices of `ac`; innermost last.
    pub(super) bound: Vec<(&'a str, Datum)>,
    pub(super) is_in_function: bool,
    calls: FxHashMap<(usize, Vec<Datum>), Datum>,
    depth: usize,
    work: usize,
    max_work: usize,
}

impl<'a> Evaluator<'a> {
    /// `size` is the number of values in the file.
    pub fn new(outline: &'a Outline<'a>, given: &[Given<'a>], size: usize) -> Self {
        Self {
            outline,
            given: given.iter().map(|given| (given.name, (given.value, given.text))).collect(),
            terms: Terms::default(),
            cells: Vec::new(),
            globals: Names::default(),
            locals: Vec::new(),
            written: FxHashMap::default(),
            reads: Vec::new(),
            picks: None,
            element: None,
            moment: Moment::Never,
            bound: Vec::new(),
            is_in_function: false,
            calls: FxHashMap::default(),
            depth: 0,
            work: 0,
            max_work: WORK + WORK_EACH * size,
        }
    }

    /// Sets the place and the moment of the expressions that follow. It must be called whenever `written` has changed.
    pub fn enter(&mut self, element: Option<usize>, moment: Moment) {
        self.element = element;
        self.moment = moment;
        if !self.calls.is_empty() {
            self.calls = FxHashMap::default();
        }
    }

    pub fn charge(&mut self, work: usize, json: Json) -> Checked<()> {
        self.work = self.work.saturating_add(work);
        if self.work > self.max_work {
            let cause = format!(
                "with its functions, arrays, copies and selections written out, the model exceeds the limit of {} operations",
                self.max_work
            );
            return Err(json.flaw(ErrorKind::TooLarge, cause));
        }
        Ok(())
    }

    /// An expression that must have this type. `what` says what it is.
    pub fn typed(&mut self, json: Json<'a>, wanted: Type, what: &str) -> Checked<Term> {
        let term = self.term(json)?;
        self.convert(term, wanted, what, json)
    }

    /// Likewise, and it must not depend on the state.
    pub fn constant(&mut self, json: Json<'a>, wanted: Type, what: &str) -> Checked<f64> {
        let term = self.typed(json, wanted, what)?;
        self.number(term, what, json)
    }

    pub fn number(&self, term: Term, what: &str, json: Json) -> Checked<f64> {
        let flaw = || json.invalid(format!("{what} has no constant value: {}", self.terms.fault(term)));
        self.terms.number(term).ok_or_else(flaw)
    }

    /// An integer will do for a real, and a real that turns out whole for an integer.
    pub fn convert(&mut self, term: Term, wanted: Type, what: &str, json: Json) -> Checked<Term> {
        match (self.terms.type_of(term), wanted) {
            (Type::Int, Type::Real) => Ok(self.terms.real(term)),
            (Type::Real, Type::Int) => Ok(self.terms.whole(term)),
            (found, _) if found == wanted => Ok(term),
            (found, _) => Err(json.invalid(format!("{what} must have the type {wanted}, but has the type {found}"))),
        }
    }

    /// The value of an expression, read and held to a declared type.
    pub fn sorted(&mut self, json: Json<'a>, sort: Sort, what: &str) -> Checked<Datum> {
        let datum = self.datum(json)?;
        if datum.dimensions() != sort.dimensions {
            return Err(json.invalid(format!("{what} must have {} array dimension(s)", sort.dimensions)));
        }
        self.map(&datum, json, &mut |own, term| Ok(Datum::Term(own.convert(term, sort.of_type, what, json)?)))
    }

    pub fn term(&mut self, json: Json<'a>) -> Checked<Term> {
        let datum = self.datum(json)?;
        self.read(&datum, json)
    }

    pub fn read(&mut self, datum: &Datum, json: Json) -> Checked<Term> {
        let &index = match datum {
            Datum::Term(term) => return Ok(*term),
            Datum::Array(_) => return Err(json.invalid("an array cannot stand here")),
            Datum::Cell(index) => index,
        };
        let cell = &self.cells[index];
        match self.moment {
            Moment::Never => Err(json.invalid("only constants can stand here")),
            Moment::InState => Ok(cell.in_state),
            Moment::InStep => {
                self.reads.extend(cell.is_global.then_some(index));
                Ok(self.written.get(&index).copied().unwrap_or(cell.in_step))
            }
        }
    }

    /// Reads each element, and replaces it.
    pub fn map(
        &mut self,
        datum: &Datum,
        json: Json,
        replace: &mut impl FnMut(&mut Self, Term) -> Checked<Datum>,
    ) -> Checked<Datum> {
        self.charge(1, json)?;
        let Datum::Array(elements) = datum else {
            let term = self.read(datum, json)?;
            return replace(self, term);
        };
        elements.iter().map(|element| self.map(element, json, replace)).collect::<Checked<_>>().map(Datum::Array)
    }

    pub fn datum(&mut self, json: Json<'a>) -> Checked<Datum> {
        self.charge(1, json)?;
        let literal = match json.view() {
            View::Truth(truth) => Value::Bool(truth),
            View::Long(_, numeral) if self.terms.arithmetic.is_exact() => {
                self.terms.arithmetic.spelled(numeral).map_err(|cause| json.invalid(cause))?
            }
            View::Number(number) | View::Long(number, _) if is_integer(number) => Value::Int(number as i32),
            View::Number(number) | View::Long(number, _) => self.terms.arithmetic.decimal(Value::Real(number)),
            View::Text(name) => return self.deeper(json, |own| own.name(name, json)),
            View::Object => return self.deeper(json, |own| own.operation(json)),
            View::Null | View::Array => return Err(json.invalid("expected an expression")),
        };
        Ok(Datum::Term(self.terms.constant(literal)))
    }

    fn deeper(&mut self, json: Json, make: impl FnOnce(&mut Self) -> Checked<Datum>) -> Checked<Datum> {
        // Calls and constants add to the depth of this search, but not to that of the term.
        if self.depth > 4 * MAX_HEIGHT {
            return Err(too_deep(json));
        }
        self.depth += 1;
        let datum = deep(|| make(self));
        self.depth -= 1;
        match datum {
            Ok(Datum::Term(term)) if self.terms.height(term) > MAX_HEIGHT => Err(too_deep(json)),
            other => other,
        }
    }

    /// What a name means in the current element, if it is no parameter.
    pub fn binding(&self, name: &str) -> Option<&Binding<'a>> {
        let local = self.element.and_then(|element| self.locals[element].bindings.get(name));
        local.or_else(|| self.globals.bindings.get(name))
    }

    fn name(&mut self, name: &'a str, json: Json<'a>) -> Checked<Datum> {
        if let Some((_, datum)) = self.bound.iter().rfind(|bound| bound.0 == name) {
            return Ok(datum.clone());
        }
        match self.binding(name).cloned() {
            None => Err(json.invalid(format!("{name} is no constant or variable"))),
            Some(Binding::Known(datum)) => Ok(datum),
            Some(Binding::Circular) => Err(json.invalid(format!("{name} is defined in terms of itself"))),
            Some(Binding::Waiting(constant)) => {
                self.globals.bindings.insert(name, Binding::Circular);
                let datum = self.elsewhere(None, Moment::Never, Vec::new(), |own| own.constant_value(constant, json));
                let binding = datum.as_ref().map_or(Binding::Waiting(constant), |datum| Binding::Known(datum.clone()));
                self.globals.bindings.insert(name, binding);
                datum
            }
        }
    }

    /// Evaluates with other names in sight, and where nothing can be selected.
    fn elsewhere(
        &mut self,
        element: Option<usize>,
        moment: Moment,
        bound: Vec<(&'a str, Datum)>,
        evaluate: impl FnOnce(&mut Self) -> Checked<Datum>,
    ) -> Checked<Datum> {
        let outer_element = std::mem::replace(&mut self.element, element);
        let outer_moment = std::mem::replace(&mut self.moment, moment);
        let outer_bound = std::mem::replace(&mut self.bound, bound);
        let outer_picks = self.picks.take();
        let datum = evaluate(self);
        self.element = outer_element;
        self.moment = outer_moment;
        self.bound = outer_bound;
        self.picks = outer_picks;
        datum
    }

    /// Whether the constant has no value, in the file or from outside.
    pub fn is_open(&self, constant: &Global) -> bool {
        constant.is_constant && constant.json.get("value").is_none() && self.given_for(constant).is_none()
    }

    fn given_for(&self, constant: &Global) -> Option<(&'a Expr, &'a Text)> {
        self.given.get(constant.name).or_else(|| self.given.get(&*constant.identifier)).copied()
    }

    fn constant_value(&mut self, constant: &Global<'a>, usage: Json) -> Checked<Datum> {
        let &Global { json, name, sort, .. } = constant;
        let what = format!("the constant {name}");
        let datum = match (json.get("value"), self.given_for(constant)) {
            (Some(_), Some(_)) => return Err(json.flaw(ErrorKind::Options, format!("{name} has a value already"))),
            (Some(value), None) => self.sorted(value, sort, &what)?,
            (None, Some(_)) if sort.dimensions > 0 => return Err(json.unsupported("giving an array from outside")),
            (None, Some((value, text))) => {
                let term = self.given_term(value, text, json)?;
                Datum::Term(self.convert(term, sort.of_type, &what, json)?)
            }
            (None, None) => {
                let open = self.outline.globals.iter().filter(|other| self.is_open(other));
                return Err(usage.flaw(ErrorKind::MissingConstant, missing_constant(name, open.map(|own| own.name))));
            }
        };
        let mut ends = [f64::NEG_INFINITY, f64::INFINITY];
        for (end, bound) in ends.iter_mut().zip(sort.bounds) {
            *end = bound.map_or(Ok(*end), |bound| self.constant(bound, Type::Real, "a bound"))?;
        }
        self.map(&datum, json, &mut |own, term| match own.number(term, &what, json)? {
            number if number < ends[0] || number > ends[1] => {
                Err(json.invalid(format!("{what} is {number}, outside its range [{}..{}]", ends[0], ends[1])))
            }
            _ => Ok(Datum::Term(term)),
        })
    }

    /// A value from outside, which is in PRISM's syntax.
    fn given_term(&mut self, value: &'a Expr, text: &Text, constant: Json<'a>) -> Checked<Term> {
        match &value.node {
            Node::Literal(literal) => {
                let literal = self.terms.arithmetic.literal(*literal, text, value.at);
                Ok(self.terms.constant(literal.map_err(|cause| constant.invalid(cause))?))
            }
            Node::Name(name) => {
                let datum = self.deeper(constant, |own| own.name(name, constant))?;
                self.read(&datum, constant)
            }
            Node::Apply(op) => {
                let operands = value.operands.iter().map(|operand| deep(|| self.given_term(operand, text, constant)));
                let operands = operands.collect::<Checked<_>>()?;
                self.apply(*op, operands, constant)
            }
            _ => Err(constant.invalid("the value given for this constant is no number or truth value")),
        }
    }

    pub fn check_types(&self, op: Op, operands: &[Term], json: Json) -> Checked<()> {
        let types: Vec<Type> = operands.iter().map(|&operand| self.terms.type_of(operand)).collect();
        type_of(op, &types).map(drop).map_err(|needed| json.invalid(format!("this operator needs {needed}")))
    }

    pub fn apply(&mut self, op: Op, operands: Vec<Term>, json: Json) -> Checked<Term> {
        self.check_types(op, &operands, json)?;
        // A term keeps a list of its variables, and `&` and `|` take over the operands of their own kind.
        let size = |&operand: &Term| self.terms.support(operand).len() + self.terms.arity(op, operand);
        self.charge(operands.iter().map(size).sum::<usize>() / 8, json)?;
        Ok(self.terms.apply(op, operands))
    }

    pub(super) fn call(&mut self, json: Json<'a>) -> Checked<Datum> {
        let name = json.need("function")?.text()?;
        let local = self.element.and_then(|element| self.locals[element].functions.get(name));
        let home = self.element.filter(|_| local.is_some());
        let function = local.or_else(|| self.globals.functions.get(name)).copied();
        let function = function.ok_or_else(|| json.invalid(format!("there is no function {name}")))?;
        let parameters = function.list("parameters")?;
        if parameters.clone().count() != json.list("args")?.count() {
            return Err(json.invalid(format!("the function {name} takes {} argument(s)", parameters.count())));
        }
        let mut bound = Vec::new();
        for (parameter, argument) in parameters.zip(json.list("args")?) {
            bound.push((parameter.name()?, self.sorted(argument, Sort::of(parameter)?, "this argument")?));
        }
        let key = (function.id(), bound.iter().map(|bound| bound.1.clone()).collect());
        if let Some(known) = self.calls.get(&key) {
            return Ok(known.clone());
        }
        let (body, sort) = (function.need("body")?, Sort::of(function)?);
        let was_in_function = std::mem::replace(&mut self.is_in_function, true);
        let result = self.elsewhere(home, self.moment, bound, |own| own.sorted(body, sort, "the function's body"));
        self.is_in_function = was_in_function;
        Ok(self.calls.entry(key).insert_entry(result?).get().clone())
    }
}

fn too_deep(json: Json) -> Flaw {
    let cause = format!("with its functions written out, the expression is deeper than the limit of {MAX_HEIGHT}");
    json.flaw(ErrorKind::TooLarge, cause)
}
