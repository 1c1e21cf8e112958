//! Moves probability forwards through a chain, and takes in states only as it comes to them.
//!
//! Mass that would go to any other state *leaks*. When a step would leak more than it may, the states that would get
//! most are taken in first. The rows live in `Lanes`. New ones are handled one by one, until that has cost as much as
//! laying all out again.

use multiversion::multiversion;
use rayon::prelude::*;

use super::NEGLIGIBLE;
use crate::model::State;
use crate::number;
use crate::progress::Progress;
use crate::solve::bounds::Bounds;
use crate::solve::lanes::{BLOCK, Lanes, dot};

const ABSENT: u32 = u32::MAX;
/// States are taken in until the leak is this many times smaller than it may be, so that it stays small for a while.
const HEADROOM: f64 = 8.0;
/// Laying out an edge costs as much as handling it by itself this many times.
const LAYOUT_COST: u64 = 12;
/// The steps between two looks at whether the distribution has become steady.
pub(super) const STEADY_PERIOD: u64 = 64;

/// What a state does besides stepping to others. Its sums are compensated.
#[derive(Clone, Copy, Default)]
pub struct Outlet {
    /// The sum of its weights, but for steps that stay put. It may exceed that of its steps.
    pub leaving: f64,
    /// What it earns in a unit of time.
    pub gain: f64,
    /// What it is worth at the end.
    pub worth: f64,
}

/// A chain whose states may have to be built first.
pub trait Space {
    /// Is called for states before their rows are asked for. False ends the flow.
    fn prepare(&mut self, _states: &[State]) -> bool {
        true
    }

    /// Lists the steps to other states.
    fn row(&self, state: State, steps: &mut Vec<(State, f64)>) -> Outlet;
}

#[derive(Clone, Copy)]
struct Edge {
    source: u32,
    /// A place, or on the boundary a state.
    target: u32,
    weight: f64,
}

/// The products of the mass with the gains, worths and leaks.
#[derive(Clone, Copy, Default)]
pub(super) struct Sums {
    pub gain: f64,
    pub worth: f64,
    pub leak: f64,
}

/// The states that have been taken in go by their places.
pub struct Flow<S> {
    pub space: S,
    pub kept: Vec<State>,
    /// The flow ends when its steps have looked at this many states and edges.
    pub work_left: u64,
    /// Whether it ended for that, or because its space refused.
    pub is_cut_short: bool,
    places: Vec<u32>,
    leaving: Vec<f64>,
    gains: Vec<f64>,
    worths: Vec<f64>,
    leaks: Vec<f64>,
    has_gains: bool,
    has_worths: bool,
    pub(super) fastest: f64,
    pub(super) lanes: Lanes,
    laid_out: u64,
    /// The edges that are not in the lanes, how many of them enter each place, and how often one has been followed.
    young: Vec<Edge>,
    young_degrees: Vec<u32>,
    pub(super) most_young: u32,
    young_work: u64,
    boundary: Vec<Edge>,
    /// By state, and 0 between uses.
    inflows: Vec<f64>,
    pub(super) mass: Vec<f64>,
    pub(super) next: Vec<f64>,
}

impl<S: Space> Flow<S> {
    pub fn new(space: S) -> Self {
        Self {
            space,
            kept: Vec::new(),
            work_left: u64::MAX,
            is_cut_short: false,
            places: Vec::new(),
            leaving: Vec::new(),
            gains: Vec::new(),
            worths: Vec::new(),
            leaks: Vec::new(),
            has_gains: false,
            has_worths: false,
            fastest: 0.0,
            lanes: Lanes::default(),
            laid_out: 0,
            young: Vec::new(),
            young_degrees: Vec::new(),
            most_young: 0,
            young_work: 0,
            boundary: Vec::new(),
            inflows: Vec::new(),
            mass: Vec::new(),
            next: Vec::new(),
        }
    }

    pub(super) fn edge_count(&self) -> u64 {
        self.laid_out + self.young.len() as u64
    }

    /// Whether there are no more states to take in, and nothing to add up.
    pub(super) fn is_done(&self) -> bool {
        self.boundary.is_empty() && !self.has_gains && !self.has_worths
    }

    /// Takes in the states that a discrete chain is likely to come to, so that about `leak` of each root's mass does
    /// not stay among them.
    pub fn run_steps(&mut self, roots: &[State], steps: u64, leak: f64, progress: &dyn Progress) {
        self.start(roots);
        for step in 0..steps {
            let is_spent = step % STEADY_PERIOD == 0 && self.mass.iter().sum::<f64>() <= leak;
            if is_spent || self.is_done() || self.is_cut_short || progress.should_stop() {
                break;
            }
            self.step(1.0, leak / steps as f64);
            std::mem::swap(&mut self.mass, &mut self.next);
        }
    }

    pub(super) fn start(&mut self, roots: &[State]) {
        let is_new = |root: &&State| self.places.get(root.index()).is_none_or(|&place| place == ABSENT);
        let new: Vec<State> = roots.iter().filter(is_new).copied().collect();
        self.take_in(&new);
        self.mass.fill(0.0);
        for &root in roots.iter().filter(|_| !self.is_cut_short) {
            self.mass[self.places[root] as usize] = 1.0;
        }
    }

    /// Factors, this share apart, between which the last step changed nearly every mass. Also the mass by which it went
    /// beyond them. Each later step keeps to those factors too, but for as much again.
    pub(super) fn steadiness(&self, width: f64) -> (Bounds, f64) {
        let ratio = number::sum(self.next.iter().copied()) / number::sum(self.mass.iter().copied());
        let ratios = Bounds { lower: ratio * (1.0 - width / 2.0), upper: ratio * (1.0 + width / 2.0) };
        let beyond = |(old, new): (&f64, &f64)| (new - ratios.upper * old).max(ratios.lower * old - new).max(0.0);
        (ratios, self.mass.iter().zip(&self.next).map(beyond).sum())
    }

    /// Makes `next`. The weights are multiplied by `scale`, and at most `allowed` may leak.
    pub(super) fn step(&mut self, scale: f64, allowed: f64) -> Sums {
        if self.young_work > LAYOUT_COST * (self.edge_count() + self.kept.len() as u64) {
            self.lay_out();
        }
        let mut sums = self.multiply(scale);
        if sums.leak * scale > allowed {
            self.grow(allowed / scale / HEADROOM);
            sums.leak = self.boundary.iter().map(|edge| edge.weight * self.mass[edge.source as usize]).sum();
        }
        for edge in &self.young {
            self.next[edge.target as usize] += edge.weight * self.mass[edge.source as usize] * scale;
        }
        self.young_work += self.young.len() as u64;
        let work = self.laid_out + 3 * self.young.len() as u64 + 2 * self.kept.len() as u64;
        self.work_left = self.work_left.saturating_sub(work);
        self.is_cut_short |= self.work_left == 0;
        sums
    }

    fn multiply(&mut self, scale: f64) -> Sums {
        let mut next = std::mem::take(&mut self.next);
        let Self { lanes, mass, leaving, gains, worths, leaks, has_gains, has_worths, .. } = &*self;
        let has_leaks = !self.boundary.is_empty();
        let work = |(index, out): (usize, &mut [f64])| {
            let rows = index * BLOCK..index * BLOCK + out.len();
            let block = lanes.blocks.get(index);
            out[block.map_or(0, |block| block.len())..].fill(0.0);
            if let Some(block) = block {
                block.multiply(mass, out);
            }
            let own = &mass[rows.clone()];
            uniform_step(out, own, &leaving[rows.clone()], scale);
            let times = |is_used: bool, all: &[f64]| if is_used { dot(own, &all[rows.clone()]) } else { 0.0 };
            Sums { gain: times(*has_gains, gains), worth: times(*has_worths, worths), leak: times(has_leaks, leaks) }
        };
        let add = |all: Sums, part: Sums| Sums {
            gain: all.gain + part.gain,
            worth: all.worth + part.worth,
            leak: all.leak + part.leak,
        };
        let sums = if lanes.is_large() {
            let parts: Vec<Sums> = next.par_chunks_mut(BLOCK).enumerate().map(work).collect();
            parts.into_iter().fold(Sums::default(), add)
        } else {
            next.chunks_mut(BLOCK).enumerate().map(work).fold(Sums::default(), add)
        };
        self.next = next;
        sums
    }

    /// Takes in the states beyond the boundary that get most, until the others get at most `allowed` together.
    fn grow(&mut self, allowed: f64) {
        let mut reached = Vec::new();
        self.inflows.resize(self.places.len(), 0.0);
        for edge in &self.boundary {
            let inflow = edge.weight * self.mass[edge.source as usize];
            let known = &mut self.inflows[edge.target as usize];
            if *known == 0.0 && inflow > 0.0 {
                reached.push(State(edge.target));
            }
            *known += inflow;
        }
        self.work_left = self.work_left.saturating_sub(8 * self.boundary.len() as u64);
        let magnitude = |inflow: f64| (inflow.to_bits() >> 52) as usize;
        let mut by_magnitude = [0.0; 2048];
        for &state in &reached {
            by_magnitude[magnitude(self.inflows[state])] += self.inflows[state];
        }
        let mut leak = 0.0;
        let is_too_much = |inflow: &f64| {
            leak += inflow;
            leak > allowed
        };
        let least = by_magnitude.iter().position(is_too_much).unwrap_or(usize::MAX);
        reached.retain(|&state| magnitude(std::mem::take(&mut self.inflows[state])) >= least);
        reached.sort_unstable();
        self.take_in(&reached);
    }

    fn take_in(&mut self, states: &[State]) {
        if !self.space.prepare(states) {
            self.is_cut_short = true;
            return;
        }
        let mut steps = Vec::new();
        for &state in states {
            let source = self.kept.len() as u32;
            steps.clear();
            let outlet = self.space.row(state, &mut steps);
            let highest = steps.iter().fold(state, |highest, step| step.0.max(highest));
            self.places.resize(self.places.len().max(highest.index() + 1), ABSENT);
            self.places[state] = source;
            self.kept.push(state);
            self.leaving.push(outlet.leaving);
            self.gains.push(outlet.gain);
            self.worths.push(outlet.worth);
            self.has_gains |= outlet.gain > 0.0;
            self.has_worths |= outlet.worth > 0.0;
            self.fastest = self.fastest.max(outlet.leaving);
            self.boundary.extend(steps.iter().map(|&(target, weight)| Edge { source, target: target.0, weight }));
        }
        for by_place in [&mut self.mass, &mut self.next, &mut self.leaks] {
            by_place.resize(self.kept.len(), 0.0);
        }
        self.young_degrees.resize(self.kept.len(), 0);
        for edge in &self.boundary {
            self.leaks[edge.source as usize] = 0.0;
        }
        self.boundary.retain(|edge| {
            let target = self.places[edge.target as usize];
            if target == ABSENT {
                self.leaks[edge.source as usize] += edge.weight;
            } else {
                self.young.push(Edge { target, ..*edge });
                self.young_degrees[target as usize] += 1;
                self.most_young = self.most_young.max(self.young_degrees[target as usize]);
            }
            target == ABSENT
        });
    }

    /// Puts all edges between the kept states into the lanes, by their targets.
    fn lay_out(&mut self) {
        self.lanes = Lanes::default();
        self.young = Vec::new();
        self.young_degrees.fill(0);
        self.most_young = 0;
        self.young_work = 0;
        let mut steps = Vec::new();
        let mut each_edge = |visit: &mut dyn FnMut(u32, usize, f64)| {
            for (source, &state) in (0..).zip(&self.kept) {
                steps.clear();
                self.space.row(state, &mut steps);
                for &(target, weight) in steps.iter().filter(|step| self.places[step.0] != ABSENT) {
                    visit(source, self.places[target] as usize, weight);
                }
            }
        };
        let mut starts = vec![0u32; self.kept.len() + 2];
        each_edge(&mut |_, target, _| starts[target + 2] += 1);
        for place in 2..starts.len() {
            starts[place] += starts[place - 1];
        }
        self.laid_out = starts[starts.len() - 1].into();
        let mut sources = vec![0; self.laid_out as usize];
        let mut weights = vec![0.0; self.laid_out as usize];
        each_edge(&mut |source, target, weight| {
            let next = &mut starts[target + 1];
            sources[*next as usize] = source;
            weights[*next as usize] = weight;
            *next += 1;
        });
        self.lanes = Lanes::new(self.kept.len(), |place, out| {
            for index in starts[place] as usize..starts[place + 1] as usize {
                out.push(sources[index], weights[index]);
            }
        });
    }
}

/// Turns sums of rates times values into one step of the uniformised chain.
#[multiversion(targets("x86_64+avx2"))]
pub fn uniform_step(sums: &mut [f64], own: &[f64], leaving: &[f64], scale: f64) {
    for ((sum, own), leaving) in sums.iter_mut().zip(own).zip(leaving) {
        let new = *sum * scale + (1.0 - leaving * scale) * own;
        *sum = if new < NEGLIGIBLE { 0.0 } else { new };
    }
}
