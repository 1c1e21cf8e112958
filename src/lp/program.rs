//! A linear program in the one form that both solvers take.

/// Maximise the objective over variables that are not negative, with each row at most its bound.
/// No bound is negative, so all zeros is a solution, and the optimum must be finite.
#[derive(Default)]
pub struct Program {
    pub objective: Vec<f64>,
    pub rows: Vec<Constraint>,
}

pub struct Constraint {
    /// Each variable at most once, with its coefficient.
    pub terms: Vec<(usize, f64)>,
    pub bound: f64,
}

impl Program {
    pub fn require(&mut self, terms: impl IntoIterator<Item = (usize, f64)>, bound: f64) {
        self.rows.push(Constraint { terms: terms.into_iter().collect(), bound });
    }
}
