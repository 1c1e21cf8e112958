//! Which properties are meant, and what they reach through their names.

use std::borrow::Cow;
use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};

use super::Properties;
use super::constants::{MAX_INSTANCES, spell};
use super::items::Property;
use crate::error::{ErrorKind, Result, bail};
use crate::expression::ast::{Counter, Expr, Node, Structure};
use crate::model::{INIT, Model, Rewards};

/// The filters that say something only of a single state. Those after the first two report on all of their states,
/// which a quotient merges.
pub const ONE_STATE: [&str; 7] = ["first", "state", "avg", "sum", "count", "print", "printall"];

/// A property, with one value for each range that it depends on.
pub struct Instance<'a> {
    pub property: &'a Property,
    pub values: Vec<(&'a str, &'a Expr)>,
}

/// What each name stands for. A name in quotes has `true`.
type Bodies<'a> = FxHashMap<(bool, &'a str), Vec<&'a Expr>>;

impl Instance<'_> {
    /// As in `reach_k_3`.
    pub fn name(&self) -> Option<String> {
        let mut name = self.property.name.clone()?;
        for (constant, value) in &self.values {
            let Node::Literal(value) = value.node else { continue };
            name += &format!("_{constant}_{}", spell(value).replace('-', "m").replace('.', "_"));
        }
        Some(name)
    }
}

impl Properties {
    /// Keeps just the properties with these names, or these positions counted from 1. They can still refer to the others.
    ///
    /// # Errors
    /// If there is no such property.
    pub fn keep_only(&mut self, names: impl IntoIterator<Item = impl AsRef<str>>) -> Result<()> {
        let mut kept = BTreeSet::new();
        for name in names {
            let name = name.as_ref().trim().trim_matches('"');
            let is_meant =
                |(index, own): &(usize, &Property)| own.name.as_deref() == Some(name) || name.parse() == Ok(index + 1);
            let Some((index, _)) = self.selected().find(is_meant) else {
                let known: Vec<String> = self.selected().map(|(index, own)| own.name_or(index)).collect();
                let known = if known.is_empty() { "none".into() } else { known.join(", ") };
                bail!(Options: "`keep_only` names {name}, which is no property; there are {known}");
            };
            kept.insert(index);
        }
        self.only = Some(kept.into_iter().collect()).filter(|kept: &Vec<usize>| !kept.is_empty()).or(self.only.take());
        Ok(())
    }

    /// Each property by itself, with its name or else its position, counted from 1.
    pub fn each(&self) -> impl Iterator<Item = (String, Self)> {
        self.selected()
            .map(|(index, property)| (property.name_or(index), Self { only: Some(vec![index]), ..self.clone() }))
    }

    pub(crate) fn selected_positions(&self) -> Vec<usize> {
        self.only.clone().unwrap_or_else(|| (0..self.list.len()).collect())
    }

    pub(super) fn selected(&self) -> impl Iterator<Item = (usize, &Property)> {
        self.selected_positions().into_iter().map(|index| (index, &self.list[index]))
    }

    /// The selected properties, each once for every combination of the ranges that it depends on.
    pub(super) fn instances(&self) -> Result<Vec<Instance<'_>>> {
        let bodies = if self.ranges.is_empty() { Bodies::default() } else { self.bodies() };
        let mut all = Vec::new();
        for (_, property) in self.selected() {
            let used =
                if self.ranges.is_empty() { BTreeSet::new() } else { names_in(reached(&bodies, [&property.body])) };
            let mut own = vec![Vec::new()];
            for (name, values) in self.ranges.iter().filter(|range| used.contains(range.0.as_str())) {
                if all.len() + own.len() * values.len() > MAX_INSTANCES {
                    let cause = format!("the ranges make more than the limit of {MAX_INSTANCES} properties");
                    return Err(self.error(values[0].at, cause).with_kind(ErrorKind::TooLarge));
                }
                let longer = |so_far: &Vec<_>, value| [so_far.as_slice(), &[(name.as_str(), value)]].concat();
                own = own.iter().flat_map(|so_far| values.iter().map(move |value| longer(so_far, value))).collect();
            }
            all.extend(own.into_iter().map(|values| Instance { property, values }));
        }
        Ok(all)
    }

    /// Whether this name is used or declared, in any property.
    pub(crate) fn mentions(&self, name: &str) -> bool {
        let bodies = self.bodies();
        let roots = self.list.iter().map(|property| &property.body).chain(bodies.values().flatten().copied());
        self.definitions.iter().any(|definition| definition.name == name)
            || names_in(reached(&bodies, roots)).contains(name)
    }

    /// The names that the selected properties use without quotes, and those of their reward structures.
    pub(crate) fn used_names(&self) -> BTreeSet<&str> {
        let named = self.structures().into_iter().filter_map(|structure| match structure {
            Structure::Named(name) => Some(name.as_str()),
            _ => None,
        });
        named.chain(names_in(self.in_use())).collect()
    }

    /// Whether a filter picks a single state, which only the whole model can tell.
    pub(crate) fn picks_a_state(&self, has_one_initial_state: bool) -> bool {
        let is_init = |states: &Expr| matches!(&states.node, Node::Quoted(name) if name == INIT);
        self.in_use().into_iter().any(|expr| match &expr.node {
            Node::Filter(kind) if ONE_STATE.contains(&kind.as_str()) => {
                !(has_one_initial_state && expr.operands.get(1).is_some_and(is_init))
            }
            _ => false,
        })
    }

    /// The names that could be variables. Empty if every name is defined here.
    pub(crate) fn possible_variables(&self) -> Vec<String> {
        let names = names_in(self.in_use());
        let given = self.constants.iter().chain(&self.labels).map(|given| &given.0);
        let given = given.chain(self.ranges.iter().map(|range| &range.0));
        let defined = self.definitions.iter().map(|definition| &definition.name).chain(given);
        let defined: BTreeSet<&str> = defined.map(String::as_str).collect();
        if names.is_subset(&defined) { Vec::new() } else { names.into_iter().map(str::to_owned).collect() }
    }

    /// The reward structures that are mentioned, each by its name or position. `None` if some position has to be computed.
    pub(crate) fn mentioned_rewards(&self) -> Option<Vec<String>> {
        let name = |structure: &Structure| match structure {
            Structure::Named(name) => Some(name.clone()),
            _ => None,
        };
        self.structures().into_iter().filter(|&structure| *structure != Structure::Time).map(name).collect()
    }

    /// The model with the reward structure that Storm's `T` stands for, if that is used.
    pub(crate) fn with_time<'a>(&self, mut model: Cow<'a, Model>) -> Cow<'a, Model> {
        if self.structures().contains(&&Structure::Time)
            && model.rewards.iter().all(|own| own.position != Rewards::TIME)
        {
            let time = Rewards::time(model.sparse.state_count(), &model.rewards);
            model.to_mut().rewards.push(time);
        }
        model
    }

    fn structures(&self) -> Vec<&Structure> {
        let mut structures = Vec::new();
        for expr in self.in_use() {
            match &expr.node {
                Node::Reward { structure, .. } => structures.push(structure),
                Node::Limited(_, limits) => structures.extend(limits.iter().filter_map(|(counter, _)| match counter {
                    Counter::Rewards(structure) => Some(structure),
                    _ => None,
                })),
                _ => {}
            }
        }
        structures
    }

    /// Every part of the selected properties, of the labels given beside them, and of what those refer to.
    fn in_use(&self) -> Vec<&Expr> {
        let roots = self.selected().map(|(_, property)| &property.body).chain(self.labels.iter().map(|label| &label.1));
        reached(&self.bodies(), roots)
    }

    fn bodies(&self) -> Bodies<'_> {
        let mut bodies = Bodies::default();
        let mut add = |is_quoted, name, body| bodies.entry((is_quoted, name)).or_default().push(body);
        for definition in self.definitions.iter() {
            if let Some(body) = &definition.body {
                add(definition.key().0, definition.name.as_str(), body);
            }
        }
        for (name, body) in self.constants.iter().chain(&self.labels) {
            add(false, name, body);
            add(true, name, body);
        }
        for Property { name, body, .. } in self.list.iter() {
            if let Some(name) = name {
                add(true, name, body);
            }
        }
        bodies
    }
}

/// Every part of these expressions, and of what their names stand for.
fn reached<'a>(bodies: &Bodies<'a>, roots: impl IntoIterator<Item = &'a Expr>) -> Vec<&'a Expr> {
    let mut all: Vec<&Expr> = roots.into_iter().collect();
    let mut followed = FxHashSet::default();
    let mut next = 0;
    while let Some(&expr) = all.get(next) {
        next += 1;
        all.extend(expr.operands.iter().chain(&expr.bounds));
        let key = match &expr.node {
            Node::Name(name) => (false, name.as_str()),
            Node::Quoted(name) => (true, name.as_str()),
            _ => continue,
        };
        if followed.insert(key) {
            all.extend(bodies.get(&key).into_iter().flatten());
        }
    }
    all
}

fn names_in(parts: Vec<&Expr>) -> BTreeSet<&str> {
    parts
        .into_iter()
        .filter_map(|expr| if let Node::Name(name) = &expr.node { Some(name.as_str()) } else { None })
        .collect()
}
