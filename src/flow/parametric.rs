//! The parametric network of weak simulation, whose right masses are scaled by a factor gamma.
//!
//! Some nodes are required to carry their whole mass; the others may carry any part. A gamma is valid
//! if one flow does that. By the theorem of Mendelsohn and Dulmage, it is enough that one flow saturates
//! the required left nodes and another the required right nodes. The first bounds gamma from below and
//! the second from above, so the valid values form an interval.

use std::cmp::Ordering;

use super::{Edge, Network, Side};
use crate::number;

#[derive(Default)]
pub struct Parametric {
    /// For each side, each node's mass and whether it is required.
    pub nodes: [Vec<(f64, bool)>; 2],
    /// After a valid gamma is found, those that its flow needs have a flow above 0.
    pub edges: Vec<Edge>,
    network: Network,
    trial: Vec<Edge>,
}

impl Parametric {
    /// A valid gamma that is at most `limit`. Some left node must be required.
    pub fn find_valid(&mut self, limit: f64) -> Option<f64> {
        let gamma = match self.forced_gamma() {
            Some(gamma) => gamma,
            None => match self.search_breakpoints(limit) {
                Some(gamma) => return Some(gamma),
                // The interval can lie between two breakpoints, though the paper says otherwise. Its lower
                // end is the last breakpoint of the network without the optional left nodes.
                None => self.breakpoints(true).pop()?,
            },
        };
        (gamma > 0.0 && gamma.is_finite() && number::at_most(gamma, limit) && self.place(gamma)?.is_eq())
            .then_some(gamma)
    }

    /// The paper's improvement: a connected part with required nodes only must balance by itself, which
    /// leaves one candidate. That is 0 or infinite if the part lacks a side.
    fn forced_gamma(&self) -> Option<f64> {
        let left = self.nodes[0].len();
        let mut parent: Vec<usize> = (0..left + self.nodes[1].len()).collect();
        let root = |parent: &mut [usize], mut node: usize| {
            while parent[node] != node {
                parent[node] = parent[parent[node]];
                node = parent[node];
            }
            node
        };
        for edge in &self.edges {
            let joined = root(&mut parent, edge.ends[0] as usize);
            parent[joined] = root(&mut parent, left + edge.ends[1] as usize);
        }
        let mut parts = vec![([number::Sum::default(); 2], true); parent.len()];
        for (node, &(mass, is_required)) in self.nodes.iter().flatten().enumerate() {
            let (masses, all_required) = &mut parts[root(&mut parent, node)];
            masses[usize::from(node >= left)].add(mass);
            *all_required &= is_required;
        }
        let closed = parts.iter().filter(|part| part.1).map(|([left, right], _)| left.value() / right.value());
        closed.into_iter().find(|gamma| !gamma.is_nan())
    }

    fn search_breakpoints(&mut self, limit: f64) -> Option<f64> {
        let breakpoints = self.breakpoints(false);
        let mut candidates = &breakpoints[..breakpoints.partition_point(|&gamma| number::at_most(gamma, limit))];
        while let Some(&gamma) = candidates.get(candidates.len() / 2) {
            candidates = match self.place(gamma)? {
                Ordering::Equal => return Some(gamma),
                Ordering::Less => &candidates[candidates.len() / 2 + 1..],
                Ordering::Greater => &candidates[..candidates.len() / 2],
            };
        }
        None
    }

    /// Where gamma lies relative to the valid interval. `None` if it fails both ways, so none is valid.
    fn place(&mut self, gamma: f64) -> Option<Ordering> {
        self.edges.iter_mut().for_each(|edge| edge.flow = 0.0);
        let saturated = [Side::Left, Side::Right].map(|side| {
            let mass =
                |of: Side, &(mass, is_required): &(f64, bool)| if of == side && !is_required { 0.0 } else { mass };
            let [left, right] = &self.nodes;
            self.network.set_masses(
                left.iter().map(|node| mass(Side::Left, node)),
                right.iter().map(|node| gamma * mass(Side::Right, node)),
            );
            self.trial.clear();
            self.trial.extend(self.edges.iter().map(|edge| Edge { flow: 0.0, ..*edge }));
            let is_saturated = self.network.saturate(side, &mut self.trial);
            self.edges.iter_mut().zip(&self.trial).for_each(|(edge, trial)| edge.flow += trial.flow);
            is_saturated
        });
        match saturated {
            [true, true] => Some(Ordering::Equal),
            [false, true] => Some(Ordering::Less),
            [true, false] => Some(Ordering::Greater),
            [false, false] => None,
        }
    }

    /// The values of gamma at which the minimum cut changes, ascending.
    ///
    /// A part whose left nodes are all saturated at the ratio of its two masses has that ratio as its one
    /// breakpoint. Otherwise the minimum cut there divides it. Nothing is subtracted, so tiny masses survive.
    fn breakpoints(&mut self, required_left_only: bool) -> Vec<f64> {
        let mut breakpoints = Vec::new();
        let counts = |edge: &&Edge| !required_left_only || self.nodes[0][edge.ends[0] as usize].1;
        let mut parts: Vec<Vec<Edge>> = vec![self.edges.iter().filter(counts).copied().collect()];
        while let Some(mut edges) = parts.pop() {
            if edges.is_empty() {
                continue;
            }
            let [left, right] = [0, 1].map(|side| {
                let mut masses = vec![0.0; self.nodes[side].len()];
                edges
                    .iter()
                    .map(|edge| edge.ends[side] as usize)
                    .for_each(|node| masses[node] = self.nodes[side][node].0);
                masses
            });
            let gamma = number::sum(left.iter().copied()) / number::sum(right.iter().copied());
            self.network.set_masses(left, right.iter().map(|mass| gamma * mass));
            edges.iter_mut().for_each(|edge| edge.flow = 0.0);
            if !self.network.saturate(Side::Left, &mut edges) {
                let [left, right] = self.network.cut(Side::Left, &edges);
                let inside = |edge: &Edge| (left[edge.ends[0] as usize], right[edge.ends[1] as usize]);
                let half =
                    |flag: bool| edges.iter().copied().filter(|edge| inside(edge) == (flag, flag)).collect::<Vec<_>>();
                if edges.iter().any(|edge| !inside(edge).0) {
                    parts.extend([half(true), half(false)]);
                    continue;
                }
            }
            breakpoints.push(gamma);
        }
        breakpoints.sort_by(f64::total_cmp);
        breakpoints.dedup_by(|a, b| number::equal(*a, *b));
        breakpoints
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Reads a network from its fixture: `left` and `right` lines of name, mass and role, then `edge` lines.
    fn network(text: &str) -> Parametric {
        let mut network = Parametric::default();
        let mut names: [Vec<&str>; 2] = Default::default();
        for line in text.lines().filter(|line| !line.starts_with('#')) {
            match line.split(' ').collect::<Vec<_>>()[..] {
                ["edge", from, to] => {
                    let find = |side: usize, name| names[side].iter().position(|&known| known == name).unwrap();
                    network.edges.push(Edge::new(find(0, from), find(1, to)));
                }
                [side, name, mass, role] => {
                    names[usize::from(side == "right")].push(name);
                    network.nodes[usize::from(side == "right")].push((mass.parse().unwrap(), role == "required"));
                }
                _ => panic!("{line}"),
            }
        }
        network
    }

    #[test]
    fn the_papers_network_with_one_valid_breakpoint() {
        let mut network = network(include_str!("../../fixtures/paper/one_valid_breakpoint.net"));
        assert_eq!(network.breakpoints(false), [6.0 / 7.0, 2.0]);
        assert_eq!(network.place(6.0 / 7.0), Some(Ordering::Less));
        assert_eq!(network.forced_gamma(), Some(2.0));
        assert_eq!(network.search_breakpoints(f64::INFINITY), Some(2.0));
        assert_eq!((network.find_valid(2.0), network.find_valid(1.9)), (Some(2.0), None));
    }

    #[test]
    fn the_papers_network_with_two_valid_breakpoints() {
        let mut network = network(include_str!("../../fixtures/paper/two_valid_breakpoints.net"));
        assert_eq!(network.breakpoints(false), [0.5, 1.0, 2.0]);
        let places = [0.4, 0.5, 0.75, 1.0, 2.0].map(|gamma| network.place(gamma).unwrap() as i8);
        assert_eq!(places, [-1, 0, 0, 0, 1]);
        assert_eq!(network.find_valid(0.6), Some(0.5));
    }

    #[test]
    fn a_valid_interval_between_two_breakpoints_is_found() {
        let mut network = network(include_str!("../../fixtures/paper/no_valid_breakpoint.net"));
        assert_eq!(network.breakpoints(false), [2.0 / 7.0, 6.0]);
        assert_eq!(network.search_breakpoints(f64::INFINITY), None);
        assert_eq!(network.find_valid(f64::INFINITY), Some(1.0));
    }
}
