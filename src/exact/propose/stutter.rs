//! One step of weak simulation on a chain, in rationals.

use dashu_ratio::RBig;
use rustc_hash::FxHashSet;

use super::weights::Related;
use crate::certify::kernel::Kernel;
use crate::lp::simplex::{ExactProgram, maximise_exactly};
use crate::model::State;

/// Whether the pair meets the condition, if the pairs hold that `is_related` accepts.
pub fn holds(kernel: &Kernel, lower: State, upper: State, is_related: Related) -> bool {
    let Kernel { automaton, numbers, .. } = kernel;
    let (from, to) = (automaton.sparse.outgoing(lower), automaton.sparse.outgoing(upper));
    let is_seen_below: Vec<bool> = from.iter().map(|step| !is_related(step.target, upper)).collect();
    if !is_seen_below.contains(&true) {
        return true;
    }
    let is_seen_above: Vec<bool> = to.iter().map(|step| !is_related(lower, step.target)).collect();
    if !kernel.kind.has_rates() && !is_seen_above.contains(&true) {
        let mut seen = from.iter().zip(is_seen_below).filter(|&(_, is_seen)| is_seen);
        return seen.all(|(step, _)| can_follow(kernel, [lower, upper], step.target, is_related));
    }
    // The first variable is gamma, the factor of the upper row, and the others are flows. The objective is what the
    // visible successors below send, less what those above lack.
    let mut program = ExactProgram { objective: vec![RBig::ZERO], rows: Vec::new() };
    let mut into: Vec<_> = to.iter().map(|step| vec![(0, -numbers[step.value].clone())]).collect();
    for (step, _) in to.iter().zip(&is_seen_above).filter(|&(_, &is_seen)| is_seen) {
        program.objective[0] -= &numbers[step.value];
    }
    let mut due = RBig::ZERO;
    for (step, is_seen) in from.iter().zip(is_seen_below) {
        let mut out_of = Vec::new();
        for place in (0..to.len()).filter(|&place| is_related(step.target, to[place].target)) {
            let flow = (program.objective.len(), RBig::ONE);
            into[place].push(flow.clone());
            out_of.push(flow);
            program.objective.push((u8::from(is_seen) + u8::from(is_seen_above[place])).into());
        }
        program.rows.push((out_of, numbers[step.value].clone()));
        if is_seen {
            due += &numbers[step.value];
        }
    }
    program.rows.extend(into.into_iter().map(|terms| (terms, RBig::ZERO)));
    if kernel.kind.has_rates() && !to.is_empty() {
        let exit_rate = |state: State| {
            let exit_rates = &automaton.tags[automaton.tags.len() - 1];
            numbers[exit_rates[automaton.sparse.choice_starts[state] as usize]].clone()
        };
        program.rows.push((vec![(0, exit_rate(lower))], exit_rate(upper)));
    }
    maximise_exactly(program).0 == due
}

/// Through states that simulate the lower one, the upper state comes to one that simulates `visible`.
fn can_follow(kernel: &Kernel, [lower, upper]: [State; 2], visible: State, is_related: Related) -> bool {
    let mut seen = FxHashSet::from_iter([upper]);
    let mut stack = vec![upper];
    while let Some(state) = stack.pop() {
        for step in kernel.automaton.sparse.outgoing(state) {
            if is_related(visible, step.target) {
                return true;
            } else if seen.insert(step.target) && is_related(lower, step.target) {
                stack.push(step.target);
            }
        }
    }
    false
}
