//! Finds the modules that can be swapped, and proves it.
//!
//! The renamings suggest a swap of two copies: of their variables and their actions. It holds if it maps the moves
//! of the whole program onto themselves and changes nothing that is observed. If a first copy can be swapped with
//! each of some others, those swaps generate every rearrangement of them all.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::equivalence::Prover;
use super::judge::Judge;
use super::observed::Observed;
use super::swap::Suggester;
use crate::language::program::{Module, Program};

/// Trying every pair of copies takes quadratic time. So a family may have this many pairs fail, and this many more for
/// each copy.
const FAILURES: usize = 2000;
const FAILURES_EACH: usize = 4;
/// The work that all failures together may take.
const PATIENCE: usize = 5_000_000;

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
    let suggester = Suggester::new(&program.modules, families.values().flatten().copied());
    let mut judge = Judge::new(program, Prover::new(&mut scope), observed, sees_actions);
    let name = |module: usize| program.modules[module].name.clone();
    let mut groups = Vec::new();
    let mut obstacles = Vec::new();
    let mut grouped = FxHashSet::default();
    let mut wasted = 0;
    for mut left in families.into_values() {
        let mut obstacle = None;
        let mut failures_left = FAILURES + FAILURES_EACH * left.len();
        left.retain(|&module| !program.modules[module].locals.iter().any(|local| grouped.contains(local)));
        while left.len() > 1 && failures_left > 0 && wasted < PATIENCE {
            let first = left.remove(0);
            let mut group = Group { modules: vec![name(first)], copies: Vec::new() };
            let mut members = FxHashSet::default();
            left.retain(|&other| {
                if wasted >= PATIENCE {
                    return true;
                }
                let before = judge.work;
                match judge.prove(suggester.swap([first, other])) {
                    Ok(sides) if group.admits(&sides, &members) => {
                        members.extend(sides.iter().flatten());
                        group.join(name(other), sides);
                        return false;
                    }
                    Ok(_) => {}
                    Err(cause) if obstacle.is_none() => {
                        let cause = cause.describe(program);
                        obstacle = Some(format!("{} and {} cannot be swapped: {cause}", name(first), name(other)));
                    }
                    Err(_) => {}
                }
                failures_left = failures_left.saturating_sub(1);
                wasted += judge.work - before;
                true
            });
            grouped.extend(members);
            groups.extend((!group.copies.is_empty()).then_some(group));
        }
        obstacles.extend(obstacle);
    }
    program.scope = scope;
    (groups, obstacles)
}

impl Group {
    /// Whether a swap is of the first copy, and touches no other. `members` are the variables of them all.
    fn admits(&self, [first, other]: &[Vec<usize>; 2], members: &FxHashSet<usize>) -> bool {
        let is_first = self.copies.first().map_or(!first.is_empty(), |own| own == first);
        is_first && !other.iter().any(|variable| members.contains(variable))
    }

    fn join(&mut self, name: String, [first, other]: [Vec<usize>; 2]) {
        if self.copies.is_empty() {
            self.copies.push(first);
        }
        self.modules.push(name);
        self.copies.push(other);
    }
}
