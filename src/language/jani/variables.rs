//! The state: a variable for each location, each declared variable and each element of an array. A transient is no part
//! of it, but a term over it.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;

use rustc_hash::FxHashMap;

use super::evaluator::{Binding, Cell, Evaluator, Moment, Names};
use super::identifiers::Identifiers;
use super::json::{Checked, Json};
use super::outline::{Sort, positions};
use super::values::Datum;
use super::writes::{Write, Writes};
use crate::error::ErrorKind;
use crate::expression::ast::{Op, Type};
use crate::expression::scope::Declared;
use crate::expression::terms::{Term, Terms};
use crate::language::program::Initial;

const MAX_CELLS: usize = 100_000;

/// Those of one element of the system.
pub struct Locations<'a> {
    numbers: FxHashMap<&'a str, usize>,
    /// There is none for a single location.
    pub variable: Option<usize>,
}

impl Locations<'_> {
    pub fn number(&self, name: Json) -> Checked<i32> {
        let text = name.text()?;
        let number = self.numbers.get(text).ok_or_else(|| name.invalid(format!("there is no location {text}")))?;
        Ok(*number as i32)
    }

    pub fn is_at(&self, number: i32, terms: &mut Terms) -> Term {
        let Some(variable) = self.variable else { return terms.truth(true) };
        let variable = terms.variable(variable, Type::Int);
        terms.with(variable, Op::Equal, number)
    }
}

#[derive(Default)]
pub struct State<'a> {
    pub variables: Vec<Declared>,
    /// For each variable, if it has just one.
    initial: Vec<Option<i32>>,
    /// These two have an entry for each element.
    pub locations: Vec<Locations<'a>>,
    pub locals: Vec<Vec<usize>>,
}

struct Declarer<'e, 'a> {
    evaluator: &'e mut Evaluator<'a>,
    identifiers: Identifiers,
    state: State<'a>,
}

/// What the cells of one declaration share.
struct Declaration<'a> {
    json: Json<'a>,
    of_type: Type,
    /// `None` for a transient.
    range: Option<RangeInclusive<i32>>,
    is_global: bool,
}

fn functions(owner: Json) -> Checked<Names> {
    positions(owner.list("functions")?, "a function")?;
    let functions = owner.list("functions")?.map(|json| Ok((json.name()?, json))).collect::<Checked<_>>()?;
    Ok(Names { functions, ..Names::default() })
}

/// Gives the evaluator all names.
pub fn declare<'a>(evaluator: &mut Evaluator<'a>, identifiers: Identifiers) -> Checked<State<'a>> {
    let outline = evaluator.outline;
    evaluator.globals = functions(outline.root)?;
    let constants = outline.globals.iter().filter(|global| global.is_constant);
    evaluator.globals.bindings.extend(constants.map(|constant| (constant.name, Binding::Waiting(constant))));
    let mut declarer = Declarer { evaluator, identifiers, state: State::default() };
    for global in outline.globals.iter().filter(|global| !global.is_constant) {
        let cells = declarer.variable(global.json, global.identifier.clone(), None)?;
        declarer.evaluator.globals.bindings.insert(global.name, Binding::Known(cells));
    }
    let mut owners = FxHashMap::<&str, usize>::default();
    for element in &outline.elements {
        declarer.evaluator.charge(element.automaton.descendants().len() / 16, element.json)?;
        for name in positions(element.automaton.list("variables")?, "a variable")?.into_keys() {
            *owners.entry(name).or_default() += 1;
        }
    }
    for element in 0..outline.elements.len() {
        declarer.element(element, &owners)?;
    }
    declarer.set_transients()?;
    Ok(declarer.state)
}

impl<'a> Declarer<'_, 'a> {
    /// `owners` says how many elements have a variable of each name.
    fn element(&mut self, index: usize, owners: &FxHashMap<&str, usize>) -> Checked<()> {
        let element = &self.evaluator.outline.elements[index];
        let automaton = element.automaton;
        self.evaluator.locals.push(functions(automaton)?);
        let first = self.state.variables.len();
        let mut locations =
            Locations { numbers: positions(automaton.list("locations")?, "a location")?, variable: None };
        let initial = automaton.list("initial-locations")?.map(|name| locations.number(name));
        let initial = match initial.collect::<Checked<Vec<_>>>()?[..] {
            [] => return Err(automaton.invalid("there must be an initial location")),
            [only] => Some(only),
            _ => None,
        };
        if locations.numbers.len() > 1 {
            let name = self.identifiers.claim(&format!("{}_location", element.name));
            let range = 0..=locations.numbers.len() as i32 - 1;
            locations.variable = Some(self.add(Declared { name, of_type: Type::Int, range }, initial));
        }
        self.state.locations.push(locations);
        for json in automaton.list("variables")? {
            let name = json.name()?;
            let is_plain = owners[name] == 1 && self.identifiers.is_free(name);
            let wanted = if is_plain { name.into() } else { format!("{}_{name}", element.name) };
            let identifier = self.identifiers.claim(&wanted);
            let cells = self.variable(json, identifier, Some(index))?;
            self.evaluator.locals[index].bindings.insert(name, Binding::Known(cells));
        }
        self.state.locals.push((first..self.state.variables.len()).collect());
        Ok(())
    }

    fn add(&mut self, variable: Declared, initial: Option<i32>) -> usize {
        self.evaluator.terms.declare(&variable.range);
        self.state.variables.push(variable);
        self.state.initial.push(initial);
        self.state.variables.len() - 1
    }

    fn variable(&mut self, json: Json<'a>, identifier: String, element: Option<usize>) -> Checked<Datum> {
        self.evaluator.enter(element, Moment::Never);
        let (name, sort) = (json.name()?, Sort::of(json)?);
        let range = if json.flag("transient")? { None } else { Some(self.range(json, sort)?) };
        let declaration = Declaration { json, of_type: sort.of_type, range, is_global: element.is_none() };
        match json.get("initial-value") {
            Some(initial) => {
                let initial = self.evaluator.sorted(initial, sort, &format!("the initial value of {name}"))?;
                self.cells(&declaration, identifier, &initial)
            }
            None if declaration.range.is_none() => {
                Err(json.invalid(format!("the transient {name} needs an initial value")))
            }
            None if sort.dimensions > 0 => Err(json.unsupported("an array without an initial value")),
            None => self.cell(&declaration, identifier, None),
        }
    }

    fn range(&mut self, json: Json<'a>, sort: Sort<'a>) -> Checked<RangeInclusive<i32>> {
        let mut ends = match sort.of_type {
            Type::Int => [i32::MIN, i32::MAX],
            Type::Real => return Err(json.unsupported("a real variable that is not transient")),
            Type::Bool | Type::Path => return Ok(0..=1),
        };
        for (end, bound) in ends.iter_mut().zip(sort.bounds) {
            if let Some(bound) = bound {
                *end = self.evaluator.constant(bound, Type::Int, "a bound")? as i32;
            }
        }
        let [low, high] = ends;
        if low > high {
            return Err(json.invalid(format!("the range of {} is empty: [{low}..{high}]", json.name()?)));
        }
        Ok(low..=high)
    }

    fn cells(&mut self, declaration: &Declaration, identifier: String, initial: &Datum) -> Checked<Datum> {
        let Datum::Array(elements) = initial else {
            let initial = self.evaluator.read(initial, declaration.json)?;
            return self.cell(declaration, identifier, Some(initial));
        };
        let each = elements.iter().enumerate().map(|(index, initial)| {
            let identifier = self.identifiers.claim(&format!("{identifier}_{index}"));
            self.cells(declaration, identifier, initial)
        });
        each.collect::<Checked<_>>().map(Datum::Array)
    }

    fn cell(&mut self, declaration: &Declaration, name: String, initial: Option<Term>) -> Checked<Datum> {
        let &Declaration { json, of_type, ref range, is_global } = declaration;
        if self.evaluator.cells.len() >= MAX_CELLS {
            let cause = format!("the model has more than the limit of {MAX_CELLS} variables and array elements");
            return Err(json.flaw(ErrorKind::TooLarge, cause));
        }
        let what = format!("the initial value of {name}");
        let number = initial.map(|term| self.evaluator.number(term, &what, json)).transpose()?;
        let (variable, term) = match (range, initial) {
            (None, Some(initial)) => (None, initial),
            (None, None) => unreachable!("a transient has an initial value"),
            (Some(range), _) => {
                let number = number.map(|number| number as i32);
                if let Some(number) = number.filter(|number| !range.contains(number)) {
                    let (low, high) = (range.start(), range.end());
                    return Err(json.invalid(format!("{what} is {number}, outside its range [{low}..{high}]")));
                }
                let variable = self.add(Declared { name, of_type, range: range.clone() }, number);
                (Some(variable), self.evaluator.terms.variable(variable, of_type))
            }
        };
        self.evaluator.cells.push(Cell { of_type, variable, is_global, in_state: term, in_step: term });
        Ok(Datum::Cell(self.evaluator.cells.len() - 1))
    }

    /// In a state, a transient has the value that a location gives it, or else its initial one.
    fn set_transients(&mut self) -> Checked<()> {
        let evaluator = &mut *self.evaluator;
        let mut all = Writes::default();
        for (index, element) in evaluator.outline.elements.iter().enumerate() {
            evaluator.enter(Some(index), Moment::InState);
            // For each cell and value, where it is given.
            let mut places = BTreeMap::<usize, BTreeMap<Term, Vec<Term>>>::new();
            for (number, location) in (0..).zip(element.automaton.list("locations")?) {
                if let Some(invariant) = location.get("time-progress") {
                    return Err(invariant.unsupported("time-progress"));
                }
                let mut writes = Writes::default();
                for assignment in location.list("transient-values")? {
                    evaluator.assign(assignment, &mut writes)?;
                }
                for (cell, Write { condition, value }) in writes.0 {
                    if evaluator.cells[cell].variable.is_some() {
                        return Err(location.invalid("a location can give values to transient variables only"));
                    }
                    let is_here = self.state.locations[index].is_at(number, &mut evaluator.terms);
                    let place = evaluator.terms.apply(Op::And, vec![is_here, condition]);
                    places.entry(cell).or_default().entry(value).or_default().push(place);
                }
            }
            for (cell, values) in places {
                let terms = &mut evaluator.terms;
                let each = values.into_iter().map(|(value, places)| (terms.apply(Op::Or, places), value));
                let each: Vec<(Term, Term)> = each.collect();
                let value = each[1..].iter().fold(each[0].1, |rest, &(place, value)| terms.choose(place, value, rest));
                let condition = terms.apply(Op::Or, each.iter().map(|own| own.0).collect());
                all.add(cell, Write { condition, value }, terms);
            }
        }
        for (cell, write) in all.0 {
            evaluator.cells[cell].in_state = write.over(evaluator.cells[cell].in_step, &mut evaluator.terms);
        }
        Ok(())
    }
}

impl<'a> State<'a> {
    pub fn initial(&self, evaluator: &mut Evaluator<'a>) -> Checked<Initial> {
        let outline = evaluator.outline;
        let mut conditions = Vec::new();
        let mut at = outline.root.at();
        let automata = outline.elements.iter().enumerate().map(|(index, element)| (Some(index), element.automaton));
        for (element, owner) in automata.chain([(None, outline.root)]) {
            if let Some(condition) = owner.wrapped("restrict-initial")? {
                evaluator.enter(element, Moment::InState);
                conditions.push(evaluator.typed(condition, Type::Bool, "restrict-initial")?);
                at = condition.at();
            }
            if let Some(locations) = element.map(|index| &self.locations[index])
                && locations.variable.is_some_and(|variable| self.initial[variable].is_none())
            {
                let each = owner.list("initial-locations")?;
                let each = each.map(|name| Ok(locations.is_at(locations.number(name)?, &mut evaluator.terms)));
                let each = each.collect::<Checked<_>>()?;
                conditions.push(evaluator.terms.apply(Op::Or, each));
            }
        }
        let terms = &mut evaluator.terms;
        let restriction = terms.apply(Op::And, conditions);
        if let (Some(values), Some(1.0)) = (self.initial.iter().copied().collect(), terms.number(restriction)) {
            return Ok(Initial::Values(values));
        }
        let (mut conditions, mut ranges) = (Vec::new(), Vec::new());
        for (index, (variable, &initial)) in self.variables.iter().zip(&self.initial).enumerate() {
            ranges.push(initial.map_or(variable.range.clone(), |value| value..=value));
            if let Some(value) = initial {
                let sides = vec![terms.variable(index, variable.of_type), terms.constant(variable.value(value))];
                conditions.push(terms.apply(Op::Equal, sides));
            }
        }
        conditions.push(restriction);
        Ok(Initial::Where { condition: terms.apply(Op::And, conditions), ranges, at })
    }
}
