//! Finds the live moves of a program with very many commands, at a cost that follows their number alone.
//!
//! Each move is indexed by the part that is least often enabled. Only where that has a candidate are its other parts
//! looked up, each in an index of its own.

use std::ops::Range;

use super::code::{Code, Compiler, Machine};
use super::index::{Case, Cover, Index, Test};
use crate::expression::scope::Scope;
use crate::expression::terms::Form;

pub struct Sparse {
    /// Has each move by the number of its last command.
    leaders: Index,
    /// At that number, the parts of a move that has several.
    parts: Vec<Box<[Index]>>,
}

/// Roughly the share of all valuations that pass a test.
fn share(test: &Test, scope: &Scope) -> f64 {
    let &Form::Variable(index) = scope.terms.form(test.subject) else { return 0.5 };
    let variable = &scope.variables[index];
    let low = test.low.max((*variable.range.start()).into());
    let high = test.high.min((*variable.range.end()).into());
    (high - low + 1).max(0) as f64 / variable.size() as f64
}

impl Sparse {
    /// There is a cover for each command. Each move is given by its parts, which are adjacent and not empty.
    pub fn new<'a>(
        covers: &[Cover],
        moves: impl Iterator<Item = &'a [Range<usize>]>,
        scope: &Scope,
        compiler: &mut Compiler,
    ) -> Self {
        let cases = |part: &Range<usize>| -> Vec<Case> {
            let own = |command: usize| covers[command].cases.iter().map(move |tests| (command as u32, tests.clone()));
            part.clone().flat_map(own).collect()
        };
        let frequency = |part: &Range<usize>| -> f64 {
            let cases = covers[part.clone()].iter().flat_map(|cover| &cover.cases);
            cases.map(|tests| tests.iter().map(|test| share(test, scope)).product::<f64>()).sum()
        };
        let mut leaders = Vec::new();
        let mut indices = vec![Box::default(); covers.len()];
        for parts in moves {
            let last = parts[parts.len() - 1].end - 1;
            let rarest = parts.iter().map(|part| (frequency(part), part)).min_by(|a, b| a.0.total_cmp(&b.0));
            let leading = rarest.into_iter().flat_map(|(_, part)| cases(part));
            leaders.extend(leading.map(|(_, tests)| (last as u32, tests)));
            if parts.len() > 1 {
                indices[last] = parts.iter().map(|part| Index::new(cases(part), compiler)).collect();
            }
        }
        Self { leaders: Index::new(leaders, compiler), parts: indices }
    }

    /// Replaces `out` with the moves that may be live, ascending. One with a single command has passed its tests.
    #[inline]
    pub fn moves(&self, (code, state): (&Code, &[u64]), machine: &mut Machine, out: &mut Vec<u32>) {
        out.clear();
        self.leaders.find(code, state, machine, out);
    }

    /// Whether each of a move's several parts has a candidate. If so, `out` has them all, ascending.
    #[inline]
    pub fn candidates(
        &self,
        last: usize,
        (code, state): (&Code, &[u64]),
        machine: &mut Machine,
        out: &mut Vec<u32>,
    ) -> bool {
        out.clear();
        self.parts[last].iter().all(|part| {
            let before = out.len();
            part.find(code, state, machine, out);
            out.len() > before
        })
    }
}
