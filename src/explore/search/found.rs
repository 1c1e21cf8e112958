//! The model so far, to which the rows of each chunk are appended in turn.

use std::collections::TryReserveError;

use super::rows::Rows;
use crate::model::{Action, Rewards, Sparse, Transition, Values};

#[derive(Clone)]
pub struct Found {
    pub sparse: Sparse,
    pub actions: Vec<Action>,
    /// They have no names yet.
    pub rewards: Vec<Rewards>,
    pub deadlocks: Vec<usize>,
    pub markovian: Vec<usize>,
    /// In a game, one a state.
    pub owners: Vec<u32>,
}

impl Found {
    pub fn new(structures: usize) -> Self {
        Self {
            sparse: Sparse::new(Values::default()),
            actions: Vec::new(),
            rewards: vec![Rewards::default(); structures],
            deadlocks: Vec::new(),
            markovian: Vec::new(),
            owners: Vec::new(),
        }
    }

    /// Their targets must have been numbered.
    pub fn append(&mut self, rows: &mut Rows) -> Result<(), TryReserveError> {
        let Self { sparse, actions, rewards, deadlocks, markovian, owners } = self;
        let (states, choices, transitions) = (sparse.state_count(), sparse.choice_count(), sparse.transitions.len());
        let unseen = rows.model_values.len()..rows.values.len();
        rows.model_values.extend(unseen.map(|id| match rows.lower_ends.get(id) {
            Some(&low) => sparse.values.intern_interval([low, rows.values[id]]),
            None => sparse.values.intern(rows.values[id]),
        }));
        let (targets, values) = (&rows.model_states[..], &rows.model_values[..]);
        let renumber = |step: &Transition| Transition { target: targets[step.target], value: values[step.value] };
        extend(&mut sparse.choice_starts, rows.state_ends.iter().map(|end| choices as u32 + end))?;
        extend(&mut sparse.transition_starts, rows.choice_ends.iter().map(|end| transitions as u32 + end))?;
        extend(&mut sparse.transitions, rows.transitions.iter().map(renumber))?;
        extend(actions, rows.actions.iter().copied())?;
        extend(deadlocks, rows.deadlocks.iter().copied())?;
        extend(markovian, rows.markovian.iter().copied())?;
        extend(owners, rows.owners.iter().copied())?;
        let structures = rewards.len();
        for (index, Rewards { on_state, on_choice, .. }) in rewards.iter_mut().enumerate() {
            for (all, before, new) in
                [(on_state, states, &rows.state_rewards), (on_choice, choices, &rows.choice_rewards)]
            {
                let new = new[index..].iter().step_by(structures).copied();
                // A list stays empty for as long as it is all zero.
                if !all.is_empty() || new.clone().any(|reward| reward != 0.0) {
                    extend(all, std::iter::repeat_n(0.0, before - all.len()))?;
                    extend(all, new)?;
                }
            }
        }
        Ok(())
    }

    pub fn bytes(&self) -> usize {
        let Sparse { choice_starts, transition_starts, transitions, values } = &self.sparse;
        let rewards: usize = self.rewards.iter().map(|rewards| rewards.on_state.len() + rewards.on_choice.len()).sum();
        4 * (choice_starts.len() + transition_starts.len() + self.actions.len() + self.owners.len())
            + 8 * (transitions.len() + values.len() + rewards + self.deadlocks.len())
    }
}

fn extend<T>(list: &mut Vec<T>, items: impl ExactSizeIterator<Item = T>) -> Result<(), TryReserveError> {
    list.try_reserve(items.len())?;
    list.extend(items);
    Ok(())
}
