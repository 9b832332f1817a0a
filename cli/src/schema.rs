//! `fbrs schema`.

use crate::failure::{Outcome, print};

pub fn run() -> Outcome {
    print(fbrs_files::controller_schema())
}
