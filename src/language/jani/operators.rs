//! The operators of expressions, arrays and `nondet` included.

use super::evaluator::Evaluator;
use super::json::{Checked, Json};
use super::outline::MAX_DIMENSIONS;
use super::values::Datum;
use crate::expression::ast::{Op, Type, Value};
use crate::expression::meaning::Failure;
use crate::expression::terms::Term;

/// Those that mean what they do in PRISM, and whether a chain of them is one operation.
fn shared(op: &str) -> Option<(Op, bool)> {
    Some(match op {
        "∧" => (Op::And, true),
        "∨" => (Op::Or, true),
        "+" => (Op::Plus, true),
        "*" => (Op::Times, true),
        "min" => (Op::Min, true),
        "max" => (Op::Max, true),
        "⇒" => (Op::Implies, false),
        "<" => (Op::Less, false),
        "≤" => (Op::AtMost, false),
        ">" => (Op::Greater, false),
        "≥" => (Op::AtLeast, false),
        "-" => (Op::Minus, false),
        "/" => (Op::Divide, false),
        "log" => (Op::Log, false),
        _ => return None,
    })
}

/// The operands of a chain of one operator, from left to right. Arithmetic is not regrouped, since it rounds.
fn chain<'a>(json: Json<'a>, name: &str, op: Op) -> Checked<Vec<Json<'a>>> {
    let regroups = !matches!(op, Op::Plus | Op::Times);
    let mut operands = Vec::new();
    let mut waiting = vec![(json, true)];
    while let Some((next, may_split)) = waiting.pop() {
        if may_split && next.op() == Some(name) {
            waiting.extend([(next.need("right")?, regroups), (next.need("left")?, true)]);
        } else {
            operands.push(next);
        }
    }
    Ok(operands)
}

impl<'a> Evaluator<'a> {
    pub(super) fn operation(&mut self, json: Json<'a>) -> Checked<Datum> {
        let Some(name) = json.op() else { return self.named_constant(json).map(Datum::Term) };
        let term = match name {
            "ite" => return self.conditional(json),
            "call" => return self.call(json),
            "aa" => return self.access(json),
            "av" => {
                let elements = json.list("elements")?.map(|element| self.datum(element)).collect::<Checked<_>>()?;
                return array(elements, json);
            }
            "ac" => return self.construct(json),
            "¬" => {
                let operand = self.term(json.need("exp")?)?;
                self.apply(Op::Not, vec![operand], json)?
            }
            "floor" | "ceil" | "trc" | "abs" | "sgn" => self.of_number(name, json)?,
            "=" | "≠" | "%" | "pow" => self.of_two(name, json)?,
            "nondet" => return Err(json.unsupported("nondet, but directly within trc, floor or ceil")),
            _ => {
                let (op, chains) = shared(name).ok_or_else(|| json.unsupported(format!("the operator {name} here")))?;
                let operands =
                    if chains { chain(json, name, op)? } else { vec![json.need("left")?, json.need("right")?] };
                let operands = operands.into_iter().map(|operand| self.term(operand)).collect::<Checked<_>>()?;
                self.apply(op, operands, json)?
            }
        };
        Ok(Datum::Term(term))
    }

    fn named_constant(&mut self, json: Json<'a>) -> Checked<Term> {
        if json.get("distribution").is_some() {
            return Err(json.unsupported("sampling from a distribution"));
        }
        let number = match json.get("constant").and_then(Json::as_text) {
            Some("e") => std::f64::consts::E,
            Some("π") => std::f64::consts::PI,
            _ => return Err(json.invalid("expected an expression")),
        };
        if self.terms.arithmetic.is_exact() {
            return Err(json.invalid("this constant has no exact value"));
        }
        Ok(self.terms.constant(Value::Real(number)))
    }

    fn of_number(&mut self, name: &str, json: Json<'a>) -> Checked<Term> {
        let operand = json.need("exp")?;
        if operand.op() == Some("nondet") && matches!(name, "floor" | "ceil" | "trc") {
            return self.select(operand);
        }
        let number = self.term(operand)?;
        self.check_types(Op::Negate, &[number], json)?;
        Ok(match name {
            "floor" => self.terms.round(Op::Floor, number),
            "ceil" => self.terms.round(Op::Ceil, number),
            "trc" => self.terms.truncate(number),
            "sgn" => self.terms.sign(number),
            _ => {
                let negated = self.terms.apply(Op::Negate, vec![number]);
                self.terms.apply(Op::Max, vec![number, negated])
            }
        })
    }

    fn of_two(&mut self, name: &str, json: Json<'a>) -> Checked<Term> {
        let [left, right] = [self.term(json.need("left")?)?, self.term(json.need("right")?)?];
        self.check_types(if matches!(name, "=" | "≠") { Op::Equal } else { Op::Power }, &[left, right], json)?;
        let has_reals = [left, right].iter().any(|&side| self.terms.type_of(side) == Type::Real);
        Ok(match name {
            "=" => self.terms.equal(left, right),
            "≠" if has_reals => {
                let is_equal = self.terms.equal(left, right);
                self.terms.apply(Op::Not, vec![is_equal])
            }
            "≠" => self.terms.apply(Op::Unequal, vec![left, right]),
            "%" => self.terms.remainder(left, right),
            _ => {
                let base = self.terms.real(left);
                self.terms.apply(Op::Power, vec![base, right])
            }
        })
    }

    fn conditional(&mut self, json: Json<'a>) -> Checked<Datum> {
        let condition = self.typed(json.need("if")?, Type::Bool, "a condition")?;
        let [then, otherwise] = [json.need("then")?, json.need("else")?];
        // That is where a recursion ends.
        if let Some(truth) = self.terms.number(condition).filter(|_| self.is_in_function) {
            return self.datum(if truth != 0.0 { then } else { otherwise });
        }
        let [then, otherwise] = [self.datum(then)?, self.datum(otherwise)?];
        self.choose(condition, &then, &otherwise, json)
    }

    /// Between arrays, it chooses element by element.
    fn choose(&mut self, condition: Term, then: &Datum, otherwise: &Datum, json: Json) -> Checked<Datum> {
        self.charge(1, json)?;
        if let (Datum::Array(then), Datum::Array(otherwise)) = (then, otherwise) {
            if then.len() != otherwise.len() {
                return Err(json.unsupported("an array whose length depends on the state"));
            }
            let each = then.iter().zip(&**otherwise).map(|(a, b)| self.choose(condition, a, b, json));
            return each.collect::<Checked<_>>().map(Datum::Array);
        }
        let [then, otherwise] = [self.read(then, json)?, self.read(otherwise, json)?];
        self.check_types(Op::If, &[condition, then, otherwise], json)?;
        Ok(Datum::Term(self.terms.choose(condition, then, otherwise)))
    }

    fn access(&mut self, json: Json<'a>) -> Checked<Datum> {
        let Datum::Array(elements) = self.datum(json.need("exp")?)? else {
            return Err(json.invalid("only an array has elements"));
        };
        if elements.is_empty() {
            return Err(json.invalid("this array has no elements"));
        }
        let index = self.typed(json.need("index")?, Type::Int, "an index")?;
        let [first, last] = self.terms.range(index).map(|end| end.clamp(0, elements.len() as i64 - 1) as usize);
        let mut found = self.search(index, first, &elements[first..=last], json)?;
        let is_within = self.terms.is_within(index, elements.len());
        if self.terms.number(is_within) != Some(1.0) {
            found = self.map(&found, json, &mut |own, term| {
                let failure = own.terms.failure(Failure::Index, own.terms.type_of(term));
                Ok(Datum::Term(own.terms.apply(Op::If, vec![is_within, term, failure])))
            })?;
        }
        Ok(found)
    }

    /// The element at an index, by halving. The first of these has the index `first`.
    fn search(&mut self, index: Term, first: usize, elements: &[Datum], json: Json) -> Checked<Datum> {
        if let [only] = elements {
            return Ok(only.clone());
        }
        let (low, high) = elements.split_at(elements.len() / 2);
        let is_low = self.terms.with(index, Op::Less, (first + low.len()) as i32);
        let [low, high] = [self.search(index, first, low, json)?, self.search(index, first + low.len(), high, json)?];
        self.choose(is_low, &low, &high, json)
    }

    fn construct(&mut self, json: Json<'a>) -> Checked<Datum> {
        let len = self.constant(json.need("length")?, Type::Int, "the length of an array")? as i32;
        let len = usize::try_from(len).map_err(|_| json.invalid("the length of an array is negative"))?;
        self.charge(len.saturating_mul(8), json)?;
        let (name, element) = (json.need("var")?.text()?, json.need("exp")?);
        let mut elements = Vec::new();
        for index in 0..len {
            self.bound.push((name, Datum::Term(self.terms.integer(index as i32))));
            let datum = self.datum(element);
            self.bound.pop();
            elements.push(datum?);
        }
        array(elements, json)
    }

    /// A `nondet` that is rounded: this command's value of it.
    fn select(&mut self, json: Json<'a>) -> Checked<Term> {
        let name = json.need("var")?.text()?;
        let refusal = || json.unsupported("nondet, but between two constant integers, as in 1 ≤ i ∧ i ≤ N");
        let mut ends = [None; 2];
        for conjunct in chain(json.need("exp")?, "∧", Op::And)? {
            let [below, above] = match conjunct.op() {
                Some("≤") => [conjunct.need("left")?, conjunct.need("right")?],
                Some("≥") => [conjunct.need("right")?, conjunct.need("left")?],
                _ => return Err(refusal()),
            };
            let (side, bound) = match [below, above].map(|side| side.as_text() == Some(name)) {
                [false, true] => (0, below),
                [true, false] => (1, above),
                _ => return Err(refusal()),
            };
            if bound.descendants().any(|part| part.as_text() == Some(name)) {
                return Err(refusal());
            }
            let bound = self.typed(bound, Type::Int, "a bound")?;
            if ends[side].replace(self.terms.number(bound).ok_or_else(refusal)? as i32).is_some() {
                return Err(refusal());
            }
        }
        let [Some(first), Some(last)] = ends else { return Err(refusal()) };
        if first > last {
            return Err(json.invalid("nondet has no value to select"));
        }
        let Some(picks) = &mut self.picks else {
            return Err(json.unsupported("nondet in a chain, beside a rate, in a function or outside an assignment"));
        };
        if picks.next == picks.digits.len() {
            picks.digits.push([first, last]);
        }
        let [picked, _] = picks.digits[picks.next];
        picks.next += 1;
        Ok(self.terms.integer(picked))
    }
}

fn array(elements: Vec<Datum>, json: Json) -> Checked<Datum> {
    let dimensions = elements.first().map_or(0, Datum::dimensions);
    if elements.iter().any(|element| element.dimensions() != dimensions) {
        return Err(json.invalid("the elements of an array must have the same dimensions"));
    } else if dimensions >= MAX_DIMENSIONS {
        return Err(json.unsupported(format!("arrays of more than {MAX_DIMENSIONS} dimensions")));
    }
    Ok(Datum::Array(elements.into()))
}
