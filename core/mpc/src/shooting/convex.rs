//! Makes a symmetric matrix positive definite by raising its eigenvalues.
//!
//! They come from Jacobi's rotations, since the libraries' decompositions allocate.

/// Rotations converge quadratically, so these sweeps are never all needed.
const MOST_SWEEPS: usize = 12;
/// An entry off the diagonal that is below this share of the least eigenvalue is left as it is, or dropped.
const NEGLIGIBLE: f64 = 1e-2;

pub(super) struct Convexifier {
    n: usize,
    /// The eigenvectors, one after another.
    vectors: Vec<f64>,
    work: Vec<f64>,
}

impl Convexifier {
    pub fn new(n: usize) -> Self {
        Self { n, vectors: vec![0.0; n * n], work: vec![0.0; n * n] }
    }

    /// Leaves no eigenvalue of the n×n `matrix` below `least`, which is positive.
    pub fn project(&mut self, matrix: &mut [f64], least: f64) {
        let n = self.n;
        self.work.copy_from_slice(matrix);
        self.diagonalise(NEGLIGIBLE * least);
        matrix.fill(0.0);
        for (k, vector) in self.vectors.chunks_exact(n).enumerate() {
            let own = self.work[k * n + k];
            let value = if own < least { least } else { own };
            for (column, entry) in matrix.chunks_exact_mut(n).zip(vector) {
                for (sum, other) in column.iter_mut().zip(vector) {
                    *sum += value * (entry * other);
                }
            }
        }
    }

    fn diagonalise(&mut self, negligible: f64) {
        let n = self.n;
        self.vectors.fill(0.0);
        for k in 0..n {
            self.vectors[k * n + k] = 1.0;
        }
        for _ in 0..MOST_SWEEPS {
            let mut has_rotated = false;
            for q in 1..n {
                for p in 0..q {
                    if self.work[q * n + p].abs() > negligible {
                        self.rotate(p, q);
                        has_rotated = true;
                    }
                }
            }
            if !has_rotated {
                return;
            }
        }
    }

    /// Makes entry (p, q) zero, for p < q.
    fn rotate(&mut self, p: usize, q: usize) {
        let n = self.n;
        let a = &mut self.work;
        let [first, second, off] = [a[p * n + p], a[q * n + q], a[q * n + p]];
        let half = 0.5 * (second - first);
        let tangent = off / (half + (half * half + off * off).sqrt().copysign(half));
        let cos = (1.0 + tangent * tangent).sqrt().recip();
        let sin = tangent * cos;
        for matrix in [&mut *a, &mut self.vectors] {
            let (before, after) = matrix.split_at_mut(q * n);
            for (x, y) in before[p * n..][..n].iter_mut().zip(after) {
                [*x, *y] = [cos * *x - sin * *y, sin * *x + cos * *y];
            }
        }
        for k in 0..n {
            a[k * n + p] = a[p * n + k];
            a[k * n + q] = a[q * n + k];
        }
        a[p * n + p] = first - tangent * off;
        a[q * n + q] = second + tangent * off;
        a[p * n + q] = 0.0;
        a[q * n + p] = 0.0;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use nalgebra::DMatrix;

    #[test]
    fn it_agrees_with_a_librarys_eigenvalues() {
        let mut rng = fastrand::Rng::with_seed(1);
        for n in 1..12 {
            let half = DMatrix::from_fn(n, n, |_, _| rng.f64() - 0.5);
            let mut matrix = &half + half.transpose();
            let mut expected = matrix.clone().symmetric_eigen();
            expected.eigenvalues.apply(|value| *value = value.max(1e-6));
            Convexifier::new(n).project(matrix.as_mut_slice(), 1e-6);
            assert!((matrix - expected.recompose()).amax() < 1e-7, "{n}");
        }
    }
}
