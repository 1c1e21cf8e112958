//! Finds the modules that can be swapped, and proves it.
//!
//! The renamings suggest a swap of two copies: of their variables and their actions. It holds if it maps the moves
//! of the whole program onto themselves and changes nothing that is observed. If a first copy can be swapped with
//! each of some others, those swaps generate every rearrangement of them all.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use super::equivalence::Prover;
use super::observed::Observed;
use crate::expression::terms::{Substitution, Term};
use crate::language::program::{Branch, Command, Module, Program};
use crate::model::Action;

/// Trying every pair of copies takes quadratic time, so it ends after this many commands have been looked at.
const PATIENCE: usize = 5_000_000;

/// A copy's variables must fit the key that copies are sorted by.
const MAX_BITS: u32 = u128::BITS;

/// Copies that can be rearranged at will.
pub struct Group {
    pub modules: Vec<String>,
    /// The variables of each, in corresponding order.
    pub copies: Vec<Vec<usize>>,
}

/// The groups, and for each family of copies that is not one group, what breaks its symmetry.
pub fn find(program: &mut Program, observed: &[Observed], sees_actions: bool) -> (Vec<Group>, Vec<String>) {
    let mut families: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
    let has_state = |module: &Module| {
        module.locals.is_empty() || module.locals.iter().any(|&local| program.scope.variables[local].size() > 1)
    };
    for (index, module) in program.modules.iter().enumerate().filter(|(_, module)| has_state(module)) {
        families.entry(module.original).or_default().push(index);
    }
    families.retain(|_, copies| copies.len() > 1);
    if families.is_empty() {
        return Default::default();
    }
    let mut scope = std::mem::take(&mut program.scope);
    let mut judge = Judge::new(program, Prover::new(&mut scope), observed, sees_actions);
    let (mut groups, mut obstacles) = (Vec::<Group>::new(), Vec::new());
    for mut left in families.values().cloned() {
        let mut obstacle = None;
        left.retain(|&module| {
            !groups
                .iter()
                .flat_map(|group| &group.copies)
                .flatten()
                .any(|variable| program.modules[module].locals.contains(variable))
        });
        while left.len() > 1 && judge.work < PATIENCE {
            let first = left.remove(0);
            let name = |module: usize| program.modules[module].name.clone();
            let mut group = Group { modules: vec![name(first)], copies: Vec::new() };
            left.retain(|&other| {
                let joined = judge.prove(&families, [first, other]).map(|sides| group.join(name(other), sides));
                if let Err(cause) = &joined {
                    obstacle.get_or_insert_with(|| {
                        format!("{} and {} cannot be swapped: {cause}", name(first), name(other))
                    });
                }
                joined != Ok(true)
            });
            groups.extend((!group.copies.is_empty()).then_some(group));
        }
        obstacles.extend(obstacle);
    }
    program.scope = scope;
    (groups, obstacles)
}

impl Group {
    /// Takes a copy that can be swapped with the first, if that swap touches no other copy.
    fn join(&mut self, name: String, [first, other]: [Vec<usize>; 2]) -> bool {
        if self.copies.is_empty() && !first.is_empty() {
            self.copies.push(first.clone());
        }
        let fits = self.copies.first() == Some(&first)
            && !self.copies.iter().flatten().any(|variable| other.contains(variable));
        if fits {
            self.modules.push(name);
            self.copies.push(other);
        }
        fits
    }
}

/// Pairs that share no member.
struct Pairs<T>(Vec<[T; 2]>);

impl<T: Copy + PartialEq> Pairs<T> {
    fn image(&self, item: T) -> T {
        self.0.iter().find(|pair| pair.contains(&item)).map_or(item, |&[a, b]| if a == item { b } else { a })
    }

    /// A pair that clashes with another is left out. The proof decides whether the rest will do.
    fn add(&mut self, pair: [Option<T>; 2]) {
        if let [Some(a), Some(b)] = pair
            && a != b
            && self.image(a) == a
            && self.image(b) == b
        {
            self.0.push([a, b]);
        }
    }
}

struct Swap {
    variables: Pairs<usize>,
    actions: Pairs<Action>,
}

impl Swap {
    /// Swaps two copies, and with them the copies of other modules that go by the names swapped.
    fn suggested(modules: &[Module], families: &BTreeMap<usize, Vec<usize>>, first: [usize; 2]) -> Self {
        let mut swap = Self { variables: Pairs(Vec::new()), actions: Pairs(Vec::new()) };
        let (mut next, mut done) = (Some(first), Vec::new());
        while let Some(pair) = next {
            let [a, b] = pair.map(|module| &modules[module]);
            let is_local =
                |variable: usize| families[&a.original].iter().any(|&copy| modules[copy].locals.contains(&variable));
            a.locals.iter().zip(&b.locals).for_each(|(&a, &b)| swap.variables.add([Some(a), Some(b)]));
            for (a, b) in a.renamed.iter().zip(&b.renamed) {
                swap.variables.add([a.0, b.0].map(|variable| variable.filter(|&variable| !is_local(variable))));
                swap.actions.add([a.1, b.1]);
            }
            done.push(a.original);
            let is_drawn_in = |pair: &[usize; 2]| {
                let [a, b] = pair.map(|module| &modules[module]);
                a.renamed.iter().zip(&b.renamed).any(|(a, b)| {
                    swap.variables.0.iter().any(|pair| pair.map(Some) == [a.0, b.0])
                        || swap.actions.0.iter().any(|pair| pair.map(Some) == [a.1, b.1])
                })
            };
            let others = families.iter().filter(|(original, _)| !done.contains(original));
            next = others
                .flat_map(|(_, copies)| copies.iter().flat_map(move |&a| copies.iter().map(move |&b| [a, b])))
                .find(is_drawn_in);
        }
        swap
    }
}

/// A command with its terms in normal form and its branches sorted.
type Shape = (Term, Vec<Branch>);
/// A move: its action, whether it has rates, and its parts as sorted numbers of shapes.
type Outline = ((Action, bool), Vec<Vec<usize>>);

struct Judge<'a> {
    program: &'a Program,
    prover: Prover<'a>,
    observed: &'a [Observed],
    sees_actions: bool,
    /// The normal terms of all commands, by their variables.
    known: FxHashMap<Vec<usize>, Vec<Term>>,
    shapes: FxHashMap<Shape, usize>,
    /// For each move, the shapes of its parts.
    moves: Vec<Vec<Vec<usize>>>,
    work: usize,
}

fn shape(command: &Command, swap: &Pairs<usize>, mut image: impl FnMut(Term) -> Term) -> Shape {
    let mut branches = command.branches.clone();
    for branch in &mut branches {
        branch.terms_mut().for_each(|term| *term = image(*term));
        branch.assignments.iter_mut().for_each(|assignment| assignment.0 = swap.image(assignment.0));
        branch.assignments.sort_unstable();
    }
    branches.sort_unstable();
    (image(command.guard), branches)
}

impl<'a> Judge<'a> {
    fn new(program: &'a Program, mut prover: Prover<'a>, observed: &'a [Observed], sees_actions: bool) -> Self {
        let (mut known, mut shapes) = (FxHashMap::<_, Vec<Term>>::default(), FxHashMap::default());
        let mut number = |command: &Command| {
            let shape = shape(command, &Pairs(Vec::new()), |term| prover.normal(term));
            for term in shape.1.iter().flat_map(Branch::terms).chain([shape.0]) {
                known.entry(prover.scope.terms.support(term).to_vec()).or_default().push(term);
            }
            let next = shapes.len();
            *shapes.entry(shape).or_insert(next)
        };
        let moves = program
            .moves
            .iter()
            .map(|step| step.parts.iter().map(|part| part.iter().map(&mut number).collect()).collect())
            .collect();
        for terms in known.values_mut() {
            terms.sort_unstable();
            terms.dedup();
        }
        Self { program, prover, observed, sees_actions, known, shapes, moves, work: 0 }
    }

    /// The variables that trade places, or what stands in the way.
    fn prove(
        &mut self,
        families: &BTreeMap<usize, Vec<usize>>,
        modules: [usize; 2],
    ) -> Result<[Vec<usize>; 2], String> {
        let mut swap = Swap::suggested(&self.program.modules, families, modules);
        let scope = &mut *self.prover.scope;
        // Variables with one value have been replaced by it.
        swap.variables.0.retain(|pair| pair.iter().any(|&variable| scope.variables[variable].size() > 1));
        for [a, b] in swap.variables.0.iter().map(|pair| pair.map(|variable| &scope.variables[variable])) {
            if a.size() == 1 || b.size() == 1 {
                return Err(format!("only one of {} and {} matters", a.name, b.name));
            } else if (a.of_type, &a.range) != (b.of_type, &b.range) {
                return Err(format!("{} and {} have different ranges", a.name, b.name));
            }
        }
        if swap.variables.0.iter().map(|pair| scope.variables[pair[0]].size().next_power_of_two().ilog2()).sum::<u32>()
            > MAX_BITS
        {
            return Err(format!("each has more than the limit of {MAX_BITS} bits of state"));
        }
        let both_ways = swap.variables.0.iter().flat_map(|&[a, b]| [(a, b), (b, a)]);
        let mut renaming = Substitution::new(both_ways.map(|(old, new)| (old, scope.variable(new))));
        self.keeps_moves(&swap, &mut renaming)?;
        self.keeps_observations(&swap, &mut renaming)?;
        swap.variables.0.sort_unstable();
        Ok([0, 1].map(|side| swap.variables.0.iter().map(|pair| pair[side]).collect()))
    }

    /// The term renamed, as the program spells it if it has one that is equal.
    fn image(&mut self, term: Term, renaming: &mut Substitution) -> Term {
        let Self { prover, known, .. } = self;
        let renamed = renaming.apply(&mut prover.scope.terms, term);
        let renamed = prover.normal(renamed);
        let alike =
            known.get(prover.scope.terms.support(renamed)).filter(|alike| alike.binary_search(&renamed).is_err());
        let of_type = prover.scope.terms.type_of(renamed);
        let is_equal = |&other: &Term| prover.scope.terms.type_of(other) == of_type && prover.are_equal(other, renamed);
        alike.into_iter().flatten().copied().find(is_equal).unwrap_or(renamed)
    }

    fn keeps_moves(&mut self, swap: &Swap, renaming: &mut Substitution) -> Result<(), String> {
        let program = self.program;
        let unmatched =
            |command: &Command| format!("the command on line {} has no counterpart", program.text.line(command.at));
        let outline = |action: (Action, bool), mut parts: Vec<Vec<usize>>| {
            parts.iter_mut().for_each(|part| part.sort_unstable());
            parts.sort_unstable();
            (action, parts)
        };
        let mut images = Vec::new();
        for step in &program.moves {
            let mut number = |command: &Command| {
                self.work += 1;
                let shape = shape(command, &swap.variables, |term| self.image(term, renaming));
                self.shapes.get(&shape).copied().ok_or_else(|| unmatched(command))
            };
            let parts =
                step.parts.iter().map(|part| part.iter().map(&mut number).collect()).collect::<Result<_, _>>()?;
            images.push(outline((swap.actions.image(step.action), step.has_rates), parts));
        }
        let mut spare: FxHashMap<Outline, usize> = FxHashMap::default();
        for (step, parts) in program.moves.iter().zip(&self.moves) {
            *spare.entry(outline((step.action, step.has_rates), parts.clone())).or_default() += 1;
        }
        for (step, image) in program.moves.iter().zip(images) {
            match spare.get_mut(&image).filter(|count| **count > 0) {
                Some(count) => *count -= 1,
                None => return Err(unmatched(&step.parts[0][0])),
            }
        }
        Ok(())
    }

    fn keeps_observations(&mut self, swap: &Swap, renaming: &mut Substitution) -> Result<(), String> {
        let Self { program, prover, observed, sees_actions, .. } = self;
        if let Some(pair) = swap.actions.0.first().filter(|_| *sees_actions) {
            return Err(format!("the action {} is preserved", program.actions[pair[0]]));
        }
        let mut becomes = |term: Term, other: Term| {
            let renamed = renaming.apply(&mut prover.scope.terms, term);
            prover.are_equal(renamed, other)
        };
        if let Some(observed) = observed.iter().find(|observed| !becomes(observed.term, observed.term)) {
            return Err(format!("{} tells them apart", observed.role));
        }
        for rewards in &program.rewards {
            let mut on_actions = rewards.on_action.iter().enumerate();
            if !(becomes(rewards.on_state, rewards.on_state)
                && on_actions
                    .all(|(action, &term)| becomes(term, rewards.on_action[swap.actions.image(Action::new(action))])))
            {
                return Err(format!("the reward structure {} tells them apart", rewards.title()));
            }
        }
        Ok(())
    }
}
