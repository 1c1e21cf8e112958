//! The first guess at a witness of weak simulation: neither side stutters, and the better steps match each other.
//!
//! A side that stutters for as long as it can uses up the other's lead. The search then runs along the edge of the
//! preorder, where most of the pairs that it opens are false.

use super::automaton::Automaton;
use super::condition::{Context, Pair, Status};
use crate::flow::{Edge, Network};
use crate::model::Transition;
use crate::number;

#[derive(Clone, Default)]
pub struct Lockstep {
    /// Of the lower and of the upper state, the most promising first.
    steps: [Vec<Transition>; 2],
    edges: Vec<Edge>,
    network: Network,
}

impl Lockstep {
    /// Whether that is a weight function. If so, its pairs are assumed.
    pub fn couples(
        &mut self,
        automaton: &Automaton,
        rows: [&[Transition]; 2],
        context: &mut Context<impl Fn(Pair) -> Status>,
    ) -> bool {
        let Some(filter) = context.filter.filter(|filter| filter.has_odds()) else { return false };
        let Self { steps, edges, network } = self;
        for (steps, row) in steps.iter_mut().zip(rows) {
            steps.clear();
            steps.extend_from_slice(row);
            steps.sort_by_key(|step| -filter.prospect(step.target));
        }
        let values = &automaton.system.sparse.values;
        let totals = rows.map(|row| number::sum(row.iter().map(|step| values[step.value])));
        if rows[1].is_empty() || automaton.has_rates() && !number::at_most(totals[0], totals[1]) {
            return false;
        }
        let shares = |side: usize| steps[side].iter().map(move |step| values[step.value] / totals[side]);
        let ends = |edge: &Edge| [0, 1].map(|side| steps[side][edge.ends[side] as usize].target);
        staircase(shares(0), shares(1), edges);
        let are_possible = edges.iter().map(ends).all(|[lower, upper]| context.assume(lower, upper));
        // The staircase is only a guess: its sums can lose a tiny mass.
        let is_coupled = are_possible && {
            network.set_masses(shares(0), shares(1));
            network.balance(edges, true)
        };
        if !is_coupled {
            context.assumed.clear();
        }
        is_coupled
    }
}

/// Lays both lists of shares along one line, and joins those that overlap.
fn staircase(mut left: impl Iterator<Item = f64>, mut right: impl Iterator<Item = f64>, edges: &mut Vec<Edge>) {
    edges.clear();
    let mut nodes = [0, 0];
    let mut ends = [left.next(), right.next()];
    while let [Some(left_end), Some(right_end)] = ends {
        edges.push(Edge::new(nodes[0], nodes[1]));
        if number::at_most(left_end, right_end) {
            nodes[0] += 1;
            ends[0] = left.next().map(|share| left_end + share);
        }
        if number::at_most(right_end, left_end) {
            nodes[1] += 1;
            ends[1] = right.next().map(|share| right_end + share);
        }
    }
}
