//! The question behind a combined transition, and what can be said about it without solving.

use super::program::Program;
use crate::flow::{Edge, Network};
use crate::number::{self, TOLERANCE};

/// How far the exact program lets a node's flow stray from its mass. It is wider than any flow that a
/// `Network` accepts, so a verified witness is also a solution.
const SLACK: f64 = 5.0 * TOLERANCE;

/// By more than the slack on both sides could make up.
fn falls_short(offered: f64, needed: f64) -> bool {
    offered * (1.0 + 3.0 * SLACK) < needed
}

/// Is there a convex combination of the components to which `left` has a weight function along `edges`?
#[derive(Default)]
pub struct Mixture {
    pub left: Vec<f64>,
    /// The number of right nodes.
    pub right: usize,
    /// Each gives some right nodes a mass.
    pub components: Vec<Vec<(usize, f64)>>,
    pub edges: Vec<Edge>,
    /// Whether the right nodes must be saturated too.
    pub both: bool,
}

impl Mixture {
    /// Equal for equal questions.
    pub fn key(&self) -> Vec<u64> {
        let mut key = vec![self.both.into(), self.left.len() as u64, self.edges.len() as u64];
        key.extend(self.left.iter().map(|mass| mass.to_bits()));
        key.extend(self.edges.iter().map(|edge| u64::from(edge.ends[0]) << 32 | u64::from(edge.ends[1])));
        for component in &self.components {
            key.push(component.len() as u64);
            key.extend(component.iter().flat_map(|&(node, mass)| [node as u64, mass.to_bits()]));
        }
        key
    }

    /// Whether some left node alone outweighs its neighbours in every component.
    pub fn is_plainly_infeasible(&self) -> bool {
        let mut most = vec![0.0f64; self.right];
        for &(node, mass) in self.components.iter().flatten() {
            most[node] = most[node].max(mass);
        }
        let mut within_reach = vec![0.0; self.left.len()];
        for edge in &self.edges {
            within_reach[edge.ends[0] as usize] += most[edge.ends[1] as usize];
        }
        let is_small = self.left.len() <= 16;
        self.left.iter().zip(within_reach).any(|(&mass, within_reach)| falls_short(within_reach, mass))
            || is_small && (0..self.left.len()).any(|node| self.is_refutation(|other| f64::from(other == node)))
    }

    /// Whether these prices on the left nodes prove that there is no solution. Flow can only go to a right
    /// node that is priced at least as high, so no mixture that works is worth less than `left`.
    pub fn is_refutation(&self, price: impl Fn(usize) -> f64) -> bool {
        let mut right = vec![0.0f64; self.right];
        for edge in &self.edges {
            right[edge.ends[1] as usize] = right[edge.ends[1] as usize].max(price(edge.ends[0] as usize));
        }
        let needed = number::sum(self.left.iter().enumerate().map(|(node, mass)| mass * price(node)));
        let worth =
            |component: &Vec<(usize, f64)>| number::sum(component.iter().map(|&(node, mass)| mass * right[node]));
        self.components.iter().all(|component| falls_short(worth(component), needed))
    }

    /// Whether the combination with these weights, scaled to sum to 1, has a weight function.
    pub fn is_witness(&self, weights: &[f64], network: &mut Network) -> bool {
        let total = number::sum(weights.iter().map(|weight| weight.max(0.0)));
        if weights.len() != self.components.len() || !total.is_normal() {
            return false;
        }
        let mut right = vec![0.0; self.right];
        for (component, weight) in self.components.iter().zip(weights) {
            for &(node, mass) in component {
                right[node] += weight.max(0.0) / total * mass;
            }
        }
        network.set_masses(self.left.iter().copied(), right);
        network.balance(&mut self.edges.clone(), self.both)
    }

    /// The program whose variables are the weights and then the flows, and whose objective is the sum of
    /// the weights. All but one of its rows scale with that sum, so the optimum is 1 if there is a
    /// solution and 0 if there is none.
    pub fn program(&self) -> Program {
        self.program_with_slack(SLACK)
    }

    pub fn program_with_slack(&self, slack: f64) -> Program {
        let weights = self.components.len();
        let mut program = Program { objective: vec![1.0; weights], ..Program::default() };
        program.objective.resize(weights + self.edges.len(), 0.0);
        program.require((0..weights).map(|weight| (weight, 1.0)), 1.0);

        // For each node, its flows and its mass in terms of the weights.
        let mut flows = [vec![Vec::new(); self.left.len()], vec![Vec::new(); self.right]];
        for (variable, edge) in (weights..).zip(&self.edges) {
            for side in 0..2 {
                flows[side][edge.ends[side] as usize].push(variable);
            }
        }
        let left = self.left.iter().map(|&mass| (0..weights).map(|weight| (weight, mass)).collect()).collect();
        let mut masses: [Vec<Vec<(usize, f64)>>; 2] = [left, vec![Vec::new(); self.right]];
        for (weight, component) in self.components.iter().enumerate() {
            for &(node, mass) in component {
                masses[1][node].push((weight, mass));
            }
        }
        for side in 0..2 {
            for (flows, masses) in flows[side].iter().zip(&masses[side]) {
                let mut bound = |sign: f64| {
                    let masses = masses.iter().map(|&(weight, mass)| (weight, -sign * mass * (1.0 + sign * slack)));
                    program.require(flows.iter().map(|&flow| (flow, sign)).chain(masses), 0.0);
                };
                bound(1.0);
                if side == 0 || self.both {
                    bound(-1.0);
                }
            }
        }
        program
    }
}
