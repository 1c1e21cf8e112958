//! The simplex method over the rationals, for small programs.

use dashu_ratio::RBig;

use super::program::Program;

/// As a [`Program`], with each row as its terms and its bound.
pub struct ExactProgram {
    pub objective: Vec<RBig>,
    pub rows: Vec<(Vec<(usize, RBig)>, RBig)>,
}

/// An optimal solution, rounded only at the end.
pub(super) fn maximise(program: &Program) -> Vec<f64> {
    let exact = |value: f64| RBig::try_from(value).unwrap_or_default();
    let terms = |terms: &[(usize, f64)]| terms.iter().map(|&(variable, factor)| (variable, exact(factor))).collect();
    let objective = program.objective.iter().copied().map(exact).collect();
    let rows = program.rows.iter().map(|row| (terms(&row.terms), exact(row.bound))).collect();
    maximise_exactly(ExactProgram { objective, rows }).1.iter().map(|value| value.to_f64().value()).collect()
}

/// The optimum, and a solution that attains it.
pub fn maximise_exactly(program: ExactProgram) -> (RBig, Vec<RBig>) {
    let width = program.objective.len();
    // Each row reads: its basic variable = last entry - the other entries times the non-basic variables.
    let mut tableau: Vec<Vec<RBig>> = Vec::new();
    for (terms, bound) in program.rows {
        let mut entries = vec![RBig::ZERO; width];
        for (variable, coefficient) in terms {
            entries[variable] = coefficient;
        }
        entries.push(bound);
        tableau.push(entries);
    }
    let goal = tableau.len();
    tableau.push(program.objective.into_iter().map(|gain| -gain).chain([RBig::ZERO]).collect());
    let mut non_basic: Vec<usize> = (0..width).collect();
    let mut basic: Vec<usize> = (width..width + goal).collect();

    // Bland's rule, the lowest variable first, because these programs are highly degenerate.
    while let Some(column) =
        (0..width).filter(|&column| tableau[goal][column] < RBig::ZERO).min_by_key(|&column| non_basic[column])
    {
        let limiting = (0..goal).filter(|&row| tableau[row][column] > RBig::ZERO);
        let Some(row) = limiting.min_by_key(|&row| (&tableau[row][width] / &tableau[row][column], basic[row])) else {
            break;
        };
        pivot(&mut tableau, row, column);
        std::mem::swap(&mut basic[row], &mut non_basic[column]);
    }
    let mut solution = vec![RBig::ZERO; width];
    for (row, &variable) in basic.iter().enumerate().filter(|&(_, &variable)| variable < width) {
        solution[variable] = std::mem::take(&mut tableau[row][width]);
    }
    (std::mem::take(&mut tableau[goal][width]), solution)
}

fn pivot(tableau: &mut [Vec<RBig>], row: usize, column: usize) {
    let mut pivot_row = std::mem::take(&mut tableau[row]);
    let pivot = std::mem::replace(&mut pivot_row[column], RBig::ONE);
    for entry in pivot_row.iter_mut().filter(|entry| !entry.is_zero()) {
        *entry /= &pivot;
    }
    for other in tableau.iter_mut().filter(|other| other.get(column).is_some_and(|entry| !entry.is_zero())) {
        let factor = std::mem::take(&mut other[column]);
        for (entry, term) in other.iter_mut().zip(&pivot_row).filter(|(_, term)| !term.is_zero()) {
            *entry -= &factor * term;
        }
    }
    tableau[row] = pivot_row;
}
