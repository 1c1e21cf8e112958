//! Assignments: the cells that each may write, and what several at once make of a cell.

use std::collections::BTreeMap;

use super::evaluator::{Binding, Evaluator};
use super::json::{Checked, Json};
use super::values::Datum;
use crate::expression::ast::{Op, Type};
use crate::expression::meaning::Failure;
use crate::expression::terms::{Term, Terms};

/// A cell gets a value where a condition holds.
#[derive(Clone, Copy)]
pub struct Write {
    pub condition: Term,
    pub value: Term,
}

/// Writes that happen at once, by their cells.
#[derive(Default)]
pub struct Writes(pub BTreeMap<usize, Write>);

impl Writes {
    /// Where the cell is written twice, the values must agree.
    pub fn add(&mut self, cell: usize, new: Write, terms: &mut Terms) {
        let merged = self.0.get(&cell).map_or(new, |old| {
            let agreed = terms.agreed(old.value, new.value);
            let if_new = terms.apply(Op::If, vec![old.condition, agreed, new.value]);
            let value = terms.apply(Op::If, vec![new.condition, if_new, old.value]);
            Write { condition: terms.apply(Op::Or, vec![old.condition, new.condition]), value }
        });
        self.0.insert(cell, merged);
    }
}

impl Write {
    /// The cell's value afterwards.
    pub fn over(self, old: Term, terms: &mut Terms) -> Term {
        terms.choose(self.condition, self.value, old)
    }
}

impl<'a> Evaluator<'a> {
    /// Adds the writes of an object with a `ref` and a `value`.
    pub fn assign(&mut self, assignment: Json<'a>, writes: &mut Writes) -> Checked<()> {
        let mut target = assignment.need("ref")?;
        let mut indices = Vec::new();
        while target.op() == Some("aa") {
            indices.push(self.typed(target.need("index")?, Type::Int, "an index")?);
            target = target.need("exp")?;
        }
        indices.reverse();
        let name = target.text()?;
        let Some(Binding::Known(cells)) = self.binding(name).cloned() else {
            return Err(target.invalid(format!("{name} is no variable")));
        };
        let value = self.datum(assignment.need("value")?)?;
        let always = self.terms.truth(true);
        Writer { evaluator: self, writes, name, json: assignment }.reach(&cells, &indices, always, &value)
    }
}

struct Writer<'w, 'a> {
    evaluator: &'w mut Evaluator<'a>,
    writes: &'w mut Writes,
    name: &'a str,
    json: Json<'a>,
}

impl Writer<'_, '_> {
    /// Follows the indices. One that is computed may lead to any element.
    fn reach(&mut self, cells: &Datum, indices: &[Term], condition: Term, value: &Datum) -> Checked<()> {
        let Some((&index, inner)) = indices.split_first() else { return self.write(cells, condition, value) };
        let elements = match cells {
            Datum::Array(elements) if !elements.is_empty() => elements,
            _ => return Err(self.json.invalid(format!("{} has no such element", self.name))),
        };
        let [least, most] = self.evaluator.terms.range(index);
        for position in least.max(0)..=most.min(elements.len() as i64 - 1) {
            let terms = &mut self.evaluator.terms;
            let is_here = terms.with(index, Op::Equal, position as i32);
            let condition = terms.apply(Op::And, vec![condition, is_here]);
            self.reach(&elements[position as usize], inner, condition, value)?;
        }
        // An index that leads nowhere fails in the first cell.
        let terms = &mut self.evaluator.terms;
        let is_within = terms.is_within(index, elements.len());
        let is_outside = terms.apply(Op::Not, vec![is_within]);
        let condition = terms.apply(Op::And, vec![condition, is_outside]);
        let mut first = cells;
        while let Datum::Array(elements) = first {
            let Some(element) = elements.first() else { return Ok(()) };
            first = element;
        }
        if let Datum::Cell(cell) = *first {
            let failure = terms.failure(Failure::Index, self.evaluator.cells[cell].of_type);
            return self.write(first, condition, &Datum::Term(failure));
        }
        Ok(())
    }

    fn write(&mut self, cells: &Datum, condition: Term, value: &Datum) -> Checked<()> {
        let (name, json) = (self.name, self.json);
        self.evaluator.charge(4, json)?;
        match (cells, value) {
            (Datum::Term(_), _) => Err(json.invalid(format!("{name} is no variable"))),
            (&Datum::Cell(cell), _) => {
                let value = self.evaluator.read(value, json)?;
                let value = self.evaluator.convert(value, self.evaluator.cells[cell].of_type, "this value", json)?;
                if self.evaluator.terms.number(condition) != Some(0.0) {
                    self.writes.add(cell, Write { condition, value }, &mut self.evaluator.terms);
                }
                Ok(())
            }
            (Datum::Array(cells), Datum::Array(values)) if cells.len() == values.len() => {
                cells.iter().zip(&**values).try_for_each(|(cell, value)| self.write(cell, condition, value))
            }
            (Datum::Array(_), Datum::Array(_)) => Err(json.unsupported("an array whose length changes")),
            (Datum::Array(_), _) => Err(json.invalid(format!("the new value of {name} must be an array"))),
        }
    }
}
