//! The preorders and the least quotient, by rounds over all pairs. Weight functions are decided by
//! Hall's condition over all subsets, in whole numbers, and combinations by eliminating variables.

use std::collections::BTreeSet;

use simmin::Relation;

use crate::support::plain::{Choice, Plain};
use crate::support::random::UNITS;

pub type Order = Vec<Vec<bool>>;

/// Targets with whole masses.
type Row = Vec<(usize, i128)>;

fn whole(choice: &Choice) -> Row {
    let units = |value: f64| {
        assert!((value * UNITS - (value * UNITS).round()).abs() < 1e-9, "{value}");
        (value * UNITS).round() as i128
    };
    choice.steps.iter().map(|&(target, value)| (target, units(value))).collect()
}

fn mass(row: &Row, counts: impl Fn(usize) -> bool) -> i128 {
    row.iter().filter(|step| counts(step.0)).map(|step| step.1).sum()
}

fn subsets(row: &Row) -> impl Iterator<Item = Vec<usize>> {
    (1..1u32 << row.len())
        .map(move |bits| (0..row.len()).filter(|index| bits >> index & 1 == 1).map(|index| row[index].0).collect())
}

/// Whether weights, not negative and not all zero, can make each of these linear forms at least 0.
fn is_solvable(forms: Vec<Vec<i128>>, weights: usize) -> bool {
    let unit = |at: usize| (0..weights).map(|index| i128::from(index == at)).collect::<Vec<_>>();
    // Some weight is positive; scale it to 1, and eliminate the others by Fourier and Motzkin.
    (0..weights).any(|positive| {
        let mut forms: BTreeSet<Vec<i128>> = forms.iter().cloned().chain((0..weights).map(unit)).collect();
        for at in (0..weights).filter(|&at| at != positive) {
            let with_sign = |sign: i128| forms.iter().filter(move |form| form[at].signum() == sign);
            let sums = with_sign(1).flat_map(|up| {
                with_sign(-1)
                    .map(move |down| (0..weights).map(|index| up[index] * -down[at] + down[index] * up[at]).collect())
            });
            forms = with_sign(0).cloned().chain(sums).collect();
        }
        forms.iter().all(|form| form[positive] >= 0)
    })
}

#[derive(Clone, Copy)]
pub struct Rules {
    pub relation: Relation,
    /// Whether missing mass matches only missing mass, as when minimising.
    pub is_exact: bool,
}

impl Rules {
    /// Whether one of the candidates, or a combination where that is allowed, simulates the choice.
    fn is_matched(self, model: &Plain, order: &Order, choice: &Choice, candidates: &[&Choice]) -> bool {
        let lower = whole(choice);
        let total = |row: &Row| mass(row, |_| true);
        let scale = |row: &Row| if model.has_rates() { total(row) } else { 1 };
        let is_fit = |other: &&&Choice| {
            (&other.action, &other.rewards) == (&choice.action, &choice.rewards)
                && scale(&whole(other)) >= scale(&lower)
                && (self.relation != Relation::Bisimulation || total(&whole(other)) == total(&lower))
        };
        let uppers: Vec<Row> = candidates.iter().filter(is_fit).map(|other| whole(other)).collect();
        let works = |group: &[&Row]| {
            let surplus = |set: &[usize], upper: &Row| {
                mass(upper, |to| set.iter().any(|&from| order[from][to])) * scale(&lower)
                    - mass(&lower, |from| set.contains(&from)) * scale(upper)
            };
            let mut forms: Vec<Vec<i128>> =
                subsets(&lower).map(|set| group.iter().map(|upper| surplus(&set, upper)).collect()).collect();
            if self.is_exact && !model.has_rates() {
                forms.push(group.iter().map(|upper| total(&lower) - total(upper)).collect());
            }
            is_solvable(forms, group.len())
        };
        uppers.iter().any(|upper| works(&[upper]))
            || self.relation == Relation::Probabilistic
                && uppers
                    .iter()
                    .any(|upper| works(&uppers.iter().filter(|other| scale(other) == scale(upper)).collect::<Vec<_>>()))
    }

    fn step_holds(self, model: &Plain, order: &Order, lower: usize, upper: usize) -> bool {
        let (from, to) = (&model.states[lower].choices, &model.states[upper].choices);
        match self.relation {
            Relation::Weak => weak_step_holds(model, order, lower, upper),
            _ => from.iter().all(|choice| self.is_matched(model, order, choice, &to.iter().collect::<Vec<_>>())),
        }
    }

    pub fn preorder(self, model: &Plain) -> Order {
        let states = &model.states;
        let count = states.len();
        let agree = |s: usize, t: usize| {
            states[s].observation() == states[t].observation() && states[s].rewards == states[t].rewards
        };
        let mut order: Order = (0..count).map(|s| (0..count).map(|t| agree(s, t)).collect()).collect();
        loop {
            let holds = |s: usize, t: usize| order[s][t] && self.step_holds(model, &order, s, t);
            // The greatest symmetric simulation is bisimilarity.
            let keeps = |s, t| holds(s, t) && (self.relation != Relation::Bisimulation || holds(t, s));
            let next: Order = (0..count).map(|s| (0..count).map(|t| keeps(s, t)).collect()).collect();
            if next == order {
                return order;
            }
            order = next;
        }
    }

    /// The numbers of states and choices in the least equivalent model. The model must have no deadlocks.
    pub fn least_size(self, model: &Plain) -> (usize, usize) {
        let order = self.preorder(model);
        let class = |state: usize| (0..order.len()).find(|&other| order[state][other] && order[other][state]).unwrap();
        let mut reached: Vec<usize> =
            model.initial().into_iter().map(class).collect::<BTreeSet<_>>().into_iter().collect();
        let mut next = 0;
        let mut choices = 0;
        while let Some(&state) = reached.get(next) {
            next += 1;
            // A weak class may be left by any of its members.
            let members = (0..order.len())
                .filter(|&other| if self.relation == Relation::Weak { class(other) == state } else { other == state });
            let mut kept: Vec<&Choice> = members.flat_map(|member| &model.states[member].choices).collect();
            for index in (0..kept.len()).rev().filter(|_| !model.is_chain()) {
                let choice = kept.remove(index);
                let is_mutual = |other: &&Choice| {
                    self.relation != Relation::Bisimulation || self.is_matched(model, &order, other, &[choice])
                };
                if !self.is_matched(model, &order, choice, &kept.iter().copied().filter(is_mutual).collect::<Vec<_>>())
                {
                    kept.push(choice);
                }
            }
            choices += if model.is_chain() { 1 } else { kept.len() };
            for target in kept.iter().flat_map(|choice| &choice.steps).map(|step| class(step.0)) {
                reached.extend((!reached.contains(&target)).then_some(target));
            }
        }
        (reached.len(), choices)
    }
}

fn weak_step_holds(model: &Plain, order: &Order, lower: usize, upper: usize) -> bool {
    let row = |state: usize| model.states[state].choices.first().map(whole).unwrap_or_default();
    let (from, to) = (row(lower), row(upper));
    let visible_from: Row = from.iter().copied().filter(|step| !order[step.0][upper]).collect();
    let visible_to: Row = to.iter().copied().filter(|step| !order[lower][step.0]).collect();
    if visible_from.is_empty() {
        return true;
    }
    if visible_to.is_empty() && !model.has_rates() {
        let mut inside = BTreeSet::from([upper]);
        for _ in 0..order.len() {
            inside.extend(
                inside.clone().into_iter().flat_map(row).map(|step| step.0).filter(|&state| order[lower][state]),
            );
        }
        return visible_from
            .iter()
            .all(|step| inside.iter().flat_map(|&state| row(state)).any(|next| order[step.0][next.0]));
    }
    // Bounds on gamma, as fractions.
    let least: Vec<(i128, i128)> = subsets(&visible_from)
        .map(|set| (mass(&from, |u| set.contains(&u)), mass(&to, |v| set.iter().any(|&u| order[u][v]))))
        .collect();
    let mut most: Vec<(i128, i128)> = subsets(&visible_to)
        .map(|set| (mass(&from, |u| set.iter().any(|&v| order[u][v])), mass(&to, |v| set.contains(&v))))
        .collect();
    most.extend(model.has_rates().then_some((1, 1)));
    least.iter().all(|low| most.iter().all(|high| low.0 * high.1 <= high.0 * low.1))
}
