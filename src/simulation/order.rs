//! An order of the states in which values flow well from successors to their sources.

use crate::model::{Sparse, State};

/// The states in the order in which a depth-first search leaves them.
pub fn successors_first(sparse: &Sparse) -> Vec<State> {
    let mut order = Vec::new();
    let mut seen = vec![false; sparse.state_count()];
    let mut path = Vec::new();
    for root in sparse.states() {
        path.extend((!std::mem::replace(&mut seen[root], true)).then(|| (root, sparse.outgoing(root).iter())));
        while let Some((state, steps)) = path.last_mut() {
            match steps.find(|step| !std::mem::replace(&mut seen[step.target], true)) {
                Some(step) => path.push((step.target, sparse.outgoing(step.target).iter())),
                None => {
                    order.push(*state);
                    path.pop();
                }
            }
        }
    }
    order
}

/// Each state's place in that order.
pub fn places(sparse: &Sparse) -> Vec<u32> {
    let mut places = vec![0; sparse.state_count()];
    for (place, state) in (0..).zip(successors_first(sparse)) {
        places[state] = place;
    }
    places
}
