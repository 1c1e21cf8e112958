//! One pass of elimination over all states, successors first.
//!
//! Eliminating a state only stores its row. Rows that lead to it are brought up to date when they are next read, as
//! paths are compressed in a union-find structure, so no list of predecessors is needed. A stored row says nothing
//! false, and so a state can be brought back at any time: that is how rows that grow too long, and numbers that
//! leave their range, are dealt with.

use super::rows::{RowSum, Table};
use super::{Elimination, Problem};
use crate::model::graph::{is_end, is_idle};
use crate::model::{Choice, Image, Sparse, State, Values};
use crate::number;
use crate::solve::{Components, Effort};

/// A stored row may have this many entries, and the slack more. Longer ones could make a pass quadratic.
const LONGEST_ROW: u64 = 48;

/// A pass stops once this many more states have stayed than gone, or a sixteenth of all states if that is more.
const PATIENCE: usize = 20_000;

/// Which states may go.
#[derive(Clone, Copy)]
pub struct Rule {
    /// How many transitions the elimination of one state may add.
    pub slack: u64,
    /// How many of its transitions into ends are not counted. All paths come to an end, so these soon merge.
    pub free_ends: usize,
}

#[derive(Clone, Copy, PartialEq)]
enum Fate {
    Open,
    /// As `Open`, but its own row stays even if it is stepped over.
    Root,
    End,
    Stays,
    Gone,
}

pub struct Pass<'a> {
    problem: Problem<'a>,
    rule: Rule,
    effort: &'a mut Effort,
    fates: Vec<Fate>,
    table: Table,
    row: RowSum,
    /// The stored rows that are being brought up to date, each with how far it has been read.
    path: Vec<(State, u32)>,
    /// How many states have stayed, or come back, that more slack might let go.
    held_back: usize,
}

impl<'a> Pass<'a> {
    /// The result, unless nothing changed, and whether more slack could remove most of what is left.
    pub fn run(problem: Problem<'a>, rule: Rule, effort: &'a mut Effort) -> (Option<Elimination>, bool) {
        let sparse = problem.sparse;
        let fate = |state: State| match () {
            () if is_end(sparse, state) => Fate::End,
            () if problem.pinned[state.index()] || sparse.choices(state).len() > 1 => Fate::Stays,
            () => Fate::Open,
        };
        let mut fates: Vec<Fate> = sparse.states().map(fate).collect();
        for &root in problem.roots {
            if fates[root] == Fate::Open {
                fates[root] = Fate::Root;
            }
        }
        let staying = fates.iter().filter(|&&fate| fate == Fate::Stays).count();
        let order = Components::new(sparse, |_, _| true).order;
        let (table, row) = (Table::new(fates.len(), problem.gains.len()), RowSum::new(fates.len()));
        let mut pass = Self { problem, rule, effort, fates, table, row, path: Vec::new(), held_back: 0 };
        let (gone, has_given_up) = pass.eliminate(order);
        // Collecting the result costs as much as the pass itself.
        if has_given_up && gone < sparse.state_count() / 8 {
            return (None, false);
        }
        let is_untidy = |state| sparse.choices(state).any(|choice| pass.must_change(state, choice));
        (
            sparse.states().any(is_untidy).then(|| pass.collect()).flatten(),
            !has_given_up && pass.held_back > staying && rule.slack < u64::MAX,
        )
    }

    /// Returns how many states have gone, and whether it gave up.
    fn eliminate(&mut self, order: Vec<State>) -> (usize, bool) {
        let sparse = self.problem.sparse;
        // At least the number of rows that lead to each state, directly or through eliminated ones.
        let mut entries = vec![0u32; sparse.state_count()];
        sparse.transitions.iter().for_each(|step| entries[step.target] += 1);
        let mut rows_left = sparse.choice_count() as u64;
        // The states that one of several choices leads to. What they earn would set that choice apart.
        let mut is_chosen = vec![false; sparse.state_count()];
        for state in
            sparse.states().filter(|&state| self.problem.keeps_state_rewards && sparse.choices(state).len() > 1)
        {
            sparse.outgoing(state).iter().for_each(|step| is_chosen[step.target] = true);
        }
        let patience = PATIENCE.max(sparse.state_count() / 16);
        let mut gone = 0;
        for state in order {
            if self.held_back > gone + patience {
                return (gone, true);
            }
            let is_root = self.fates[state] == Fate::Root;
            if !is_root && self.fates[state] != Fate::Open || !self.add_up(state, Choice(sparse.choice_starts[state])) {
                continue;
            }
            let steps = &self.row.steps;
            let sources = u64::from(entries[state].saturating_sub(self.row.had_loop.into())).min(rows_left);
            if sources == 0 || steps[0].0 == state || is_chosen[state] && self.row.gains.iter().any(|&gain| gain != 0.0)
            {
                continue;
            }
            let ends = steps.iter().filter(|step| self.fates[step.0] == Fate::End).count();
            let targets = (steps.len() - ends.min(self.rule.free_ends)) as u64;
            let removed = sources + if is_root { 0 } else { targets };
            if sources * targets > removed.saturating_add(self.slack()) || !self.store(state) {
                self.held_back += 1;
                continue;
            }
            self.fates[state] = Fate::Gone;
            gone += 1;
            rows_left -= u64::from(!is_root);
            let more = (sources - u64::from(!is_root)) as u32;
            for &(target, _) in &self.row.steps {
                entries[target] = entries[target].saturating_add(more);
                is_chosen[target] |= is_chosen[state];
            }
        }
        (gone, false)
    }

    fn slack(&self) -> u64 {
        if self.effort.is_spent() { 0 } else { self.rule.slack }
    }

    fn store(&mut self, state: State) -> bool {
        self.row.steps.len() as u64 <= LONGEST_ROW.saturating_add(self.slack()) && self.table.store(state, &self.row)
    }

    /// Makes `row` that of a choice, over the states that are left. False if its numbers are out of range.
    fn add_up(&mut self, state: State, choice: Choice) -> bool {
        let Problem { sparse, gains, .. } = self.problem;
        sparse.row(choice).iter().for_each(|step| self.update(step.target));
        self.row.start(gains.iter().map(|gains| gains[choice]));
        let looks = add_steps(&mut self.row, &self.table, &self.fates, sparse.entries(choice));
        self.charge(looks);
        let keeps_gains = self.keeps_gains(state, choice);
        let is_in_range = self.row.finish((!keeps_gains).then_some(state));
        if keeps_gains {
            self.row.start(gains.iter().map(|gains| gains[choice]));
        }
        is_in_range
    }

    /// Whether a choice must earn what its siblings do, so that its loop cannot be divided out.
    fn keeps_gains(&self, state: State, choice: Choice) -> bool {
        let Problem { sparse, gains, keeps_state_rewards, .. } = self.problem;
        keeps_state_rewards && sparse.choices(state).len() > 1 && gains.iter().any(|gains| gains[choice] != 0.0)
    }

    fn charge(&mut self, looks: u64) {
        if self.rule.slack > 0 {
            self.effort.spend(looks);
        }
    }

    /// If the state is gone, sees to it that its row leads to none that is, or else brings it back.
    #[inline]
    fn update(&mut self, state: State) {
        self.path.extend((self.fates[state] == Fate::Gone).then_some((state, 0)));
        while let Some((state, read)) = self.path.last_mut() {
            let (state, unread) = (*state, &self.table.targets(*state)[*read as usize..]);
            if let Some(place) = unread.iter().position(|&target| self.fates[target] == Fate::Gone) {
                *read += place as u32 + 1;
                self.path.push((unread[place], 0));
                continue;
            }
            if self.path.pop().is_some_and(|(_, read)| read > 0) {
                self.row.start(self.table.gains(state));
                let looks = add_steps(&mut self.row, &self.table, &self.fates, self.table.steps(state));
                self.charge(looks);
                if !(self.row.finish(Some(state)) && self.store(state)) {
                    self.fates[state] = Fate::Stays;
                    self.held_back += 1;
                }
            }
        }
    }

    fn is_dropped(&self, state: State, choice: Choice) -> bool {
        self.problem.drops_idle_choices && self.fates[state] != Fate::End && is_idle(self.problem.sparse, state, choice)
    }

    /// Whether a choice leads to an eliminated state, has a loop to divide out, or has rates that are no distribution yet.
    fn must_change(&self, state: State, choice: Choice) -> bool {
        let sparse = self.problem.sparse;
        if is_idle(sparse, state, choice) {
            return self.is_dropped(state, choice);
        }
        let divides = !self.keeps_gains(state, choice);
        sparse.row(choice).iter().any(|step| divides && step.target == state || self.fates[step.target] == Fate::Gone)
            || self.problem.has_rates && number::tidy(sparse.total(choice)) != 1.0
    }

    /// The states that the roots still reach, in the order in which they are found. `None` if nothing has changed.
    fn collect(&mut self) -> Option<Elimination> {
        let Problem { sparse: old, gains: old_gains, roots, .. } = self.problem;
        let mut image = Image {
            sparse: Sparse::new(Values::default()),
            state_map: vec![State::NONE; old.state_count()],
            state_origin: Vec::new(),
            choice_origin: Vec::new(),
        };
        let mut gains = vec![Vec::new(); old_gains.len()];
        let number = |image: &mut Image, state: State| {
            if image.state_map[state] == State::NONE {
                image.state_map[state] = State::new(image.state_origin.len());
                image.state_origin.push(state);
            }
            image.state_map[state]
        };
        roots.iter().for_each(|&root| _ = number(&mut image, root));
        let mut has_changed = false;
        while let Some(&state) = image.state_origin.get(image.sparse.state_count()) {
            for choice in old.choices(state) {
                if self.is_dropped(state, choice) {
                    has_changed = true;
                    continue;
                }
                if self.must_change(state, choice) && self.add_up(state, choice) {
                    has_changed = true;
                } else {
                    // Any eliminated state that this leads to comes back, by being given a number.
                    self.row.start(old_gains.iter().map(|gains| gains[choice]));
                    self.row.steps.clear();
                    self.row.steps.extend(old.entries(choice));
                }
                for &(target, mass) in &self.row.steps {
                    let target = number(&mut image, target);
                    image.sparse.push(target, mass);
                }
                image.sparse.end_choice();
                image.choice_origin.push(choice);
                gains.iter_mut().zip(&self.row.gains).for_each(|(gains, &gain)| gains.push(gain));
            }
            image.sparse.end_state();
        }
        (has_changed && image.sparse.transitions.len() < u32::MAX as usize).then_some(Elimination {
            image,
            gains,
            ways_on: Vec::new(),
        })
    }
}

/// Adds steps to a row, through the eliminated states among their targets. Returns how many entries that took.
#[inline]
fn add_steps(row: &mut RowSum, table: &Table, fates: &[Fate], steps: impl Iterator<Item = (State, f64)>) -> u64 {
    let mut looks = 0;
    for (target, mass) in steps {
        if fates[target] == Fate::Gone {
            row.add_through(table, target, mass);
            looks += table.targets(target).len() as u64;
        } else {
            row.add(target, mass);
            looks += 1;
        }
    }
    looks
}
