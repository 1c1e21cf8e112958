//! Finds, among a state's many choices or a model's many states, those whose summaries are nowhere below a given one.
//!
//! Comparing ten thousand choices with each other would take 10^8 steps. A k-d tree skips every box
//! whose greatest corner is too low.

use std::ops::Range;

use super::filter::Summary;

const LEAF: usize = 4;

struct Node {
    greatest: Summary,
    points: Range<usize>,
    /// The next node that is not below this one. Its children come directly after it.
    after: usize,
}

pub struct Dominance<Item> {
    points: Vec<(Item, Summary)>,
    nodes: Vec<Node>,
}

impl<Item: Copy> Dominance<Item> {
    pub fn new(points: Vec<(Item, Summary)>) -> Self {
        let mut tree = Self { nodes: Vec::new(), points };
        tree.grow(0..tree.points.len());
        tree
    }

    fn grow(&mut self, range: Range<usize>) {
        let points = &mut self.points[range.clone()];
        let mut least = points.first().map(|point| point.1).unwrap_or_default();
        let mut greatest = least;
        for (_, summary) in &*points {
            least = std::array::from_fn(|lane| least[lane].min(summary[lane]));
            greatest = std::array::from_fn(|lane| greatest[lane].max(summary[lane]));
        }
        let node = self.nodes.len();
        self.nodes.push(Node { greatest, points: range.clone(), after: 0 });
        if points.len() > LEAF {
            let width = |lane: &usize| {
                (greatest[*lane] - least[*lane]) / (greatest[*lane].abs() + least[*lane].abs() + f64::MIN_POSITIVE)
            };
            let lane = (0..greatest.len()).max_by(|a, b| width(a).total_cmp(&width(b))).unwrap_or(0);
            // The greater half comes first: it is likelier to hold a big brother.
            points.select_nth_unstable_by(range.len() / 2, |a, b| b.1[lane].total_cmp(&a.1[lane]));
            let middle = range.start + range.len() / 2;
            self.grow(range.start..middle);
            self.grow(middle..range.end);
        }
        self.nodes[node].after = self.nodes.len();
    }

    /// Each item is one step of the search: an item that is nowhere below `floor`, or `None`.
    pub fn search(&self, floor: Summary) -> impl Iterator<Item = Option<Item>> {
        let covers = move |summary: &Summary| summary.iter().zip(floor).all(|(&number, least)| number >= least);
        let mut next = 0;
        let visit = move || {
            let node = self.nodes.get(next)?;
            let is_promising = covers(&node.greatest);
            next = if is_promising { next + 1 } else { node.after };
            Some(if is_promising && node.points.len() <= LEAF { &self.points[node.points.clone()] } else { &[] })
        };
        std::iter::from_fn(visit).flat_map(move |points| {
            points.iter().map(move |(item, summary)| covers(summary).then_some(*item)).chain([None])
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Choice;

    #[test]
    fn the_tree_finds_what_a_scan_finds() {
        let mut random = fastrand::Rng::with_seed(5);
        let mut summary =
            || -> Summary { std::array::from_fn(|lane| if lane < 3 { random.i8(-5..5).into() } else { 0.0 }) };
        let points: Vec<_> = (0..300).map(|choice| (Choice(choice), summary())).collect();
        let tree = Dominance::new(points.clone());
        for (_, floor) in &points {
            let mut found: Vec<Choice> = tree.search(*floor).flatten().collect();
            found.sort();
            let scanned = points.iter().filter(|(_, other)| (0..3).all(|lane| other[lane] >= floor[lane]));
            assert_eq!(found, scanned.map(|point| point.0).collect::<Vec<_>>());
        }
    }
}
