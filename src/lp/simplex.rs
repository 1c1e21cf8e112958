//! The simplex method over the rationals, for small programs.

use num_rational::BigRational;
use num_traits::{One, Signed, ToPrimitive, Zero};

use super::program::Program;

/// An optimal solution, rounded only at the end.
pub fn maximise(program: &Program) -> Vec<f64> {
    let width = program.objective.len();
    let exact = |value: f64| BigRational::from_float(value).unwrap_or_default();
    // Each row reads: its basic variable = last entry - the other entries times the non-basic variables.
    let mut tableau: Vec<Vec<BigRational>> = Vec::new();
    for row in &program.rows {
        let mut entries = vec![BigRational::zero(); width];
        for &(variable, coefficient) in &row.terms {
            entries[variable] = exact(coefficient);
        }
        entries.push(exact(row.bound));
        tableau.push(entries);
    }
    let goal = tableau.len();
    tableau.push(program.objective.iter().map(|&gain| exact(-gain)).chain([BigRational::zero()]).collect());
    let mut non_basic: Vec<usize> = (0..width).collect();
    let mut basic: Vec<usize> = (width..width + goal).collect();

    // Bland's rule, the lowest variable first, because these programs are highly degenerate.
    while let Some(column) =
        (0..width).filter(|&column| tableau[goal][column].is_negative()).min_by_key(|&column| non_basic[column])
    {
        let limiting = (0..goal).filter(|&row| tableau[row][column].is_positive());
        let Some(row) = limiting.min_by_key(|&row| (&tableau[row][width] / &tableau[row][column], basic[row])) else {
            break;
        };
        pivot(&mut tableau, row, column);
        std::mem::swap(&mut basic[row], &mut non_basic[column]);
    }
    let mut solution = vec![0.0; width];
    for (row, &variable) in basic.iter().enumerate().filter(|&(_, &variable)| variable < width) {
        solution[variable] = tableau[row][width].to_f64().unwrap_or(0.0);
    }
    solution
}

fn pivot(tableau: &mut [Vec<BigRational>], row: usize, column: usize) {
    let mut pivot_row = std::mem::take(&mut tableau[row]);
    let pivot = std::mem::replace(&mut pivot_row[column], BigRational::one());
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
