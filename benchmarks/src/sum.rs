//! Sums that remember how large their terms were. The checks of an answer share no code with the solver's.

/// Σ tᵢ, with Σ |tᵢ|.
#[derive(Clone, Copy, Default)]
pub struct Sum {
    pub value: f64,
    pub magnitude: f64,
}

impl Sum {
    pub fn of(term: f64) -> Self {
        Self { value: term, magnitude: term.abs() }
    }

    pub fn add(&mut self, term: f64) {
        self.value += term;
        self.magnitude += term.abs();
    }
}

/// The value of each row of Az, and then of each variable.
pub fn constraint_values(problem: &fbrs_solver::Problem, z: &[f64]) -> Vec<Sum> {
    let mut values = vec![Sum::default(); problem.row_lower.len()];
    for (i, j, a) in problem.row_matrix.entries() {
        values[i].add(a * z[j]);
    }
    values.extend(z.iter().map(|&z| Sum::of(z)));
    values
}
