//! Best and worst expected scores over a number of steps, eight at a time.
//!
//! Each step scores a pseudo-random amount for the state's observation, and scales what follows by a
//! factor for the choice's tag. Whatever the scores, a simulating state can do at least as well at best,
//! and, if nothing is ever missing, at least as badly at worst. Worst scores are stored negated, so that
//! every lane takes a maximum.

use multiversion::multiversion;
use rayon::prelude::*;

use super::automaton::{Automaton, Poles};
use super::condition::Pair;
use crate::model::State;
use crate::model::ahead::{AHEAD, prefetch};
use crate::number::SPREAD;

pub const LANES: usize = 8;

/// From this lane on, a best score counts the ranks of choices too.
const RANKED: usize = 4;

const FIRST_DEPTH: u64 = 8;
const CHUNK: usize = 2048;
const SAMPLE: usize = 1024;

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
    /// How many of the engine's steps must pay for sweeping one transition. It rises when depth stops helping.
    price: u64,
    /// The latest false pairs that got past, in a ring, and how many there have been.
    missed: Vec<Pair>,
    misses: usize,
}

impl<'a> Horizon<'a> {
    /// One that is not `in_use` stays at depth 0, and refutes nothing.
    pub fn new(automaton: &'a Automaton<'a>, in_use: bool) -> Self {
        let price = if in_use { 1 } else { u64::MAX };
        let mut horizon =
            Self { automaton, scores: Vec::new(), depth: 0, due: 0, price, missed: Vec::new(), misses: 0 };
        horizon.schedule();
        horizon
    }

    fn next_depth(&self) -> u64 {
        FIRST_DEPTH.max(2 * self.depth)
    }

    fn schedule(&mut self) {
        let sparse = self.automaton.system.sparse;
        let sweep = (sparse.transitions.len() + sparse.state_count() + TABLE * LANES) as u64;
        self.due = self.price.saturating_mul(self.next_depth()).saturating_mul(sweep);
    }

    pub fn note_misses(&mut self, pairs: impl Iterator<Item = Pair>) {
        for pair in pairs {
            match self.missed.get_mut(self.misses % SAMPLE) {
                Some(oldest) => *oldest = pair,
                None => self.missed.push(pair),
            }
            self.misses += 1;
        }
    }

    pub fn depth(&self) -> u64 {
        self.depth
    }

    pub fn values(&self, state: State) -> [f64; LANES] {
        self.scores.get(state.index()).copied().unwrap_or_default().0
    }

    #[inline]
    pub fn prefetch(&self, state: State) {
        prefetch(&self.scores, state.index().min(self.scores.len()));
    }

    #[inline]
    pub fn refutes(&self, pair: Pair) -> bool {
        let (Some(lower), Some(upper)) = (self.scores.get(pair.lower.index()), self.scores.get(pair.upper.index()))
        else {
            return false;
        };
        (0..LANES).fold(false, |falls, lane| falls | (lowered(lower.0[lane], self.depth) > upper.0[lane]))
    }

    /// Looks further ahead if the steps spent so far would have paid for it. Says whether it did.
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
        let caught = self.missed.iter().filter(|&&pair| self.refutes(pair)).count();
        self.price = if 16 * caught > self.missed.len() { 1 } else { self.price.saturating_mul(2) };
        self.missed.clear();
        self.misses = 0;
        self.schedule();
    }
}

/// Classes and tags share this many table entries. Sharing only makes the filter weaker.
const TABLE: usize = 64;

/// What one step scores.
struct Rules {
    /// 1 for a best score, -1 for a worst.
    signs: [f64; LANES],
    poles: Option<Poles>,
    by_observation: [Lanes; TABLE],
    by_tag: [Lanes; TABLE],
    /// A choice scores `(rank - least_rank) * by_rank`. That is at most 1.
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
        let factor =
            |tag: usize, lane: usize| if tag == 0 { 1.0 } else { 1.0 - scatter((tag * LANES + lane) as u64) / 8.0 };
        Self {
            signs,
            poles: automaton.poles,
            by_observation: [Lanes::default(); TABLE],
            by_tag: std::array::from_fn(|tag| Lanes(std::array::from_fn(|lane| factor(tag, lane)))),
            least_rank,
            by_rank: Lanes(std::array::from_fn(|lane| if signs[lane] > 0.0 && lane >= RANKED { scale } else { 0.0 })),
        }
    }

    /// The first lanes count steps spent in fixed observations, and the others in ones drawn anew at each step.
    fn draw_scores(&mut self, step: u64) {
        for (class, scores) in (0..).zip(&mut self.by_observation) {
            for (lane, score) in scores.0.iter_mut().enumerate() {
                let random = scatter((step * TABLE as u64 + u64::from(class)) * LANES as u64 + lane as u64);
                let amount = match self.poles {
                    Some(poles) if class == poles.bottom => 0.0,
                    // The top outscores any other state, and any rank on top of that.
                    Some(poles) if class == poles.top => 1.0 + f64::from(lane >= RANKED),
                    Some(_) => [0.0, 1.0, random, random.round()][lane % 4],
                    None => {
                        [f64::from(class % 2 == 1), f64::from(class == 0), random.round(), random.round()][lane / 2]
                    }
                };
                *score = self.signs[lane] * amount;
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
            for (index, (target, probability)) in system.sparse.span(choice).zip(automaton.distribution(choice)) {
                prefetch(
                    scores,
                    system.sparse.transitions.get(index + 2 * AHEAD).map_or(0, |step| step.target.index()),
                );
                for (sum, score) in expected.iter_mut().zip(&scores[target].0) {
                    *sum += probability * score;
                }
            }
            let factors = &rules.by_tag[system.tag(choice) as usize % TABLE];
            let rank = automaton.rank(choice) - rules.least_rank;
            for lane in 0..LANES {
                let score = expected[lane] * factors.0[lane] + rank * rules.by_rank.0[lane];
                best[lane] = if score > best[lane] { score } else { best[lane] };
            }
        }
        let own = &rules.by_observation[system.observations[state] as usize % TABLE];
        next.0 = std::array::from_fn(|lane| own.0[lane] + best[lane]);
    }
}
