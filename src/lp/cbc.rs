//! Asks CBC for a proof either way, and checks the proof.
//!
//! CBC works to about 1e-7, far coarser than the number policy, so its word alone counts for nothing.

use coin_cbc::{Model, Sense};

use super::Mixture;
use super::program::Program;
use crate::flow::Network;

pub enum Verified {
    /// With the weights of the components.
    Feasible(Vec<f64>),
    Infeasible,
    Neither,
}

pub fn decide(mixture: &Mixture, network: &mut Network) -> Verified {
    let prices = maximise(&refutation_program(mixture));
    if mixture.is_refutation(|node| prices[node].max(0.0)) {
        return Verified::Infeasible;
    }
    let mut weights = maximise(&mixture.program_with_slack(0.0));
    weights.truncate(mixture.components.len());
    if mixture.is_witness(&weights, network) { Verified::Feasible(weights) } else { Verified::Neither }
}

/// The dual program: prices for the left and then the right nodes, and last the worth of the best
/// component, which `left` is to exceed by as much as it can.
fn refutation_program(mixture: &Mixture) -> Program {
    let left = mixture.left.len();
    let best = mixture.left.len() + mixture.right;
    let mut program = Program { objective: mixture.left.clone(), ..Program::default() };
    program.objective.resize(best, 0.0);
    program.objective.push(-1.0);
    for node in 0..left {
        program.require([(node, 1.0)], 1.0);
    }
    for edge in &mixture.edges {
        program.require([(edge.ends[0] as usize, 1.0), (left + edge.ends[1] as usize, -1.0)], 0.0);
    }
    for component in &mixture.components {
        program.require(component.iter().map(|&(node, mass)| (left + node, mass)).chain([(best, -1.0)]), 0.0);
    }
    program
}

fn maximise(program: &Program) -> Vec<f64> {
    let mut model = Model::default();
    // The parameter alone does not keep CBC off standard output.
    model.set_log_level(0);
    model.set_parameter("log", "0");
    model.set_obj_sense(Sense::Maximize);
    let columns: Vec<_> = program.objective.iter().map(|_| model.add_col()).collect();
    for (&column, &gain) in columns.iter().zip(&program.objective) {
        model.set_obj_coeff(column, gain);
    }
    for row in &program.rows {
        let handle = model.add_row();
        model.set_row_upper(handle, row.bound);
        for &(variable, coefficient) in &row.terms {
            model.set_weight(handle, columns[variable], coefficient);
        }
    }
    let solution = model.solve();
    columns.into_iter().map(|column| solution.col(column)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::flow::Edge;

    #[test]
    fn cbc_proves_clear_cases_and_leaves_close_ones_open() {
        let decide = |left: [f64; 3]| {
            let components = vec![vec![(0, 0.6), (1, 0.3), (2, 0.1)], vec![(0, 0.2), (1, 0.1), (2, 0.7)]];
            let edges = (0..3).map(|node| Edge::new(node, node)).collect();
            decide(&Mixture { left: left.to_vec(), right: 3, components, edges, both: true }, &mut Network::default())
        };
        assert!(matches!(decide([0.4, 0.2, 0.4]), Verified::Feasible(weights) if (weights[0] - 0.5).abs() < 1e-9));
        assert!(matches!(decide([0.45, 0.15, 0.4]), Verified::Infeasible));
        assert!(!matches!(decide([0.4 + 1e-9, 0.2 - 1e-9, 0.4]), Verified::Feasible(_)));
    }
}
