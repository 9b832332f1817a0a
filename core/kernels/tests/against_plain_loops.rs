//! Every kernel against the textbook loops, at sizes on both sides of each tile edge.

use fastrand::Rng;
use fbrs_kernels::{Mat, Vector, norm_inf, worst_violation};

const SIZES: [usize; 10] = [1, 2, 3, 7, 8, 9, 17, 31, 33, 70];

fn random(rng: &mut Rng, rows: usize, cols: usize) -> Mat {
    let values: Vec<f64> = (0..rows * cols).map(|_| rng.f64() - 0.5).collect();
    Mat::from_fn(rows, cols, |i, j| values[j * rows + i])
}

fn times(a: &Mat, b: &Mat) -> Mat {
    Mat::from_fn(a.rows(), b.cols(), |i, j| (0..a.cols()).map(|k| a[(i, k)] * b[(k, j)]).sum())
}

fn transposed(a: &Mat) -> Mat {
    Mat::from_fn(a.cols(), a.rows(), |i, j| a[(j, i)])
}

fn assert_close(a: &[f64], b: &[f64]) {
    assert_eq!(a.len(), b.len());
    assert!(a.iter().zip(b).all(|(a, b)| (a - b).abs() < 1e-10), "{a:?}\n{b:?}");
}

#[test]
fn products() {
    let mut rng = Rng::with_seed(1);
    for (m, k, n) in SIZES.iter().flat_map(|&m| SIZES.map(|k| (m, k, SIZES[(m + k) % 10]))) {
        let a = random(&mut rng, m, k);
        let b = random(&mut rng, k, n);
        let mut c = random(&mut rng, m, n);
        c.set_product(&a, &b);
        assert_close(c.padded(), times(&a, &b).padded());
        c.add_product_transposed(&a, &transposed(&b));
        assert_close(c.padded(), &times(&a, &b).padded().iter().map(|x| 2.0 * x).collect::<Vec<_>>());

        let mut banded = Mat::from_fn(m, k, |i, j| if i.abs_diff(j) < 5 { a[(i, j)] } else { 0.0 });
        banded.trim();
        let mut y = Vector::zeros(m);
        banded.mul(b.col(0), &mut y);
        assert_close(&y, times(&banded, &b).col(0));
        let mut back = vec![0.0; k];
        a.transposed_mul(&y, &mut back);
        assert_close(&back, times(&transposed(&a), &times(&banded, &b)).col(0));
    }
}

/// A positive definite matrix and its Cholesky factor.
fn factored(rng: &mut Rng, n: usize) -> (Mat, Mat) {
    let root = random(rng, n, n + 3);
    let mut h = times(&root, &transposed(&root));
    for i in 0..n {
        h[(i, i)] += 0.1;
    }
    let mut l = h.clone();
    assert!(l.cholesky(n, 0.0));
    (h, l)
}

#[test]
fn substitution_through_a_factor_solves_the_system() {
    let mut rng = Rng::with_seed(2);
    for n in SIZES {
        let (h, l) = factored(&mut rng, n);
        let truth = random(&mut rng, n, 1);
        let mut x = Vector::zeros(n);
        x.set(times(&h, &truth).col(0));
        l.solve_lower(n, &mut x);
        l.solve_lower_transposed(n, &mut x);
        assert_close(&x, truth.col(0));
    }
}

#[test]
fn an_inverted_factor_whitens_and_can_be_solved_with() {
    let mut rng = Rng::with_seed(2);
    for n in SIZES {
        let (h, l) = factored(&mut rng, n);
        let mut u = Mat::zeros(n, n);
        l.invert_transposed(&mut u);
        let identity = Mat::from_fn(n, n, |i, j| f64::from(i == j));
        assert_close(times(&times(&transposed(&u), &h), &u).padded(), identity.padded());

        let strict = Mat::from_fn(n, n, |i, j| if i < j { u[(i, j)] } else { 0.0 });
        let inverse_diagonal: Vec<f64> = (0..n).map(|i| 1.0 / u[(i, i)]).collect();
        let truth = random(&mut rng, n, 1);
        let mut x = Vector::zeros(n);
        x.set(times(&u, &truth).col(0));
        strict.solve_upper(&inverse_diagonal, &mut x);
        assert_close(&x, truth.col(0));
    }
}

#[test]
fn the_factor_of_a_schur_complement_is_the_tail_of_the_whole_factor() {
    let mut rng = Rng::with_seed(2);
    for n in SIZES {
        let (mut partial, l) = factored(&mut rng, n);
        let p = n / 2;
        assert!(partial.cholesky(p, 0.0));
        let mut tail = Mat::from_fn(n - p, n - p, |i, j| partial[(p + i.max(j), p + i.min(j))]);
        assert!(tail.cholesky(n - p, 0.0));
        for j in 0..n - p {
            assert_close(&tail.col(j)[j..], &l.col(p + j)[p + j..]);
        }
    }
}

#[test]
fn a_singular_matrix_has_no_factor() {
    assert!(!Mat::from_fn(2, 2, |_, _| 1.0).cholesky(2, 1e-12));
}

#[test]
fn scans_find_the_worst_and_keep_nan() {
    let lower = [-1.0; 24];
    let upper = [1.0; 24];
    let weight = [2.0; 24];
    for i in 0..24 {
        let mut x = [0.5; 24];
        assert_eq!(worst_violation(&x, &lower, &upper, &weight), None);
        x[(i + 5) % 24] = 1.5;
        x[i] = -3.0;
        assert_eq!(worst_violation(&x, &lower, &upper, &weight), Some((i, 4.0)));
        assert_eq!(norm_inf(&x), 3.0);
        x[i] = f64::NAN;
        assert!(norm_inf(&x).is_nan());
    }
}
