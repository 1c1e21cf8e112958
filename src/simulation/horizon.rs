//! Best and worst expected scores over a number of steps, eight at a time.
//!
//! Each step scores a pseudo-random amount for the state's observation, and scales what follows by a
//! factor for the choice's tag. Whatever the scores, a simulating state can do at least as well at best,
//! and, if nothing is ever missing, at least as badly at worst. Worst scores are stored negated, so that
//! every lane takes a maximum.

use multiversion::multiversion;
use rayon::prelude::*;

use super::automaton::Automaton;
use super::condition::Pair;
use crate::model::State;
use crate::number::SPREAD;

pub const LANES: usize = 8;

const FIRST_DEPTH: u64 = 8;
const CHUNK: usize = 2048;

#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Lanes([f64; LANES]);

/// A number in `[0, 1)` that looks random.
pub fn scatter(seed: u64) -> f64 {
    let mix = |word: u64| (word ^ word >> 31).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    (mix(mix(mix(seed + 1))) >> 11) as f64 / (1u64 << 53) as f64
}

/// A score less the most that the number policy, or underflow, could have added in this many steps.
#[inline]
pub fn lowered(score: f64, depth: u64) -> f64 {
    score - (score.abs() * (SPREAD * depth as f64) + 1e-280)
}

pub struct Horizon<'a> {
    automaton: &'a Automaton<'a>,
    /// Empty at depth 0.
    scores: Vec<Lanes>,
    depth: u64,
    /// The engine's steps after which the depth is doubled.
    due: u64,
}

impl<'a> Horizon<'a> {
    pub fn new(automaton: &'a Automaton<'a>) -> Self {
        let mut horizon = Self { automaton, scores: Vec::new(), depth: 0, due: 0 };
        horizon.schedule();
        horizon
    }

    fn next_depth(&self) -> u64 {
        FIRST_DEPTH.max(2 * self.depth)
    }

    /// A sweep over one transition takes about as long as one of the engine's steps.
    fn schedule(&mut self) {
        let sparse = self.automaton.system.sparse;
        let is_deep_enough = self.depth > 2 * sparse.state_count() as u64;
        self.due = if is_deep_enough {
            u64::MAX
        } else {
            self.next_depth() * sparse.transitions.len() as u64 * env("DUE", 100) / 100
        };
    }

    pub fn depth(&self) -> u64 {
        self.depth
    }

    pub fn values(&self, state: State) -> [f64; LANES] {
        self.scores.get(state.index()).copied().unwrap_or_default().0
    }

    #[inline]
    pub fn refutes(&self, pair: Pair) -> bool {
        let (Some(lower), Some(upper)) = (self.scores.get(pair.lower.index()), self.scores.get(pair.upper.index()))
        else {
            return false;
        };
        (0..LANES).fold(false, |falls, lane| falls | (lowered(lower.0[lane], self.depth) > upper.0[lane]))
    }

    #[inline]
    pub fn deepen_if_due(&mut self, steps: u64) -> bool {
        let is_due = steps >= self.due;
        if is_due {
            self.deepen();
        }
        is_due
    }

    #[cold]
    fn deepen(&mut self) {
        let states = self.automaton.system.sparse.state_count();
        let mut rules = Rules::new(self.automaton);
        let mut next = vec![Lanes::default(); states];
        self.scores.resize(states, Lanes::default());
        for step in self.depth..self.next_depth() {
            rules.draw_scores(step);
            let chunks = next.par_chunks_mut(CHUNK).enumerate();
            chunks.for_each(|(index, chunk)| sweep(self.automaton, &rules, &self.scores, index * CHUNK, chunk));
            std::mem::swap(&mut self.scores, &mut next);
        }
        self.depth = self.next_depth();
        self.schedule();
    }
}

pub fn env(name: &str, default: u64) -> u64 {
    std::env::var(name).map_or(default, |v| v.parse().unwrap())
}

/// Classes and tags share this many table entries. Sharing only makes the filter weaker.
const TABLE: usize = 64;

/// What one step scores.
struct Rules {
    /// 1 for a best score, -1 for a worst.
    signs: [f64; LANES],
    /// The share of each observation in a directed order: none at the bottom, all at the top.
    heights: Option<[f64; 3]>,
    by_observation: [Lanes; TABLE],
    by_tag: [Lanes; TABLE],
    /// A choice scores `(rank - least_rank) * by_rank`. The top scores as the greatest rank does.
    least_rank: f64,
    by_rank: Lanes,
}

impl Rules {
    fn new(automaton: &Automaton) -> Self {
        let has_worst = automaton.poles.is_none() && automaton.is_total();
        let signs: [f64; LANES] = std::array::from_fn(|lane| if has_worst && lane % 2 == 1 { -1.0 } else { 1.0 });
        let (least_rank, greatest) =
            automaton.ranks.iter().fold((0.0f64, 0.0f64), |(least, most), &rank| (least.min(rank), most.max(rank)));
        let scale = if greatest > least_rank { 1.0 / (greatest - least_rank) } else { 0.0 };
        let heights = automaton.poles.map(|poles| {
            [0, 1, 2].map(|class| {
                if class == poles.top {
                    1.0
                } else if class == poles.bottom {
                    0.0
                } else {
                    0.5
                }
            })
        });
        let factor =
            |tag: usize, lane: usize| if tag == 0 { 1.0 } else { 1.0 - scatter((tag * LANES + lane) as u64) / 8.0 };
        Self {
            signs,
            heights,
            by_observation: [Lanes::default(); TABLE],
            by_tag: std::array::from_fn(|tag| Lanes(std::array::from_fn(|lane| factor(tag, lane)))),
            least_rank,
            by_rank: Lanes(std::array::from_fn(
                |lane| if signs[lane] > 0.0 && lane >= LANES / 2 { scale } else { 0.0 },
            )),
        }
    }

    fn draw_scores(&mut self, step: u64) {
        for (class, scores) in self.by_observation.iter_mut().enumerate() {
            for (lane, score) in scores.0.iter_mut().enumerate() {
                let random = |class: usize| scatter((step * TABLE as u64 + class as u64) * LANES as u64 + lane as u64);
                *score = self.signs[lane]
                    * match self.heights {
                        Some(heights) => match heights.get(class) {
                            Some(1.0) => 1.0 + if lane >= LANES / 2 { 1.0 } else { 0.0 },
                            Some(0.5) => match lane % 4 {
                                0 => 0.0,
                                1 => 1.0,
                                2 => random(0),
                                _ => random(0).round(),
                            },
                            _ => 0.0,
                        },
                        None => match lane / 2 {
                            0 => f64::from(class % 2 == 1),
                            1 => f64::from(class == 0),
                            _ => random(class).round(),
                        },
                    };
            }
        }
    }
}

/// One step further back, for the states from `first` on. It is compiled for each kind of vector unit, and
/// picked at run time. All give the same bits, because lanes never mix and nothing is fused.
#[multiversion(targets = "simd")]
fn sweep(automaton: &Automaton, rules: &Rules, scores: &[Lanes], first: usize, next: &mut [Lanes]) {
    let system = automaton.system;
    for (state, next) in (first..).map(State::new).zip(next) {
        let mut best = rules.signs.map(|sign| if sign > 0.0 { 0.0 } else { f64::NEG_INFINITY });
        let is_bottom = automaton.poles.is_some_and(|poles| poles.bottom == system.observations[state]);
        for choice in system.sparse.choices(state).filter(|_| !is_bottom) {
            let mut expected = [0.0; LANES];
            for (target, probability) in automaton.distribution(choice) {
                (0..LANES).for_each(|lane| expected[lane] += probability * scores[target].0[lane]);
            }
            let (factors, rank) =
                (&rules.by_tag[system.tag(choice) as usize % TABLE], automaton.rank(choice) - rules.least_rank);
            for lane in 0..LANES {
                let score = expected[lane] * factors.0[lane] + rank * rules.by_rank.0[lane];
                best[lane] = if score > best[lane] { score } else { best[lane] };
            }
        }
        let own = &rules.by_observation[system.observations[state] as usize % TABLE];
        next.0 = std::array::from_fn(|lane| own.0[lane] + best[lane]);
    }
}
