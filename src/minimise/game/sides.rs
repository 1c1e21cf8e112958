//! What a state of a game shows of its owner.

use bitvec::vec::BitVec;

use crate::minimise::draft::Draft;
use crate::minimise::plan::Plan;
use crate::model::{Classes, Sparse, State, allies};

pub struct Sides {
    /// For each state of the input, its class by all else that is observed.
    pub plain: Vec<u32>,
    /// For each player, the first whom nothing tells from them. `None` if every coalition is to be served.
    allies: Option<Vec<u32>>,
}

impl Sides {
    pub fn new(plan: &Plan, plain: Vec<u32>) -> Self {
        let allies = (!plan.splits.is_empty()).then(|| allies(plan.model.players.names.len(), &plan.splits));
        Self { plain, allies }
    }

    /// The observations of a structure whose states stand for these of the input. Where only the properties count, a
    /// state with nothing to choose belongs to no side.
    pub fn observations(&self, plan: &Plan, sparse: &Sparse, origin: impl Fn(State) -> State) -> Vec<u32> {
        let side = |state: State| {
            let owner = plan.model.players.owners[origin(state)];
            let Some(allies) = &self.allies else { return Some(owner) };
            let is_settled = plan.settled.as_ref().is_some_and(|settled| settled.absorbing[origin(state).index()]);
            (sparse.choices(state).len() > 1 && !is_settled).then(|| allies[owner as usize])
        };
        let mut classes = Classes::new(sparse.state_count());
        classes.split_by(sparse.states().map(|state| (self.plain[origin(state)], side(state))));
        classes.finish()
    }
}

impl Draft<'_> {
    /// The states of the players on the second side.
    pub(super) fn states_of(&self, split: &[bool]) -> BitVec {
        let owners = &self.plan.model.players.owners;
        self.sparse().states().map(|state| split[owners[self.state_origin(state)] as usize]).collect()
    }
}
