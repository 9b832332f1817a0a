//! Where the plant can rest, nearest a reference: a QP in the state and the input, with the limits and without.

use super::subject::{Duty, OFFSET, Subject, rounded};
use fbrs_solver::{Problem, Settings, Solver, Status};
use nalgebra::{DMatrix, DVector};

/// A weighted error below this share of the reference's distance from the operating point is none.
const NEGLIGIBLE: f64 = 2e-3;
const TOLERANCE: f64 = 1e-8;

/// In deviations from the operating point, with the state and the input as variables.
struct Rest {
    /// Their effect on the outputs, and the outputs' errors when they are zero, each times the root of its weight.
    to_errors: DMatrix<f64>,
    errors: DVector<f64>,
    roots: DVector<f64>,
    /// The rows of [A − I, B], and then those of the outputs and the mixed rows.
    rows: DMatrix<f64>,
    /// What each row comes to with them at zero.
    offsets: DVector<f64>,
}

impl Rest {
    fn new(subject: Subject<'_>, duty: &Duty) -> Self {
        let Subject { design, nominal, .. } = subject;
        let sizes = design.sizes();
        let (nx, nu, ny) = (sizes.nx, sizes.nu, sizes.ny);
        let point = &design.operating_point;
        let system = nominal.state_space(nu);
        let mut rows = DMatrix::zeros(nx + ny + sizes.mixed_rows, nx + nu);
        rows.view_mut((0, 0), (nx, nx)).copy_from(&(system.a - DMatrix::identity(nx, nx)));
        rows.view_mut((0, nx), (nx, nu)).copy_from(&system.b);
        rows.view_mut((nx, 0), (ny, nx)).copy_from(&system.c);
        rows.view_mut((nx, nx), (ny, nu)).copy_from(&system.d);

        let origin = DVector::from_vec([&point.state[..], &point.input].concat());
        let mut offsets = DVector::zeros(rows.nrows());
        for (j, (d, own)) in duty.disturbance.iter().zip(&point.disturbance).enumerate() {
            offsets.rows_mut(0, nx).axpy(
                d - own,
                &DVector::from_column_slice(nominal.period.col(nx + nu + j)),
                1.0,
            );
        }
        offsets.rows_mut(nx, ny).copy_from_slice(&nominal.outputs[0].at(
            &point.state,
            &point.input,
            &duty.disturbance,
        ));
        for (i, row) in (nx + ny..).zip(&design.rows) {
            rows.row_mut(i).copy_from_slice(&[&row.state[..], &row.input].concat());
            offsets[i] = rows.row(i).tr_dot(&origin);
        }

        let roots = DVector::from_fn(sizes.nr, |i, _| subject.weight(i).sqrt());
        let errors = DVector::from_fn(sizes.nr, |i, _| roots[i] * (offsets[nx + i] - duty.reference[i]));
        Self {
            to_errors: DMatrix::from_diagonal(&roots) * rows.rows(nx, sizes.nr),
            errors,
            roots,
            rows,
            offsets,
        }
    }

    /// The weighted errors where it is nearest. The error is how the solve ended.
    fn nearest(&self, subject: Subject<'_>, with_limits: bool) -> Result<DVector<f64>, Status> {
        let Subject { design, tuned, .. } = subject;
        let nx = design.sizes().nx;
        let side = |infinity: f64, output: &[f64], mixed: &[f64], input: &[f64]| {
            let limit = |value: f64| if with_limits { value } else { infinity };
            let of_rows = std::iter::repeat_n(0.0, nx).chain(output.iter().chain(mixed).copied().map(limit));
            let of_inputs =
                input.iter().zip(&design.operating_point.input).map(|(&own, origin)| limit(own) - origin);
            let rows: Vec<f64> = of_rows.zip(&self.offsets).map(|(limit, offset)| limit - offset).collect();
            (rows, std::iter::repeat_n(infinity, nx).chain(of_inputs).collect::<Vec<f64>>())
        };
        let (row_lower, lower) =
            side(f64::NEG_INFINITY, &tuned.output.min, &tuned.rows.min, &tuned.input.min);
        let (row_upper, upper) = side(f64::INFINITY, &tuned.output.max, &tuned.rows.max, &tuned.input.max);
        let hessian = self.to_errors.tr_mul(&self.to_errors);
        let gradient = self.to_errors.tr_mul(&self.errors);
        let problem = Problem::new(&((&hessian + hessian.transpose()) / 2.0), gradient.as_slice())
            .rows(&self.rows, row_lower, row_upper)
            .bounds(lower, upper);
        let mut solver =
            Solver::new(&problem, Settings::default().tolerance(TOLERANCE)).map_err(|_| Status::Stalled)?;
        match solver.solve() {
            solved if solved.status == Status::Solved => {
                Ok(&self.to_errors * DVector::from_column_slice(&solved.z) + &self.errors)
            }
            unsolved => Err(unsolved.status),
        }
    }
}

pub(super) fn out_of_reach(subject: Subject<'_>, duty: &Duty) -> Option<String> {
    let rest = Rest::new(subject, duty);
    if rest.roots.iter().all(|&root| root == 0.0) {
        return None;
    }
    let free = rest.nearest(subject, false).ok()?;
    let limited = match rest.nearest(subject, true) {
        Ok(limited) => limited,
        Err(Status::Infeasible) => {
            let asked: Vec<f64> = duty.reference.iter().copied().map(rounded).collect();
            return Some(format!(
                "the limits put the reference {asked:?} out of reach, and the plant cannot rest inside them at any \
                 other: widen the limits"
            ));
        }
        Err(_) => return None,
    };
    let given_up = &limited - free;
    let output = given_up.iamax();
    let reference = duty.reference[output];
    let size = rest.errors.amax().max(rest.roots[output] * subject.tuned.output_span(output) * NEGLIGIBLE);
    (given_up[output].abs() > NEGLIGIBLE * size).then(|| {
        format!(
            "the limits put the reference of {} for {:?} out of reach: the plant can rest no nearer than {}: widen the \
             limits, or ask for less",
            rounded(reference),
            subject.output_name(output),
            rounded(reference + limited[output] / rest.roots[output])
        )
    })
}

/// With no limit in play.
pub(super) fn conflict(subject: Subject<'_>, duty: &Duty) -> Option<String> {
    let rest = Rest::new(subject, duty);
    if rest.errors.iter().all(|&error| error == 0.0) {
        return None;
    }
    let errors = rest.nearest(subject, false).ok()?;
    let output = errors.iamax();
    (errors[output].abs() > OFFSET * rest.errors.amax()).then(|| {
        format!(
            "the weights will leave an offset of about {} in {:?}, since no steady state meets every reference that has a \
             weight: weigh fewer outputs, or change the references",
            rounded(errors[output] / rest.roots[output]),
            subject.output_name(output)
        )
    })
}
