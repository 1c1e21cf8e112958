//! Weight functions between two choices.

use super::Status;
use crate::flow::{Edge, Network};
use crate::model::{Choice, State};
use crate::simulation::Automaton;

pub trait Weigher {
    /// Whether there is a weight function over the pairs that have not failed. If so, it appends the pairs that it uses.
    fn weigh(
        &mut self,
        lower: Choice,
        upper: Choice,
        status: &dyn Fn(State, State) -> Status,
        used: &mut Vec<[State; 2]>,
    ) -> bool;
}

/// In floating point.
pub struct Floats<'a> {
    automaton: &'a Automaton<'a>,
    network: Network,
    edges: Vec<Edge>,
    open: Vec<Edge>,
}

impl<'a> Floats<'a> {
    pub fn new(automaton: &'a Automaton<'a>) -> Self {
        Self { automaton, network: Network::default(), edges: Vec::new(), open: Vec::new() }
    }
}

impl Weigher for Floats<'_> {
    /// The pairs that hold get their flow first, so that few others are opened.
    fn weigh(
        &mut self,
        lower: Choice,
        upper: Choice,
        status: &dyn Fn(State, State) -> Status,
        used: &mut Vec<[State; 2]>,
    ) -> bool {
        let Self { automaton, network, edges, open } = self;
        let sparse = automaton.system.sparse;
        let (left, right) = (sparse.row(lower), sparse.row(upper));
        edges.clear();
        for (from, below) in left.iter().enumerate() {
            let before = edges.len() + open.len();
            for (to, above) in right.iter().enumerate() {
                match status(below.target, above.target) {
                    Status::Holds => edges.push(Edge::new(from, to)),
                    Status::Open => open.push(Edge::new(from, to)),
                    Status::Fails => {}
                }
            }
            if edges.len() + open.len() == before {
                open.clear();
                return false;
            }
        }
        edges.append(open);
        network.set_masses(sparse.entries(lower).map(|step| step.1), sparse.entries(upper).map(|step| step.1));
        if !network.balance(edges, true) {
            return false;
        }
        let ends = |edge: &Edge| [left[edge.ends[0] as usize].target, right[edge.ends[1] as usize].target];
        used.extend(edges.iter().filter(|edge| edge.flow > 0.0).map(ends));
        true
    }
}
