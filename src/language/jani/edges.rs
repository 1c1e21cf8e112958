//! Makes commands of edges: of one, or of several that must be run together.
//!
//! The assignments of a step run by ascending index. Each sees what lower ones wrote, as terms over the state that the
//! step starts in. So what is left at the end is one simultaneous update.

use rustc_hash::FxHashMap;

use super::evaluator::{Evaluator, Moment, Picks};
use super::json::{Checked, Json, View};
use super::properties::Reward;
use super::variables::Locations;
use super::writes::Writes;
use crate::expression::ast::{Op, Type, Value};
use crate::expression::meaning::Failure;
use crate::expression::terms::{Form, Term, Terms};
use crate::language::program::{Branch, Command};
use crate::model::ModelType;

/// As for PRISM's probabilities.
const ROUNDED: f64 = 1e-5;

pub struct Edge<'a> {
    json: Json<'a>,
    element: usize,
    pub guard: Term,
    pub has_rate: bool,
    destinations: Vec<Destination<'a>>,
}

struct Destination<'a> {
    /// Its probability, times any rate.
    weight: Term,
    /// The variable of the location, and its new value.
    moved: Option<(usize, Term)>,
    /// Each with its index.
    assignments: Vec<(i32, Json<'a>)>,
}

fn index(assignment: Json) -> Checked<i32> {
    match assignment.get("index").map(Json::view) {
        None => Ok(0),
        Some(View::Number(number)) if f64::from(number as i32) == number => Ok(number as i32),
        _ => Err(assignment.invalid("the index of an assignment must be an integer")),
    }
}

impl<'a> Edge<'a> {
    pub fn new(json: Json<'a>, element: usize, locations: &Locations, evaluator: &mut Evaluator<'a>) -> Checked<Self> {
        evaluator.enter(Some(element), Moment::InState);
        let source = locations.number(json.need("location")?)?;
        let mut conjuncts = vec![locations.is_at(source, &mut evaluator.terms)];
        if let Some(guard) = json.wrapped("guard")? {
            conjuncts.push(evaluator.typed(guard, Type::Bool, "a guard")?);
        }
        let guard = evaluator.terms.apply(Op::And, conjuncts);
        let rate = json.wrapped("rate")?.map(|rate| evaluator.typed(rate, Type::Real, "a rate")).transpose()?;
        let kind = evaluator.outline.kind;
        match (kind, rate) {
            (ModelType::Ctmc, None) => return Err(json.invalid("an edge of a ctmc needs a rate")),
            (ModelType::Ma, Some(_)) if json.get("action").is_some() => {
                return Err(json.unsupported("an edge of a Markov automaton with both an action and a rate"));
            }
            (ModelType::Ctmc | ModelType::Ma, _) | (_, None) => {}
            _ => return Err(json.unsupported("a rate in a model of this type")),
        }
        let mut destinations = Vec::new();
        for destination in json.list("destinations")? {
            let weight = match destination.wrapped("probability")? {
                Some(probability) => evaluator.typed(probability, Type::Real, "a probability")?,
                None => evaluator.terms.constant(Value::Real(1.0)),
            };
            let target = locations.number(destination.need("location")?)?;
            let moved =
                locations.variable.filter(|_| target != source).map(|own| (own, evaluator.terms.integer(target)));
            let assignments = destination.list("assignments")?.chain(json.list("assignments")?);
            let assignments = assignments.map(|own| Ok((index(own)?, own))).collect::<Checked<_>>()?;
            destinations.push(Destination { weight, moved, assignments });
        }
        if destinations.is_empty() || kind == ModelType::Lts && destinations.len() > 1 {
            return Err(json.invalid("an edge needs a destination, and in an lts just one"));
        }
        if let Some(rate) = rate {
            spread(rate, &mut destinations, &mut evaluator.terms);
        }
        Ok(Self { json, element, guard, has_rate: rate.is_some(), destinations })
    }

    /// One that changes nothing.
    pub fn idle(json: Json<'a>, element: usize, guard: Term, terms: &mut Terms) -> Self {
        let stay = Destination { weight: terms.constant(Value::Real(1.0)), moved: None, assignments: Vec::new() };
        Self { json, element, guard, has_rate: false, destinations: vec![stay] }
    }
}

/// Multiplies the probabilities by the rate. Nothing later can tell whether they summed to 1, so this does.
fn spread(rate: Term, destinations: &mut [Destination], terms: &mut Terms) {
    // Tools that convert from PRISM divide each rate by the sum of them all, which may be zero.
    let own_rate = |destination: &Destination| match terms.form(destination.weight) {
        Form::Apply(Op::Divide, sides) if sides.len() == 2 => Some([sides[0], sides[1]]),
        _ => None,
    };
    let quotients: Option<Vec<[Term; 2]>> = destinations.iter().map(own_rate).collect();
    let quotients =
        quotients.map(|all| all.into_iter().map(|sides| sides.map(|side| terms.real(side))).collect::<Vec<_>>());
    let quotients = quotients.filter(|all| all.iter().all(|sides| sides[1] == rate));
    let (weights, total) = match quotients {
        Some(all) => (all.into_iter().map(|sides| sides[0]).collect(), rate),
        None => (destinations.iter().map(|own| own.weight).collect::<Vec<_>>(), terms.constant(Value::Real(1.0))),
    };
    let sum = terms.sum(weights.clone());
    let is_fit = if sum == total {
        terms.truth(true)
    } else {
        let ends = [(Op::AtLeast, 1.0 - ROUNDED), (Op::AtMost, 1.0 + ROUNDED)].map(|(op, factor)| {
            let factor = terms.constant(terms.arithmetic.decimal(Value::Real(factor)));
            let end = terms.product(vec![total, factor]);
            terms.apply(op, vec![sum, end])
        });
        terms.apply(Op::And, ends.into())
    };
    let unfit = terms.failure(Failure::Distribution, Type::Real);
    let is_zero = terms.with(rate, Op::AtMost, 0);
    for (destination, weight) in destinations.iter_mut().zip(weights) {
        let product = if total == rate { weight } else { terms.product(vec![rate, weight]) };
        let checked = terms.apply(Op::If, vec![is_fit, product, unfit]);
        // Beside a rate of zero, probabilities need have no value. A negative one is refused when it is met.
        let is_plain = checked == product && (total == rate || terms.number(weight).is_some());
        destination.weight = if is_plain { product } else { terms.apply(Op::If, vec![is_zero, rate, checked]) };
    }
}

/// A command, with what each of the step rewards gives for it.
#[derive(Clone)]
pub struct Earning {
    pub command: Command,
    pub rewards: Vec<Term>,
}

/// The global cells that some assignments read, each with the highest index, and write, each with the lowest.
#[derive(Default)]
pub struct Access {
    pub reads: FxHashMap<usize, i32>,
    pub writes: FxHashMap<usize, i32>,
}

pub struct Runner<'r, 'a> {
    pub evaluator: &'r mut Evaluator<'a>,
    /// The rewards that count in steps, and for each whether it has differed between the branches of a command.
    pub rewards: Vec<&'r Reward<'a>>,
    pub is_averaged: Vec<bool>,
}

/// Moves on to the next combination, in which the first changes fastest. Says whether there is one.
pub fn advance(turns: &mut [usize], count: impl Fn(usize) -> usize) -> bool {
    let Some(moved) = (0..turns.len()).find(|&position| turns[position] + 1 < count(position)) else { return false };
    turns[moved] += 1;
    turns[..moved].fill(0);
    true
}

impl<'a> Runner<'_, 'a> {
    /// Appends the commands of edges that are taken together: one for each way to resolve their selections.
    pub fn run(&mut self, edges: &[&Edge<'a>], access: &mut Access, out: &mut Vec<Earning>) -> Checked<()> {
        let guard = self.evaluator.terms.apply(Op::And, edges.iter().map(|edge| edge.guard).collect());
        let may_select = !self.evaluator.outline.kind.is_chain() && !edges[0].has_rate;
        let mut digits = Vec::new();
        loop {
            self.evaluator.picks = may_select.then_some(Picks { digits, next: 0 });
            let (mut branches, mut earned) = (Vec::new(), Vec::new());
            let mut turns = vec![0; edges.len()];
            loop {
                branches.push(self.branch(edges, &turns, access)?);
                earned.push(self.earned()?);
                if !advance(&mut turns, |position| edges[position].destinations.len()) {
                    break;
                }
            }
            let rewards = (0..self.rewards.len()).map(|index| self.mean(index, &branches, &earned)).collect();
            let command = Command { at: edges[0].json.at(), module: edges[0].element, guard, branches };
            out.push(Earning { command, rewards });

            digits = self.evaluator.picks.take().map_or(Vec::new(), |picks| picks.digits);
            let Some(moved) = digits.iter().rposition(|[value, last]| value < last) else { return Ok(()) };
            digits[moved][0] += 1;
            digits.truncate(moved + 1);
        }
    }

    /// With one destination of each edge. It leaves the step's writes in the evaluator.
    fn branch(&mut self, edges: &[&Edge<'a>], turns: &[usize], access: &mut Access) -> Checked<Branch> {
        let evaluator = &mut *self.evaluator;
        evaluator.charge(8 * edges.len() + self.rewards.len(), edges[0].json)?;
        let taken = || edges.iter().zip(turns).map(|(edge, &turn)| (edge.element, &edge.destinations[turn]));
        let weight = evaluator.terms.product(taken().map(|(_, destination)| destination.weight).collect());
        let mut pooled: Vec<(i32, usize, Json)> = Vec::new();
        for (element, destination) in taken() {
            pooled.extend(destination.assignments.iter().map(|&(index, json)| (index, element, json)));
        }
        pooled.sort_by_key(|assignment| assignment.0);
        evaluator.written = FxHashMap::default();
        for level in pooled.chunk_by(|a, b| a.0 == b.0) {
            let index = level[0].0;
            let mut writes = Writes::default();
            evaluator.reads.clear();
            for &(_, element, json) in level {
                evaluator.enter(Some(element), Moment::InStep);
                evaluator.assign(json, &mut writes)?;
            }
            for &cell in &evaluator.reads {
                access.reads.entry(cell).and_modify(|own| *own = index.max(*own)).or_insert(index);
            }
            for (cell, write) in writes.0 {
                let old = evaluator.written.get(&cell).copied().unwrap_or(evaluator.cells[cell].in_step);
                evaluator.written.insert(cell, write.over(old, &mut evaluator.terms));
                if evaluator.cells[cell].is_global {
                    access.writes.entry(cell).and_modify(|own| *own = index.min(*own)).or_insert(index);
                }
            }
        }
        let changed = evaluator.written.iter().filter(|&(&cell, &value)| value != evaluator.cells[cell].in_step);
        let mut assignments: Vec<(usize, Term)> =
            changed.filter_map(|(&cell, &value)| Some((evaluator.cells[cell].variable?, value))).collect();
        assignments.extend(taken().filter_map(|(_, destination)| destination.moved));
        assignments.sort_unstable();
        Ok(Branch { weight, lower: weight, assignments })
    }

    /// The step rewards, after the writes in the evaluator.
    pub fn earned(&mut self) -> Checked<Vec<Term>> {
        let picks = self.evaluator.picks.take();
        self.evaluator.enter(None, Moment::InStep);
        let earned =
            self.rewards.iter().map(|reward| self.evaluator.typed(reward.value, Type::Real, "a reward")).collect();
        self.evaluator.picks = picks;
        earned
    }

    /// One reward for a whole command. `earned` has all rewards for each branch.
    fn mean(&mut self, index: usize, branches: &[Branch], earned: &[Vec<Term>]) -> Term {
        let always = self.evaluator.terms.truth(true);
        let shares = branches.iter().zip(earned).map(|(branch, earned)| [always, branch.weight, earned[index]]);
        self.weighted_mean(index, shares.collect())
    }

    /// Each share is a condition under which it counts, a weight and a reward.
    pub fn weighted_mean(&mut self, index: usize, shares: Vec<[Term; 3]>) -> Term {
        if shares.iter().all(|share| share[2] == shares[0][2]) {
            return shares[0][2];
        }
        self.is_averaged[index] = true;
        let terms = &mut self.evaluator.terms;
        let zero = terms.constant(Value::Real(0.0));
        let (mut weights, mut products) = (Vec::new(), Vec::new());
        for [condition, weight, reward] in shares {
            let is_taken = terms.with(weight, Op::Greater, 0);
            let counts = terms.apply(Op::And, vec![condition, is_taken]);
            weights.push(terms.apply(Op::If, vec![counts, weight, zero]));
            if reward != zero {
                let product = terms.product(vec![weight, reward]);
                products.push(terms.apply(Op::If, vec![counts, product, zero]));
            }
        }
        let sums = vec![terms.sum(products), terms.sum(weights)];
        terms.apply(Op::Divide, sums)
    }
}
