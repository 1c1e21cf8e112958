//! The steps `drop` and `outrun`, and the check of one model against another. All rest on matches: weight functions from a choice
//! to a mixture of another state's choices.

use rustc_hash::{FxHashMap, FxHashSet};

use super::automaton::{Automaton, View, gather, normalise};
use super::certificate::{Step, all_below};
use super::claim::{Claim, Request};
use super::goal::OPEN;
use super::merge::survivors;
use super::numbers::{Number, Numbers, ONE, ZERO};
use super::{Checked, Flaw, Kernel, Map, Pace, require, require_at};
use crate::model::{Choice, State, Transition};

pub const MISSHAPEN: Flaw =
    Flaw { state: State::NONE, cause: "a match is not a choice, a state, its parts and its flows" };

/// What the marks of a pair say.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Fit {
    /// The upper state is at least as good, whatever follows.
    Always,
    /// It is if it matches every choice of the lower one.
    IfMatched,
    Never,
}

/// For each pair, how many of the lower state's choices have a match.
type Matched = FxHashMap<(State, State), usize>;

impl Kernel {
    pub fn fit(&self, lower: State, upper: State) -> Fit {
        if !self.is_aimed {
            return if self.automaton.show_alike(lower, upper) { Fit::IfMatched } else { Fit::Never };
        }
        let mut fit = Fit::Always;
        for (objective, zones) in self.claim.objectives.iter().zip(&self.automaton.marks[1..]) {
            let [bottom, top] = objective.poles();
            match (zones[lower], zones[upper]) {
                (OPEN, OPEN) if self.automaton.waits(lower) == self.automaton.waits(upper) => fit = Fit::IfMatched,
                (below, above) if below == bottom || above == top => {}
                _ => return Fit::Never,
            }
        }
        fit
    }

    /// With a pace, more pairs need no match.
    pub fn fit_at(&self, pace: Option<Pace>, lower: State, upper: State) -> Fit {
        match self.fit(lower, upper) {
            Fit::IfMatched if pace.is_some_and(|pace| pace.relates(lower, upper)) => Fit::Always,
            fit => fit,
        }
    }

    /// Whether the tags let one choice be a part of another's match.
    pub fn admits(&self, lower: Choice, upper: Choice) -> bool {
        let is_at_most =
            |column: &[Number], low: Choice, high: Choice| self.numbers.is_at_most(column[low], column[high]);
        let tags = &self.automaton.tags[..];
        if self.is_aimed {
            return self.claim.objectives.iter().all(|objective| match objective.reward {
                Some(reward) if objective.wants_goal => is_at_most(&tags[reward], upper, lower),
                Some(reward) => is_at_most(&tags[reward], lower, upper),
                None => true,
            });
        }
        // Two models that are compared have their exit rates for a last tag.
        let (equal, ordered) = tags.split_at(tags.len() - usize::from(self.claim.orders_exit_rates));
        equal.iter().all(|column| column[lower] == column[upper])
            && ordered.iter().all(|column| is_at_most(column, lower, upper))
    }

    fn is_related(&self, matched: &Matched, pace: Option<Pace>, lower: State, upper: State) -> bool {
        let is_matched =
            || matched.get(&(lower, upper)).copied().unwrap_or(0) == self.automaton.sparse.choices(lower).len();
        match self.fit_at(pace, lower, upper) {
            Fit::Always => true,
            Fit::IfMatched => lower == upper || is_matched(),
            Fit::Never => false,
        }
    }

    /// Checks all matches, none of which may use a choice that is dropped. Returns their choices and states too.
    fn check_matches(
        &mut self,
        step: &Step,
        matches: &[Vec<u32>],
        is_dropped: &[bool],
        pace: Option<Pace>,
    ) -> Checked<(Matched, FxHashSet<(Choice, State)>)> {
        let fractions: Vec<Number> = step.fractions.iter().map(|value| self.numbers.intern(value.clone())).collect();
        let fraction =
            |position: u32| fractions.get(position as usize).copied().filter(|&value| value != ZERO).ok_or(MISSHAPEN);
        let sparse = &self.automaton.sparse;
        let mut matched = Matched::default();
        let mut heads = FxHashSet::default();
        for list in matches {
            let &[choice, upper, ..] = &list[..] else { return Err(MISSHAPEN) };
            all_below(&[choice], sparse.choice_count())?;
            all_below(&[upper], sparse.state_count())?;
            let lower = sparse.owner(Choice(choice));
            require_at(lower, heads.insert((Choice(choice), State(upper))), "a choice of it is matched twice")?;
            *matched.entry((lower, State(upper))).or_default() += 1;
        }
        for list in matches {
            let (&[choice, upper, count], rest) = list.split_first_chunk().ok_or(MISSHAPEN)?;
            let (parts, flows) = rest.split_at_checked(2 * count as usize).ok_or(MISSHAPEN)?;
            let (flows, []) = flows.as_chunks() else { return Err(MISSHAPEN) };
            let (choice, lower) = (Choice(choice), sparse.owner(Choice(choice)));
            require_at(lower, count == 1 || self.claim.allows_mixtures, "a choice of it is matched by a mixture")?;
            let mut mixture = Vec::new();
            let mut total = ZERO;
            for &[part, weight] in parts.as_chunks().0 {
                let is_there = sparse.choice_range(State(upper)).contains(&part) && !is_dropped[part as usize];
                require_at(lower, is_there, "a match of it uses a choice that the other state does not keep")?;
                require_at(
                    lower,
                    self.admits(choice, Choice(part)),
                    "a match of it has another action, reward or rate",
                )?;
                total = self.numbers.add(total, fraction(weight)?);
                for step in sparse.row(Choice(part)) {
                    mixture.push(Transition { value: self.numbers.multiply(fraction(weight)?, step.value), ..*step });
                }
            }
            require_at(lower, total == ONE, "the weights of a mixture do not sum to 1")?;
            let mut sides = [Vec::new(), Vec::new()];
            for &[from, to, mass] in flows {
                all_below(&[from, to], sparse.state_count())?;
                let is_related = self.is_related(&matched, pace, State(from), State(to));
                require_at(lower, is_related, "a match of it sends mass to a state that is not shown to simulate")?;
                sides[0].push(Transition { target: State(from), value: fraction(mass)? });
                sides[1].push(Transition { target: State(to), value: fraction(mass)? });
            }
            for row in sides.iter_mut().chain([&mut mixture]) {
                gather(row, &mut self.numbers);
            }
            require_at(
                lower,
                sides[0] == sparse.row(choice) && sides[1] == mixture,
                "the flows of a match do not add up",
            )?;
        }
        Ok((matched, heads))
    }

    pub(super) fn drop_choices(&mut self, step: &Step) -> Checked<Map> {
        require(!self.claim.sees_branching, "what is asked can tell states apart that simulate each other")?;
        require(!self.is_game(), "in a game, simulation alternates")?;
        let ([dropped], matches) = step.split()?;
        let is_dropped = self.flags(dropped)?;
        let (pace, matches) = match matches.split_first_chunk::<4>() {
            _ if step.name == "drop" => (None, matches),
            Some((lists, matches)) => (Some(Pace(lists)), matches),
            None => return Err(Flaw { state: State::NONE, cause: "it lacks the four lists of its pace" }),
        };
        pace.map_or(Ok(()), |pace| self.check_pace(pace, &is_dropped))?;
        let (_, heads) = self.check_matches(step, matches, &is_dropped, pace)?;
        for choice in dropped.iter().copied().map(Choice) {
            let state = self.automaton.sparse.owner(choice);
            require_at(state, heads.contains(&(choice, state)), "a choice of it is dropped without a match")?;
        }
        self.remove(&is_dropped)
    }

    /// For each choice, whether it is listed.
    pub(super) fn flags(&self, choices: &[u32]) -> Checked<Vec<bool>> {
        all_below(choices, self.automaton.sparse.choice_count())?;
        let mut is_listed = vec![false; self.automaton.sparse.choice_count()];
        for &choice in choices {
            is_listed[Choice(choice)] = true;
        }
        Ok(is_listed)
    }

    pub(super) fn remove(&mut self, is_dropped: &[bool]) -> Checked<Map> {
        let Self { automaton, numbers, .. } = self;
        let (map, heads) = survivors(automaton, |_| true);
        *automaton = automaton.regrouped(numbers, &map, &heads, |state, choices| {
            choices.extend(automaton.sparse.choices(state).filter(|&choice| !is_dropped[choice]));
        })?;
        Ok(Map::new())
    }

    /// Starts from models that are to be compared, side by side. Of the steps, only `merge` is for them.
    pub fn side_by_side(views: &[View], request: &Request) -> Checked<Self> {
        let kind = views[0].model.kind;
        require(views.iter().all(|view| view.model.kind.has_rates() == kind.has_rates()), "only one has rates")?;
        let mut claim = Claim::new(&views[0], request);
        claim.orders_exit_rates = true;
        let mut numbers = Numbers::new();
        let mut automaton = Automaton::default();
        for view in views {
            automaton.load(view, &claim, &mut numbers)?;
        }
        automaton.tags.push(vec![ZERO; automaton.sparse.choice_count()]);
        automaton = automaton.rewritten(|_, row, tags| {
            tags[tags.len() - 1] = normalise(row, &mut numbers);
            Ok(())
        })?;
        Ok(Self { kind, claim, numbers, automaton, is_aimed: false, is_embedded: true, players: FxHashMap::default() })
    }

    /// The step `simulate`: each initial state of the first model, which has `first` of them, is simulated by one of
    /// the second. With `both_ways`, the converse holds too.
    pub fn conclude_comparison(&mut self, step: &Step, first: usize, both_ways: bool) -> Checked {
        let ([partners], matches) = step.split()?;
        require(matches.is_empty() || !self.claim.sees_branching, "bisimulation needs no matches")?;
        let (matched, _) =
            self.check_matches(step, matches, &vec![false; self.automaton.sparse.choice_count()], None)?;
        let initial = &self.automaton.initial;
        all_below(partners, initial.len())?;
        require(partners.len() == if both_ways { initial.len() } else { first }, "an initial state has no partner")?;
        for (position, &partner) in partners.iter().enumerate() {
            let (lower, upper) = (initial[position], initial[partner as usize]);
            require_at(lower, (position < first) != ((partner as usize) < first), "its partner is in its own model")?;
            let holds = lower == upper || !self.claim.sees_branching && self.is_related(&matched, None, lower, upper);
            require_at(lower, holds, "its partner is not shown to simulate it")?;
        }
        Ok(())
    }
}
