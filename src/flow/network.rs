//! A preflow solver for small bipartite networks, sound for masses of any magnitude.
//!
//! Excess waits only on the side that is being saturated, and moves two edges at a time: a node takes over
//! part of another's flow to a shared neighbour. So the flow on an edge never exceeds the mass at either end,
//! and rounding stays relative to each node's own mass, be it 1 or 1e-20.

use crate::number::TOLERANCE;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Side {
    Left,
    Right,
}

impl Side {
    /// This side's index and the other's.
    fn indices(self) -> (usize, usize) {
        (self as usize, 1 - self as usize)
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Edge {
    /// The left node and the right node.
    pub ends: [u32; 2],
    pub flow: f64,
    /// For the caller: whether it will hear when this edge has to go.
    pub watched: bool,
}

impl Edge {
    pub fn new(left: usize, right: usize) -> Self {
        Self { ends: [left as u32, right as u32], flow: 0.0, watched: false }
    }

    fn end(&self, side: usize) -> usize {
        self.ends[side] as usize
    }
}

const UNLABELLED: u32 = u32::MAX;

/// The edges at each node of one side.
#[derive(Clone, Default)]
struct Incidence {
    starts: Vec<u32>,
    edges: Vec<u32>,
}

impl Incidence {
    fn build(&mut self, nodes: usize, edges: &[Edge], side: usize) {
        self.starts.clear();
        self.starts.resize(nodes + 2, 0);
        for edge in edges {
            self.starts[edge.end(side) + 2] += 1;
        }
        for node in 2..nodes + 2 {
            self.starts[node] += self.starts[node - 1];
        }
        self.edges.resize(edges.len(), 0);
        for (index, edge) in (0..).zip(edges) {
            let cursor = &mut self.starts[edge.end(side) + 1];
            self.edges[*cursor as usize] = index;
            *cursor += 1;
        }
    }

    fn at(&self, node: usize) -> impl Iterator<Item = usize> {
        self.edges[self.starts[node] as usize..self.starts[node + 1] as usize].iter().map(|&edge| edge as usize)
    }
}

/// The masses of one network, and room to work in. Reusing it for the next network allocates nothing.
#[derive(Clone, Default)]
pub struct Network {
    mass: [Vec<f64>; 2],
    load: [Vec<f64>; 2],
    incidence: [Incidence; 2],
    /// Each node's distance from a node with room, in take-overs.
    label: [Vec<u32>; 2],
    /// The labelled nodes of the side being saturated, nearest first.
    order: Vec<u32>,
}

impl Network {
    pub fn set_masses(&mut self, left: impl IntoIterator<Item = f64>, right: impl IntoIterator<Item = f64>) {
        self.mass[0].clear();
        self.mass[0].extend(left);
        self.mass[1].clear();
        self.mass[1].extend(right);
    }

    /// Whether the flow in `edges` can be completed to a weight function: one that carries every left
    /// node's mass and, if `both`, every right node's too. If so, it is. Earlier edges are preferred.
    ///
    /// With equal totals, saturating one side would saturate the other. But the tolerance at a node of
    /// mass 1 would hide a node of mass 1e-20, so both are checked.
    pub fn balance(&mut self, edges: &mut [Edge], both: bool) -> bool {
        self.saturate(Side::Left, edges) && (!both || self.saturate(Side::Right, edges))
    }

    /// Completes the flow to a maximum one, and says whether every node of `side` carries its mass.
    /// No node of the other side loses flow.
    pub fn saturate(&mut self, side: Side, edges: &mut [Edge]) -> bool {
        let (near, far) = side.indices();
        for side in [near, far] {
            self.load[side].clear();
            self.load[side].resize(self.mass[side].len(), 0.0);
            for edge in &*edges {
                self.load[side][edge.end(side)] += edge.flow;
            }
        }
        if self.route(side, edges, 1.0) {
            return true;
        }
        // What is left may be rounding. Slack comes only now, so that it never puts flow on an edge that
        // an exact solution leaves empty. The right side comes second, and must outbid the left's slack.
        let slack = if side == Side::Left { 2.0 } else { 4.0 } * TOLERANCE;
        let left_over: f64 = (0..self.mass[near].len()).map(|node| self.excess(near, node)).sum();
        left_over <= 2.0 * slack * self.mass[far].iter().sum::<f64>() && self.route(side, edges, 1.0 + slack)
    }

    /// What a node may still take, or 0 if that is within the tolerance.
    #[inline]
    fn room(&self, side: usize, node: usize, stretch: f64) -> f64 {
        let room = self.mass[side][node] * stretch - self.load[side][node];
        if room > TOLERANCE * self.mass[side][node] { room } else { 0.0 }
    }

    #[inline]
    fn excess(&self, side: usize, node: usize) -> f64 {
        self.room(side, node, 1.0)
    }

    #[inline]
    fn push(&mut self, edge: &mut Edge, amount: f64) {
        edge.flow += amount;
        self.load[0][edge.end(0)] += amount;
        self.load[1][edge.end(1)] += amount;
    }

    /// Moves excess towards room, the highest label first, until none can move.
    fn route(&mut self, side: Side, edges: &mut [Edge], stretch: f64) -> bool {
        let (near, far) = side.indices();
        let mut is_indexed = false;
        loop {
            for edge in &mut *edges {
                let amount = self.excess(near, edge.end(near)).min(self.room(far, edge.end(far), stretch));
                self.push(edge, amount);
            }
            if (0..self.mass[near].len()).all(|node| self.excess(near, node) == 0.0) {
                return true;
            }
            if !std::mem::replace(&mut is_indexed, true) {
                for side in 0..2 {
                    self.incidence[side].build(self.mass[side].len(), edges, side);
                }
            }
            self.relabel(side, edges, stretch);
            if self.order.iter().all(|&node| self.excess(near, node as usize) == 0.0) {
                return false;
            }
            let incidence = std::mem::take(&mut self.incidence);
            for position in (0..self.order.len()).rev() {
                self.discharge(side, self.order[position] as usize, edges, &incidence);
            }
            self.incidence = incidence;
        }
    }

    /// Passes a node's excess to nodes with lower labels, by taking over their flow.
    fn discharge(&mut self, side: Side, node: usize, edges: &mut [Edge], incidence: &[Incidence; 2]) {
        let (near, far) = side.indices();
        for own in incidence[near].at(node) {
            if self.excess(near, node) == 0.0 {
                return;
            }
            for other in incidence[far].at(edges[own].end(far)) {
                if self.label[near][edges[other].end(near)] < self.label[near][node] {
                    let amount = self.excess(near, node).min(edges[other].flow);
                    self.push(&mut edges[other], -amount);
                    self.push(&mut edges[own], amount);
                }
            }
        }
    }

    /// Exact distance labels, by a search backwards from the nodes with room. They are not kept between
    /// calls: withdrawing a deleted edge's flow makes room, which can bring any node closer.
    fn relabel(&mut self, side: Side, edges: &[Edge], stretch: f64) {
        let (near, far) = side.indices();
        self.clear_labels();
        for node in 0..self.mass[far].len() {
            if self.room(far, node, stretch) > 0.0 {
                self.label_neighbours(side, node, 0, edges);
            }
        }
        let mut next = 0;
        while let Some(node) = self.order.get(next).map(|&node| node as usize) {
            next += 1;
            for position in self.incidence[near].starts[node]..self.incidence[near].starts[node + 1] {
                let edge = edges[self.incidence[near].edges[position as usize] as usize];
                if edge.flow > 0.0 && self.label[far][edge.end(far)] == UNLABELLED {
                    self.label_neighbours(side, edge.end(far), self.label[near][node] + 1, edges);
                }
            }
        }
    }

    fn clear_labels(&mut self) {
        self.order.clear();
        for (labels, masses) in self.label.iter_mut().zip(&self.mass) {
            labels.clear();
            labels.resize(masses.len(), UNLABELLED);
        }
    }

    fn label_neighbours(&mut self, side: Side, far_node: usize, label: u32, edges: &[Edge]) {
        let (near, far) = side.indices();
        self.label[far][far_node] = label;
        for node in self.incidence[far].at(far_node).map(|edge| edges[edge].end(near)) {
            if self.label[near][node] == UNLABELLED {
                self.label[near][node] = label;
                self.order.push(node as u32);
            }
        }
    }

    /// After `saturate` has failed: the minimum cut, as a flag for each left and each right node. The
    /// flagged nodes of `side` have more mass than all their neighbours, which are flagged too.
    pub fn cut(&self, side: Side, edges: &[Edge]) -> [Vec<bool>; 2] {
        let (near, far) = side.indices();
        let mut inside = [0, 1].map(|side| vec![false; self.mass[side].len()]);
        let mut stack: Vec<usize> = (0..self.mass[near].len()).filter(|&node| self.excess(near, node) > 0.0).collect();
        while let Some(node) = stack.pop() {
            if std::mem::replace(&mut inside[near][node], true) {
                continue;
            }
            for neighbour in self.incidence[near].at(node).map(|edge| edges[edge].end(far)) {
                if !std::mem::replace(&mut inside[far][neighbour], true) {
                    let senders = self.incidence[far].at(neighbour).filter(|&edge| edges[edge].flow > 0.0);
                    stack.extend(senders.map(|edge| edges[edge].end(near)));
                }
            }
        }
        inside
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn balances(left: &[f64], right: &[f64], edges: &mut [Edge]) -> bool {
        let mut network = Network::default();
        network.set_masses(left.iter().copied(), right.iter().copied());
        network.balance(edges, true)
    }

    #[test]
    fn the_papers_ctmc_reroutes_its_flow_when_an_edge_falls() {
        let mut edges = vec![Edge::new(0, 0), Edge::new(1, 1), Edge::new(0, 1), Edge::new(1, 0)];
        assert!(balances(&[0.5, 0.5], &[0.5, 0.5], &mut edges));
        assert_eq!(edges.iter().map(|edge| edge.flow).collect::<Vec<_>>(), [0.5, 0.5, 0.0, 0.0]);
        edges.remove(1);
        assert!(balances(&[0.5, 0.5], &[0.5, 0.5], &mut edges));
        assert_eq!(edges.iter().map(|edge| edge.flow).collect::<Vec<_>>(), [0.0, 0.5, 0.5]);
    }

    #[test]
    fn a_tiny_mass_is_neither_lost_nor_in_the_way() {
        let (same, upward) = ([Edge::new(0, 0), Edge::new(1, 1)], Edge::new(0, 1));
        assert!(!balances(&[1.0], &[1.0, 1e-20], &mut same[..1].to_vec()));
        assert!(!balances(&[1.0, 1e-20], &[1.0, 2e-20], &mut same.to_vec()));
        assert!(balances(&[1.0, 1e-20], &[1.0, 2e-20], &mut [upward, same[0], same[1]]));
        assert!(!balances(&[1.0, 2e-20], &[1.0, 1e-20], &mut [upward, same[0], same[1]]));
    }

    /// Hall's condition, on whole numbers.
    fn hall(left: &[u32], right: &[u32], edges: &[Edge]) -> bool {
        (0..1u32 << left.len()).all(|set| {
            let is_neighbour =
                |node: &usize| edges.iter().any(|edge| edge.end(1) == *node && set >> edge.end(0) & 1 == 1);
            let supply: u32 = (0..left.len()).filter(|node| set >> node & 1 == 1).map(|node| left[node]).sum();
            supply <= (0..right.len()).filter(is_neighbour).map(|node| right[node]).sum()
        })
    }

    #[test]
    fn repaired_flows_agree_with_halls_condition() {
        let mut random = fastrand::Rng::with_seed(3);
        let mut network = Network::default();
        for _ in 0..2000 {
            let mut masses = || {
                let mut masses = vec![1; random.usize(1..7)];
                for _ in masses.len()..21 {
                    *random.choice(&mut masses).unwrap() += 1;
                }
                masses
            };
            let (left, right) = (masses(), masses());
            let mut edges: Vec<Edge> =
                (0..left.len() * right.len()).map(|at| Edge::new(at / right.len(), at % right.len())).collect();
            random.shuffle(&mut edges);
            let scale = |masses: &[u32]| masses.iter().map(|&mass| f64::from(mass) / 21.0).collect::<Vec<_>>();
            network.set_masses(scale(&left), scale(&right));
            while hall(&left, &right, &edges) {
                assert!(network.balance(&mut edges, true));
                edges.swap_remove(random.usize(..edges.len()));
            }
            assert!(!network.balance(&mut edges, true));
            let [from, to] = network.cut(Side::Left, &edges);
            let weigh = |masses: &[u32], flags: &[bool]| {
                masses.iter().zip(flags).map(|(mass, &flag)| mass * u32::from(flag)).sum::<u32>()
            };
            assert!(weigh(&left, &from) > weigh(&right, &to));
        }
    }
}
