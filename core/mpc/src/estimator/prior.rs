//! The filter before its last correction.

use fbrs_kernels::{Mat, Vector};

pub(super) struct Prior {
    pub estimate: Vector,
    pub covariance: Mat,
    pub is_current: bool,
}

impl Prior {
    pub fn new(n: usize) -> Self {
        Self { estimate: Vector::zeros(n), covariance: Mat::zeros(n, n), is_current: false }
    }

    pub fn forget(&mut self) {
        self.is_current = false;
    }
}
