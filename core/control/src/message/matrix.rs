//! Matrices on the wire.

use fbrs_messages::v1;
use fbrs_mpc::{Error, ErrorKind, MAX_SIGNALS};
use nalgebra::DMatrix;

pub(super) fn read(key: &str, matrix: &v1::Matrix) -> Result<DMatrix<f64>, Error> {
    let rows = matrix.rows as usize;
    let cols = matrix.cols as usize;
    if rows.max(cols) > MAX_SIGNALS {
        let cause = format!("is {rows}×{cols}, and the limit is {MAX_SIGNALS} each way");
        return Err(Error::new(ErrorKind::TooLarge, key, cause));
    }
    if matrix.values.len() != rows * cols {
        let cause = format!("has {} values, expected {rows}×{cols}", matrix.values.len());
        return Err(Error::new(ErrorKind::Shape, key, cause));
    }
    Ok(DMatrix::from_row_slice(rows, cols, &matrix.values))
}

pub(super) fn write(matrix: &DMatrix<f64>) -> v1::Matrix {
    let values = matrix.transpose().as_slice().to_vec();
    v1::Matrix { rows: matrix.nrows() as u32, cols: matrix.ncols() as u32, values }
}

pub(super) fn row(values: Vec<f64>) -> v1::Matrix {
    v1::Matrix { rows: 1, cols: values.len() as u32, values }
}

pub(super) fn is_row(matrix: &v1::Matrix) -> bool {
    matrix.rows == 1 && matrix.cols as usize == matrix.values.len()
}
