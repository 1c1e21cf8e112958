//! The lists of a `Pace`, each as sharp as it can be.

use crate::certify::kernel::Kernel;
use crate::model::graph::{Backward, Quantifier, UNREACHABLE};
use crate::model::{Sparse, State, Values};

/// For a kernel that allows a pace, from which these choices are to be dropped.
pub fn pace_lists(kernel: &Kernel, is_dropped: &[bool]) -> [Vec<u32>; 4] {
    use Quantifier::{All, Some};
    let (whole, zones) = (&kernel.automaton.sparse, kernel.zones(0));
    let mut kept = Sparse::new(Values::default());
    for state in whole.states() {
        for choice in whole.choices(state).filter(|&choice| !is_dropped[choice]) {
            kept.transitions.extend_from_slice(whole.row(choice));
            kept.end_choice();
        }
        kept.end_state();
    }
    let [bottom, top] = kernel.claim.objectives[0].poles();
    let (lower, upper) = rayon::join(|| Backward::new(whole), || Backward::new(&kept));
    let steps = |backward: &Backward, zone, choices, successors| {
        let mut steps = backward.distances(|state: State| zones[state] == zone, |_, _| true, choices, successors);
        let never = if successors == All { 0 } else { UNREACHABLE };
        steps.iter_mut().filter(|steps| **steps == UNREACHABLE).for_each(|steps| *steps = never);
        steps
    };
    let (to_top, to_bottom) = rayon::join(
        || [steps(&upper, top, Some, All), steps(&lower, top, Some, Some)],
        || [steps(&lower, bottom, All, All), steps(&upper, bottom, All, Some)],
    );
    let ([sure_of_top, least_to_top], [sure_of_bottom, least_to_bottom]) = (to_top, to_bottom);
    [sure_of_top, least_to_top, sure_of_bottom, least_to_bottom]
}
