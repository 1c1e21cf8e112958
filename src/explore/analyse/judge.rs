//! Proves that a swap maps the moves of a program onto themselves, and changes nothing that is observed.
//!
//! What mentions nothing that is swapped is its own image. So a proof looks only at the rest, which it finds by index.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::equivalence::Prover;
use super::observed::Observed;
use super::steps::Step;
use super::swap::{Pairs, Swap};
use crate::expression::ast::{Op, Type};
use crate::expression::terms::{Form, Substitution, Term, Terms};
use crate::expression::text::Position;
use crate::language::program::{Branch, Command, Program};
use crate::model::Action;

/// A copy's variables must fit the key that copies are sorted by.
const MAX_BITS: u32 = u128::BITS;
/// A term with more variables than this is first compared with its image operand by operand.
const MANY_VARIABLES: usize = 16;
/// How far into such a term that goes.
const DEPTH: usize = 4;

/// What stands in the way of a swap.
pub enum Obstacle {
    /// Finding its line takes a look at the whole text, so that waits until it is asked for.
    Unmatched(Position),
    Other(String),
}

impl Obstacle {
    pub fn describe(self, program: &Program) -> String {
        match self {
            Self::Unmatched(at) => format!("the command on line {} has no counterpart", program.text.line(at)),
            Self::Other(cause) => cause,
        }
    }
}

/// For each variable, the items that mention it.
struct Mentions<T>(FxHashMap<usize, Vec<T>>);

impl<T: Copy + Ord> Mentions<T> {
    fn new() -> Self {
        Self(FxHashMap::default())
    }

    fn add(&mut self, item: T, variables: impl IntoIterator<Item = usize>) {
        for variable in variables {
            let items = self.0.entry(variable).or_default();
            items.extend((items.last() != Some(&item)).then_some(item));
        }
    }

    fn of_terms(terms: &Terms, items: impl Iterator<Item = (T, Term)>) -> Self {
        let mut mentions = Self::new();
        for (item, term) in items {
            mentions.add(item, terms.support(term).iter().copied());
        }
        mentions
    }

    /// Ascending.
    fn touched(&self, swap: &Swap) -> Vec<T> {
        let each = swap.variables.list.iter().flatten().filter_map(|variable| self.0.get(variable));
        let mut items = sorted(each.flatten().copied().collect());
        items.dedup();
        items
    }
}

fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items
}

/// A command with its terms in normal form and its branches sorted.
type Shape = (Term, Vec<Branch>);
/// A part, as the sorted numbers of its shapes.
type Part = Vec<usize>;

struct Shaped<'a> {
    action: Action,
    has_rates: bool,
    commands: Step<'a>,
    parts: Vec<Part>,
}

pub struct Judge<'a> {
    program: &'a Program,
    prover: Prover<'a>,
    observed: &'a [Observed],
    sees_actions: bool,
    /// The normal terms of all commands, by their variables.
    known: FxHashMap<Vec<usize>, Vec<Term>>,
    shapes: FxHashMap<Shape, usize>,
    steps: Vec<Shaped<'a>>,
    by_action: Vec<Vec<usize>>,
    /// A step and one of its parts.
    in_parts: Mentions<(usize, usize)>,
    in_observed: Mentions<usize>,
    /// A reward structure, and an action unless the reward is a state's.
    in_rewards: Mentions<(usize, Option<Action>)>,
    in_operands: FxHashMap<Term, Mentions<usize>>,
    /// Roughly the variables of all terms that have been renamed.
    pub work: usize,
}

fn shape(command: &Command, swap: &Pairs<usize>, mut image: impl FnMut(Term) -> Term) -> Shape {
    let mut branches = command.branches.clone();
    for branch in &mut branches {
        for term in branch.terms_mut() {
            *term = image(*term);
        }
        for (variable, _) in &mut branch.assignments {
            *variable = swap.image(*variable);
        }
        branch.assignments.sort_unstable();
    }
    (image(command.guard), sorted(branches))
}

impl<'a> Judge<'a> {
    pub fn new(program: &'a Program, prover: Prover<'a>, observed: &'a [Observed], sees_actions: bool) -> Self {
        let terms = &prover.scope.terms;
        let rewards = program.rewards.iter().enumerate().flat_map(|(structure, rewards)| {
            let on_actions = (0..).map(Action::new).map(Some).zip(rewards.on_action.iter().copied());
            on_actions.chain([(None, rewards.on_state)]).map(move |(action, term)| ((structure, action), term))
        });
        let mut judge = Self {
            program,
            observed,
            sees_actions,
            known: FxHashMap::default(),
            shapes: FxHashMap::default(),
            steps: Vec::new(),
            by_action: vec![Vec::new(); program.actions.len()],
            in_parts: Mentions::new(),
            in_observed: Mentions::of_terms(terms, observed.iter().map(|observed| observed.term).enumerate()),
            in_rewards: Mentions::of_terms(terms, rewards),
            in_operands: FxHashMap::default(),
            work: 0,
            prover,
        };
        for own in &program.moves {
            for commands in own.steps() {
                let step = judge.steps.len();
                let parts = commands.iter().enumerate().map(|(part, all)| judge.learn((step, part), all)).collect();
                judge.by_action[own.action].push(step);
                judge.steps.push(Shaped {
                    action: program.cast.shared(own.action),
                    has_rates: own.has_rates,
                    commands,
                    parts,
                });
            }
        }
        for terms in judge.known.values_mut() {
            terms.sort_unstable();
            terms.dedup();
        }
        judge
    }

    fn learn(&mut self, place: (usize, usize), commands: &[Command]) -> Part {
        let mut numbers = Vec::new();
        for command in commands {
            let shape = shape(command, &Pairs::default(), |term| self.prover.normal(term));
            let terms = &self.prover.scope.terms;
            for term in shape.1.iter().flat_map(Branch::terms).chain([shape.0]) {
                self.known.entry(terms.support(term).to_vec()).or_default().push(term);
            }
            self.in_parts.add(place, command.terms().flat_map(|term| terms.support(term)).copied());
            self.in_parts.add(place, shape.1.iter().flat_map(|branch| &branch.assignments).map(|write| write.0));
            let next = self.shapes.len();
            numbers.push(*self.shapes.entry(shape).or_insert(next));
        }
        sorted(numbers)
    }

    /// The variables that trade places.
    pub fn prove(&mut self, mut swap: Swap) -> Result<[Vec<usize>; 2], Obstacle> {
        let scope = &mut *self.prover.scope;
        self.work += swap.variables.list.len() + swap.actions.list.len();
        // Variables with one value have been replaced by it.
        swap.variables.retain(|pair| pair.iter().any(|&variable| scope.variables[variable].size() > 1));
        let mut bits = 0;
        for [a, b] in swap.variables.list.iter().map(|pair| pair.map(|variable| &scope.variables[variable])) {
            if a.size() == 1 || b.size() == 1 {
                return Err(Obstacle::Other(format!("only one of {} and {} matters", a.name, b.name)));
            } else if (a.of_type, &a.range) != (b.of_type, &b.range) {
                return Err(Obstacle::Other(format!("{} and {} have different ranges", a.name, b.name)));
            }
            bits += a.size().next_power_of_two().ilog2();
        }
        if bits > MAX_BITS {
            return Err(Obstacle::Other(format!("each has more than the limit of {MAX_BITS} bits of state")));
        }
        let both_ways = swap.variables.list.iter().flat_map(|&[a, b]| [(a, b), (b, a)]);
        let mut renaming = Substitution::new(both_ways.map(|(old, new)| (old, scope.variable(new))));
        self.keeps_moves(&swap, &mut renaming).map_err(Obstacle::Unmatched)?;
        self.keeps_observations(&swap, &mut renaming).map_err(Obstacle::Other)?;
        let pairs = sorted(swap.variables.list);
        Ok([0, 1].map(|side| pairs.iter().map(|pair| pair[side]).collect()))
    }

    /// In normal form.
    fn renamed(&mut self, term: Term, renaming: &mut Substitution) -> Term {
        let terms = &mut self.prover.scope.terms;
        self.work += 1 + terms.support(term).len();
        let renamed = renaming.apply(terms, term);
        self.prover.normal(renamed)
    }

    /// The term renamed, as the program spells it if it has one that is equal.
    fn image(&mut self, term: Term, renaming: &mut Substitution) -> Term {
        let renamed = self.renamed(term, renaming);
        let Self { prover, known, work, .. } = self;
        let alike =
            known.get(prover.scope.terms.support(renamed)).filter(|alike| alike.binary_search(&renamed).is_err());
        let of_type = prover.scope.terms.type_of(renamed);
        let is_equal = |&other: &Term| {
            *work += 1;
            prover.scope.terms.type_of(other) == of_type && prover.are_equal(other, renamed)
        };
        alike.into_iter().flatten().copied().find(is_equal).unwrap_or(renamed)
    }

    /// Fails with the place of a command that has no counterpart.
    fn keeps_moves(&mut self, swap: &Swap, renaming: &mut Substitution) -> Result<(), Position> {
        // For each step that the swap touches, the images of the parts that it touches.
        let mut images = BTreeMap::<usize, Vec<(usize, Part)>>::new();
        for (step, part) in self.in_parts.touched(swap) {
            let mut numbers = Vec::new();
            for command in self.steps[step].commands[part] {
                let shape = shape(command, &swap.variables, |term| self.image(term, renaming));
                numbers.push(*self.shapes.get(&shape).ok_or(command.at)?);
            }
            images.entry(step).or_default().push((part, sorted(numbers)));
        }
        for &step in swap.actions.list.iter().flatten().flat_map(|&action| &self.by_action[action]) {
            images.entry(step).or_default();
        }
        // A step that all copies take together is mostly its own image, which its other parts need not show.
        images.retain(|&step, changed| {
            let Shaped { action, parts, .. } = &self.steps[step];
            let before = sorted(changed.iter().map(|(part, _)| &parts[*part]).collect());
            swap.actions.image(*action) != *action || before != sorted(changed.iter().map(|part| &part.1).collect())
        });
        let mut spare = FxHashMap::<_, usize>::default();
        for Shaped { action, has_rates, parts, .. } in images.keys().map(|&step| &self.steps[step]) {
            self.work += parts.len();
            *spare.entry((*action, *has_rates, sorted(parts.clone()))).or_default() += 1;
        }
        for (step, changed) in images {
            let Shaped { action, has_rates, commands, parts } = &self.steps[step];
            let mut parts = parts.clone();
            for (part, image) in changed {
                parts[part] = image;
            }
            match spare.get_mut(&(swap.actions.image(*action), *has_rates, sorted(parts))) {
                Some(count) if *count > 0 => *count -= 1,
                _ => return Err(commands[0][0].at),
            }
        }
        Ok(())
    }

    /// Whether the operands that the swap touches show a normal term to be its own image.
    fn is_plainly_kept(&mut self, term: Term, swap: &Swap, renaming: &mut Substitution, depth: usize) -> bool {
        let terms = &self.prover.scope.terms;
        let Form::Apply(op, operands) = terms.form(term).clone() else { return self.renamed(term, renaming) == term };
        if terms.support(term).len() <= MANY_VARIABLES || depth == 0 {
            return self.renamed(term, renaming) == term;
        }
        let index = || Mentions::of_terms(terms, operands.iter().copied().enumerate());
        let touched = self.in_operands.entry(term).or_insert_with(index).touched(swap);
        let mut touched: Vec<Term> = touched.into_iter().map(|position| operands[position]).collect();
        // As in the normal form, only a whole reward may be rounded differently.
        let terms = &self.prover.scope.terms;
        let is_arithmetic = matches!(op, Op::Plus | Op::Times);
        let has_reals = touched.iter().chain([&term]).any(|&own| terms.type_of(own) == Type::Real);
        if has_reals && !(is_arithmetic && depth == DEPTH) {
            return self.renamed(term, renaming) == term;
        }
        let commutes = is_arithmetic || matches!(op, Op::And | Op::Or | Op::Min | Op::Max);
        touched.retain(|&operand| !self.is_plainly_kept(operand, swap, renaming, depth - 1));
        touched.is_empty()
            || commutes && sorted(touched.iter().map(|&own| self.renamed(own, renaming)).collect()) == sorted(touched)
    }

    fn becomes(&mut self, term: Term, other: Term, swap: &Swap, renaming: &mut Substitution) -> bool {
        let normal = self.prover.normal(term);
        if term == other && self.is_plainly_kept(normal, swap, renaming, DEPTH) {
            return true;
        }
        let renamed = self.renamed(term, renaming);
        self.prover.are_equal(renamed, other)
    }

    fn keeps_observations(&mut self, swap: &Swap, renaming: &mut Substitution) -> Result<(), String> {
        let program = self.program;
        if let Some(pair) = swap.actions.list.first().filter(|_| self.sees_actions) {
            return Err(format!("the action {} is preserved", program.actions[pair[0]]));
        }
        if let Some(pair) =
            swap.actions.list.iter().find(|pair| program.cast.side(pair[0]) != program.cast.side(pair[1]))
        {
            let [one, other] = pair.map(|action| &program.actions[action]);
            return Err(format!("the actions {one} and {other} belong to different sides"));
        }
        for index in self.in_observed.touched(swap) {
            let Observed { term, role } = &self.observed[index];
            if !self.becomes(*term, *term, swap, renaming) {
                return Err(format!("{role} tells them apart"));
            }
        }
        let mut touched = self.in_rewards.touched(swap);
        for &action in swap.actions.list.iter().flatten() {
            touched.extend((0..program.rewards.len()).map(|structure| (structure, Some(action))));
        }
        for (structure, action) in sorted(touched) {
            let rewards = &program.rewards[structure];
            let [term, other] = match action {
                Some(action) => [action, swap.actions.image(action)].map(|action| rewards.on_action[action]),
                None => [rewards.on_state; 2],
            };
            if !self.becomes(term, other, swap, renaming) {
                return Err(format!("the reward structure {} tells them apart", rewards.title()));
            }
        }
        Ok(())
    }
}
