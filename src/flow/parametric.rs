//! The parametric network of weak simulation, whose right masses are scaled by a factor gamma.
//!
//! Some nodes are required to carry their whole mass; the others may carry any part. A gamma is valid
//! if one flow does that. By the theorem of Mendelsohn and Dulmage, it is enough that one flow saturates
//! the required left nodes and another the required right nodes. The first bounds gamma from below and
//! the second from above, so the valid values form an interval.

use std::cmp::Ordering;

use super::{Edge, Network, Side};
use crate::number;

#[derive(Debug, Clone, Copy)]
pub struct Node {
    pub mass: f64,
    pub is_required: bool,
}

/// An edge with its part in both flows.
#[derive(Debug, Clone, Copy)]
pub struct Link {
    /// The left node and the right node.
    pub ends: [u32; 2],
    flows: [f64; 2],
}

impl Link {
    pub fn new(left: usize, right: usize) -> Self {
        Self { ends: [left as u32, right as u32], flows: [0.0; 2] }
    }

    /// Whether the valid gamma that was last found needs it.
    pub fn is_used(&self) -> bool {
        self.flows[0] > 0.0 || self.flows[1] > 0.0
    }

    fn edge(&self, flow: f64) -> Edge {
        Edge { ends: self.ends, flow, watched: false }
    }
}

/// A ratio of plain sums that is above this is not 1 by rounding, or within the tolerance.
const CLEARLY: f64 = 1.0 + 1e-6;

/// What a node is linked to.
#[derive(Clone, Copy, Default)]
struct Reach {
    mass: f64,
    /// Whether any of that is required.
    is_needed: bool,
}

/// The nodes that links connect.
#[derive(Clone, Copy)]
struct Part {
    /// Another node of the same part, or itself for the one that has the totals.
    parent: usize,
    masses: [number::Sum; 2],
    all_required: bool,
}

#[derive(Clone, Default)]
pub struct Parametric {
    /// The left and the right ones.
    pub nodes: [Vec<Node>; 2],
    pub links: Vec<Link>,
    network: Network,
    trial: Vec<Edge>,
    parts: Vec<Part>,
    reach: [Vec<Reach>; 2],
}

impl Parametric {
    /// A valid gamma that is at most `limit`. Some left node must be required.
    pub fn find_valid(&mut self, limit: f64) -> Option<f64> {
        let [least, most] = self.bounds();
        if least > most.min(limit) * CLEARLY || least.is_infinite() {
            return None;
        }
        if number::at_most(least, limit) && self.place(least)?.is_eq() {
            return Some(least);
        }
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

    /// What Hall's condition says of gamma for each required node alone, and for all of a side together. With two nodes
    /// a side, these are the ends of the valid interval. An end is infinite or 0 if a required node has no link.
    fn bounds(&mut self) -> [f64; 2] {
        let Self { nodes, links, reach, .. } = self;
        for (reach, nodes) in reach.iter_mut().zip(&*nodes) {
            reach.clear();
            reach.resize(nodes.len(), Reach::default());
        }
        for link in &*links {
            for (near, far) in [(0, 1), (1, 0)] {
                let other = nodes[far][link.ends[far] as usize];
                let reach = &mut reach[near][link.ends[near] as usize];
                reach.mass += other.mass;
                reach.is_needed |= other.is_required;
            }
        }
        let demand = |near: usize, far: usize| {
            let mut greatest = 0.0f64;
            let mut total = 0.0;
            for (node, reach) in nodes[near].iter().zip(&reach[near]).filter(|(node, _)| node.is_required) {
                greatest = greatest.max(node.mass / reach.mass);
                total += node.mass;
            }
            let needed = nodes[far].iter().zip(&reach[far]).filter(|(_, reach)| reach.is_needed);
            if total > 0.0 { greatest.max(total / needed.fold(0.0, |sum, (node, _)| sum + node.mass)) } else { 0.0 }
        };
        [demand(0, 1), 1.0 / demand(1, 0)]
    }

    /// The paper's improvement: a connected part with required nodes only must balance by itself, which
    /// leaves one candidate. That is 0 or infinite if the part lacks a side.
    fn forced_gamma(&mut self) -> Option<f64> {
        let Self { nodes, links, parts, .. } = self;
        let left = nodes[0].len();
        parts.clear();
        parts.extend((0..left + nodes[1].len()).map(|parent| Part {
            parent,
            masses: Default::default(),
            all_required: true,
        }));
        let root = |parts: &mut [Part], mut node: usize| {
            while parts[node].parent != node {
                parts[node].parent = parts[parts[node].parent].parent;
                node = parts[node].parent;
            }
            node
        };
        for link in &*links {
            let joined = root(parts, link.ends[0] as usize);
            parts[joined].parent = root(parts, left + link.ends[1] as usize);
        }
        for (index, node) in nodes.iter().flatten().enumerate() {
            let root = root(parts, index);
            parts[root].masses[usize::from(index >= left)].add(node.mass);
            parts[root].all_required &= node.is_required;
        }
        let closed = parts.iter().filter(|part| part.all_required);
        closed.map(|part| part.masses[0].value() / part.masses[1].value()).find(|gamma| !gamma.is_nan())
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

    /// Whether the gamma that was last found is still valid, now that links have gone or more nodes are required.
    /// Only the flow that is missing is routed.
    pub fn repair(&mut self, gamma: f64) -> bool {
        self.saturate(Side::Left, gamma) && self.saturate(Side::Right, gamma)
    }

    /// Completes the flow for the required nodes of one side.
    fn saturate(&mut self, side: Side, gamma: f64) -> bool {
        let mass = |of: Side, node: &Node| if of == side && !node.is_required { 0.0 } else { node.mass };
        let [left, right] = &self.nodes;
        self.network.set_masses(
            left.iter().map(|node| mass(Side::Left, node)),
            right.iter().map(|node| gamma * mass(Side::Right, node)),
        );
        self.trial.clear();
        self.trial.extend(self.links.iter().map(|link| link.edge(link.flows[side as usize])));
        let is_saturated = self.network.saturate(side, &mut self.trial);
        for (link, edge) in self.links.iter_mut().zip(&self.trial) {
            link.flows[side as usize] = edge.flow;
        }
        is_saturated
    }

    /// Where gamma lies relative to the valid interval. `None` if it fails both ways, so none is valid.
    fn place(&mut self, gamma: f64) -> Option<Ordering> {
        for link in &mut self.links {
            link.flows = [0.0; 2];
        }
        let saturated = [Side::Left, Side::Right].map(|side| self.saturate(side, gamma));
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
        let counts = |link: &&Link| !required_left_only || self.nodes[0][link.ends[0] as usize].is_required;
        let mut parts: Vec<Vec<Edge>> = vec![self.links.iter().filter(counts).map(|link| link.edge(0.0)).collect()];
        while let Some(mut edges) = parts.pop() {
            if edges.is_empty() {
                continue;
            }
            let [left, right] = [0, 1].map(|side| {
                let mut masses = vec![0.0; self.nodes[side].len()];
                for node in edges.iter().map(|edge| edge.ends[side] as usize) {
                    masses[node] = self.nodes[side][node].mass;
                }
                masses
            });
            let gamma = number::sum(left.iter().copied()) / number::sum(right.iter().copied());
            self.network.set_masses(left, right.iter().map(|mass| gamma * mass));
            for edge in &mut edges {
                edge.flow = 0.0;
            }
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
                    network.links.push(Link::new(find(0, from), find(1, to)));
                }
                [side, name, mass, role] => {
                    names[usize::from(side == "right")].push(name);
                    network.nodes[usize::from(side == "right")]
                        .push(Node { mass: mass.parse().unwrap(), is_required: role == "required" });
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

    /// Whether some gamma meets Hall's condition on both sides. Masses are whole numbers.
    fn has_valid_gamma(network: &Parametric) -> bool {
        let ratios = |near: usize| {
            let [own, other] = [near, 1 - near].map(|side| &network.nodes[side]);
            let is_required = |set: &u32| (0..own.len()).all(|node| set >> node & 1 == 0 || own[node].is_required);
            let mass = |nodes: &[Node], set: u32| -> f64 {
                (0..nodes.len()).filter(|node| set >> node & 1 == 1).map(|node| nodes[node].mass).sum()
            };
            let linked = |set: u32| {
                let links = network.links.iter().filter(|link| set >> link.ends[near] & 1 == 1);
                links.fold(0, |linked, link| linked | 1 << link.ends[1 - near])
            };
            let sets = (1..1 << own.len()).filter(is_required);
            sets.map(|set| [mass(own, set), mass(other, linked(set))]).collect::<Vec<_>>()
        };
        let right = ratios(1);
        ratios(0).iter().all(|low| low[1] > 0.0 && right.iter().all(|high| low[0] * high[0] <= low[1] * high[1]))
    }

    #[test]
    fn searching_and_repairing_agree_with_halls_condition_as_links_go() {
        let mut random = fastrand::Rng::with_seed(6);
        let mut repairs = 0;
        for _ in 0..2000 {
            let mut network = Parametric::default();
            for nodes in &mut network.nodes {
                for _ in 0..random.usize(1..6) {
                    nodes.push(Node { mass: random.u8(1..9).into(), is_required: random.bool() });
                }
            }
            network.nodes[0][0].is_required = true;
            let [left, right] = network.nodes.each_ref().map(Vec::len);
            network.links.extend((0..left * right).map(|at| Link::new(at / right, at % right)));
            let mut gamma = network.find_valid(f64::INFINITY);
            while let Some(last) = gamma {
                assert!(has_valid_gamma(&network));
                network.links.swap_remove(random.usize(..network.links.len()));
                network.nodes[1][random.usize(..right)].is_required |= random.u8(..4) == 0;
                if network.repair(last) {
                    repairs += 1;
                } else {
                    gamma = network.find_valid(f64::INFINITY);
                }
            }
            assert!(!has_valid_gamma(&network));
        }
        assert!(repairs > 1000, "{repairs}");
    }

    #[test]
    fn a_valid_interval_between_two_breakpoints_is_found() {
        let mut network = network(include_str!("../../fixtures/paper/no_valid_breakpoint.net"));
        assert_eq!(network.breakpoints(false), [2.0 / 7.0, 6.0]);
        assert_eq!(network.search_breakpoints(f64::INFINITY), None);
        assert_eq!(network.find_valid(f64::INFINITY), Some(1.0));
    }
}
