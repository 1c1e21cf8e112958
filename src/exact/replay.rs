//! The kernel at work: it takes the steps that are proposed, and the certificate grows by those that hold.

use super::propose::{Refinement, Shadow};
use crate::bisimulation::{self, Equivalence};
use crate::certify::kernel::{Checked, Kernel, Map, Step};
use crate::certify::{Certificate, refused};
use crate::error::Result;
use crate::model::State;
use crate::model::graph::reachable;
use crate::progress::Progress;

pub struct Replay<'a> {
    pub kernel: Kernel,
    pub progress: &'a dyn Progress,
    pub certificate: Option<Certificate>,
    /// For each state of the input, the one that it has become, or `State::NONE`.
    pub class_of: Vec<State>,
}

pub fn step<const N: usize>(name: &str, lists: [Vec<u32>; N]) -> Step {
    Step { name: name.into(), fractions: Vec::new(), lists: lists.into() }
}

pub fn numbers_of(states: &[State]) -> Vec<u32> {
    states.iter().map(|state| state.0).collect()
}

impl<'a> Replay<'a> {
    pub fn new(kernel: Kernel, certifies: bool, progress: &'a dyn Progress) -> Self {
        let class_of = kernel.automaton.sparse.states().collect();
        Self { kernel, progress, certificate: certifies.then(Certificate::new), class_of }
    }

    /// Notes a step that the kernel has taken.
    pub fn record(&mut self, step: &Step, map: &Map) {
        if let Some(certificate) = &mut self.certificate {
            certificate.push(step);
        }
        for class in self.class_of.iter_mut().filter(|class| !map.is_empty() && **class != State::NONE) {
            *class = map[*class];
        }
    }

    /// For a step that rests on doubles, and so may fail.
    pub fn attempt(&mut self, step: &Step) -> Checked {
        let map = self.kernel.apply(step)?;
        self.record(step, &map);
        Ok(())
    }

    /// For a step that must hold.
    pub fn take(&mut self, step: &Step) -> Result<()> {
        self.attempt(step).map_err(|flaw| refused(&step.name, flaw))
    }

    /// Says whether there were any.
    pub fn drop_unreachable(&mut self) -> Result<bool> {
        let sparse = &self.kernel.automaton.sparse;
        let is_reached = reachable(sparse, &self.kernel.roots(), |_, _| true);
        let kept: Vec<u32> = sparse.states().filter(|&state| is_reached[state]).map(|state| state.0).collect();
        let has_any = kept.len() < is_reached.len();
        if has_any {
            self.take(&step("keep", [kept]))?;
        }
        Ok(has_any)
    }

    /// Merges bisimilar states. Where doubles took different values for equal, the classes are refined. Says whether
    /// anything changed.
    pub fn merge(&mut self) -> Result<bool> {
        let shadow = Shadow::new(&self.kernel);
        let image = bisimulation::quotient(shadow.system(), Equivalence::Strong, self.progress)?;
        let size = |sparse: &crate::model::Sparse| sparse.state_count() + sparse.choice_count();
        let before = size(&shadow.sparse);
        if size(&image.sparse) == before {
            return Ok(false);
        }
        let classes = image.state_map;
        drop((shadow, image.sparse));
        self.progress.stage("replaying in fractions", "");
        if self.attempt(&step("merge", [numbers_of(&classes)])).is_err() {
            let classes = Refinement::new(&self.kernel.automaton, classes).finish(&mut self.kernel);
            self.take(&step("merge", [classes]))?;
        }
        Ok(size(&self.kernel.automaton.sparse) < before)
    }
}
