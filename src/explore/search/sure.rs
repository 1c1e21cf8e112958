//! Follows sure steps at once.
//!
//! A state's step is sure if it leads to one other state, whatever is chosen. When such a state is expanded, the
//! states after it that look the same and have sure steps too are passed through without being stored. What they
//! earn is added to the first. That changes only the number of steps, and the time.

use super::table::{Known, Table, hash};
use crate::explore::compile::fault::Fault;
use crate::explore::compile::layout::words;
use crate::explore::compile::rules::{Expanded, Rules, Worker};
use crate::explore::compile::tally::Tally;

/// A walk stops at a known state within this many steps. Looking further costs more cache misses than it saves steps.
const LOOK_UPS: u64 = 4;

/// Walks pay while they pass this many states for each that they expand only to stop at it. Their first steps are
/// dearer than storing a state, since they wait for the table.
const PASSED_PER_WASTED: i64 = 8;
/// How many passed states the walks may be ahead or behind, so that a change is soon noticed.
const MOST_CREDIT: i64 = 1 << 12;
/// While they do not pay, one job in this many has a trial.
const TRIALS: u32 = 16;

/// The walks of one job.
pub struct Walks {
    pub known: Known,
    /// Such walks only count. Skipping a state here and there would set states apart that are bisimilar.
    pub is_trial: bool,
}

/// Whether walks have paid lately.
pub struct Payoff {
    credit: i64,
    jobs: u32,
}

impl Default for Payoff {
    fn default() -> Self {
        Self { credit: MOST_CREDIT, jobs: 0 }
    }
}

impl Payoff {
    pub fn note(&mut self, job: &Tally) {
        let gain = job.passed as i64 - PASSED_PER_WASTED * job.wasted as i64;
        self.credit = (self.credit + gain).clamp(-MOST_CREDIT, MOST_CREDIT);
    }

    pub fn next_walks(&mut self, table: &Table) -> Option<Walks> {
        self.jobs = (self.jobs + 1) % TRIALS;
        (self.credit > 0 || self.jobs == 0).then(|| Walks { known: table.known(), is_trial: self.credit <= 0 })
    }
}

#[derive(Default)]
pub struct Walker {
    step: Expanded,
    observed: Vec<f64>,
    current: Vec<u64>,
    /// A state passed earlier, by which a cycle is noticed.
    anchor: Vec<u64>,
}

/// Walks that have met would each go the whole way, so all stop at states picked by their hash. Those are rare
/// while few states are known, and one in 32 at most.
#[inline]
fn is_landmark(hash: u32, known: usize) -> bool {
    (hash.reverse_bits() as usize) < known.min(1 << 13) << 14
}

/// The target of the last state expanded, if its step is sure.
#[inline(always)]
fn sure_target<'a>(rules: &Rules, width: usize, source: &[u64], expanded: &'a Expanded) -> Option<&'a [u64]> {
    let first = expanded.ends.len().checked_sub(2).map_or(0, |before| expanded.ends[before]);
    let mut targets = expanded.branches.words[expanded.branches.span(first).start * width..].chunks_exact(width);
    let target = targets.next().filter(|&target| targets.all(|other| other == target) && target != source)?;
    let structures = rules.structures();
    let choices = if rules.kind.is_chain() { 1 } else { expanded.branches.choices.len() - first };
    let rewards = &expanded.choice_rewards[expanded.choice_rewards.len() - choices * structures..];
    (choices == 1 || rewards[structures..] == rewards[..rewards.len() - structures]).then_some(target)
}

/// What a reward for each step must be multiplied by to become a state reward of the last state expanded.
fn pace(rules: &Rules, expanded: &Expanded, first_branch: usize) -> f64 {
    if rules.kind.has_rates() { expanded.branches.weights[first_branch..].iter().sum() } else { 1.0 }
}

impl Walker {
    /// Leads the last state of `out`, whose branches start at `first_branch`, to the end of its sure steps.
    /// A fault comes with its state.
    #[inline]
    pub fn follow<const W: usize>(
        &mut self,
        rules: &Rules,
        Walks { known, is_trial }: &Walks,
        (source, first_branch): (&[u64], usize),
        worker: &mut Worker,
        out: &mut Expanded,
    ) -> Result<(), (Fault, Vec<u64>)> {
        let width = words::<W>(rules.layout.width);
        let Some(target) = sure_target(rules, width, source, out) else { return Ok(()) };
        let Self { step, observed, current, anchor } = self;
        current.clear();
        current.extend_from_slice(target);
        observed.clear();
        let own_pace = pace(rules, out, first_branch);
        let own_rewards = out.state_rewards.len() - rules.structures();
        let mut passed = 0u64;
        'walk: loop {
            let hash = hash(&current[..width]);
            let is_known = || passed < LOOK_UPS && known.has(hash);
            if is_landmark(hash, known.len) || passed > 0 && current[..width] == anchor[..width] || is_known() {
                break;
            }
            for (index, &routine) in rules.observations.iter().enumerate() {
                let mut observe = |state: &[u64]| {
                    rules.observe(routine, state, &mut worker.machine).map_err(|fault| (fault, state.to_vec()))
                };
                if index == observed.len() {
                    observed.push(observe(source)?);
                }
                if observe(current)? != observed[index] {
                    break 'walk;
                }
            }
            step.clear();
            rules.expand::<W>(current, worker, step).map_err(|fault| (fault, current.clone()))?;
            let Some(next) = sure_target(rules, width, current, step) else {
                worker.tally.wasted += 1;
                break;
            };
            let pace = pace(rules, step, 0);
            for (index, total) in out.state_rewards[own_rewards..].iter_mut().enumerate().filter(|_| !is_trial) {
                *total += (step.state_rewards[index] / pace + step.choice_rewards[index]) * own_pace;
            }
            passed += 1;
            if passed.is_power_of_two() {
                anchor.clone_from(current);
            }
            current[..width].copy_from_slice(&next[..width]);
        }
        worker.tally.passed += passed;
        if *is_trial {
            return Ok(());
        }
        worker.tally.skipped += passed;
        for target in out.branches.words[first_branch * width..].chunks_exact_mut(width) {
            target.copy_from_slice(current);
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn walks_stop_where_they_do_not_pay_and_start_again_where_they_do() {
        let mut payoff = Payoff::default();
        let table = Table::new(1);
        let mut walks_and_trials = |passed, wasted| {
            let mut counts = [0; 2];
            for _ in 0..160 {
                if let Some(walks) = payoff.next_walks(&table) {
                    counts[usize::from(walks.is_trial)] += 1;
                    payoff.note(&Tally { passed, wasted, ..Tally::default() });
                }
            }
            counts
        };
        assert_eq!(walks_and_trials(9000, 1000), [160, 0]);
        assert_eq!(walks_and_trials(1000, 1000), [1, 10]);
        assert_eq!(walks_and_trials(5000, 100), [144, 1]);
    }
}
