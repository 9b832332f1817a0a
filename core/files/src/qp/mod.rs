//! QP files: one JSON object, or a sequence in which each keeps what it leaves out from the one before.

mod arrays;
mod json;
mod parts;
mod sequence;
mod storage;
mod write;

pub use sequence::{MAX_QP_BYTES, Qp, QpSequence};
pub use storage::should_drop_zeros;
pub use write::{qp_json, try_qp_json};
