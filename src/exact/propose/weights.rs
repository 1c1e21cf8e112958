//! Exact weight functions: from one row to another, or to a mixture of several.

use std::collections::VecDeque;

use dashu_ratio::RBig;

use crate::certify::kernel::{Number, Numbers, ZERO};
use crate::lp::simplex::{ExactProgram, maximise_exactly};
use crate::model::{State, Transition};

/// Mass that goes from a state to one that simulates it.
pub type Flow = (State, State, Number);

pub type Related<'a> = &'a mut dyn FnMut(State, State) -> bool;

/// The flows of a weight function between two rows with ascending targets, if there is one.
///
/// In a preorder, what both rows send to one state can be matched with itself. Only the rest is routed.
pub fn between(
    lower: &[Transition],
    upper: &[Transition],
    numbers: &mut Numbers,
    is_related: Related,
) -> Option<Vec<Flow>> {
    let mut flows = Vec::new();
    let mut supply = lower.to_vec();
    let mut room = upper.to_vec();
    for from in &mut supply {
        if let Ok(place) = room.binary_search_by_key(&from.target, |to| to.target) {
            let shared = least(numbers, from.value, room[place].value);
            flows.push((from.target, from.target, shared));
            from.value = numbers.subtract(from.value, shared);
            room[place].value = numbers.subtract(room[place].value, shared);
        }
    }
    supply.retain(|step| step.value != ZERO);
    room.retain(|step| step.value != ZERO);
    let mut network = Network { edges: Vec::new(), out_of: Vec::new(), into: vec![Vec::new(); room.len()] };
    for (left, from) in supply.iter().enumerate() {
        let first = network.edges.len();
        for (right, _) in room.iter().enumerate().filter(|(_, to)| is_related(from.target, to.target)) {
            network.into[right].push(network.edges.len());
            network.edges.push((left, right, ZERO));
        }
        network.out_of.push(first..network.edges.len());
        let mut rest = from.value;
        while rest != ZERO {
            let sent = network.augment(left, rest, &mut room, numbers)?;
            rest = numbers.subtract(rest, sent);
        }
    }
    let used = network.edges.iter().filter(|edge| edge.2 != ZERO);
    flows.extend(used.map(|&(left, right, mass)| (supply[left].target, room[right].target, mass)));
    room.iter().all(|step| step.value == ZERO).then_some(flows)
}

fn least(numbers: &Numbers, a: Number, b: Number) -> Number {
    if numbers.is_at_most(a, b) { a } else { b }
}

struct Network {
    /// Each with its left end, its right end and its flow.
    edges: Vec<(usize, usize, Number)>,
    out_of: Vec<std::ops::Range<usize>>,
    into: Vec<Vec<usize>>,
}

impl Network {
    /// Sends up to `most` from a left node along a shortest path to a right one that has room. Returns how much.
    fn augment(
        &mut self,
        start: usize,
        most: Number,
        room: &mut [Transition],
        numbers: &mut Numbers,
    ) -> Option<Number> {
        // The edges by which nodes were first come to: forwards on the right, and backwards on the left.
        let mut to_right = vec![None; room.len()];
        let mut to_left = vec![None; self.out_of.len()];
        let mut queue = VecDeque::from([start]);
        let end = 'search: loop {
            for edge in self.out_of[queue.pop_front()?].clone() {
                let right = self.edges[edge].1;
                if *to_right[right].get_or_insert(edge) != edge {
                    continue;
                } else if room[right].value != ZERO {
                    break 'search right;
                }
                for &back in self.into[right].iter().filter(|&&back| self.edges[back].2 != ZERO) {
                    let left = self.edges[back].0;
                    if left != start && to_left[left].is_none() {
                        to_left[left] = Some(back);
                        queue.push_back(left);
                    }
                }
            }
        };
        let mut path = vec![to_right[end]?];
        while let Some(back) = to_left[self.edges[path[path.len() - 1]].0] {
            path.extend([back, to_right[self.edges[back].1]?]);
        }
        let limits = path.iter().skip(1).step_by(2).map(|&back| self.edges[back].2);
        let sent = limits.fold(least(numbers, most, room[end].value), |sent, limit| least(numbers, sent, limit));
        for (place, &edge) in path.iter().enumerate() {
            let flow = &mut self.edges[edge].2;
            *flow = if place % 2 == 0 { numbers.add(*flow, sent) } else { numbers.subtract(*flow, sent) };
        }
        room[end].value = numbers.subtract(room[end].value, sent);
        Some(sent)
    }
}

/// A weight for each of the distributions `uppers`, and the flows from `lower` to that mixture, if there is one.
pub fn to_mixture(
    lower: &[Transition],
    uppers: &[&[Transition]],
    numbers: &mut Numbers,
    is_related: Related,
) -> Option<(Vec<Number>, Vec<Flow>)> {
    let mut targets: Vec<State> = uppers.iter().copied().flatten().map(|step| step.target).collect();
    targets.sort_unstable();
    targets.dedup();
    // The variables are the weights and then the flows. A target takes no more than the mixture gives it.
    let mut into = vec![Vec::new(); targets.len()];
    for (variable, row) in uppers.iter().enumerate() {
        for step in *row {
            into[targets.binary_search(&step.target).ok()?].push((variable, -numbers[step.value].clone()));
        }
    }
    let mut program = ExactProgram { objective: vec![RBig::ZERO; uppers.len()], rows: Vec::new() };
    program.rows.push(((0..uppers.len()).map(|variable| (variable, RBig::ONE)).collect(), RBig::ONE));
    let mut edges = Vec::new();
    for from in lower {
        let mut out_of = Vec::new();
        for (place, &to) in targets.iter().enumerate().filter(|&(_, &to)| is_related(from.target, to)) {
            let flow = (program.objective.len(), RBig::ONE);
            into[place].push(flow.clone());
            out_of.push(flow);
            program.objective.push(RBig::ONE);
            edges.push((from.target, to));
        }
        if out_of.is_empty() {
            return None;
        }
        program.rows.push((out_of, numbers[from.value].clone()));
    }
    program.rows.extend(into.into_iter().map(|terms| (terms, RBig::ZERO)));
    let (optimum, solution) = maximise_exactly(program);
    if !optimum.is_one() {
        return None;
    }
    let mut weights: Vec<Number> = solution.into_iter().map(|value| numbers.intern(value)).collect();
    let flows = edges.into_iter().zip(weights.split_off(uppers.len())).filter(|&(_, mass)| mass != ZERO);
    Some((weights, flows.map(|((from, to), mass)| (from, to, mass)).collect()))
}
