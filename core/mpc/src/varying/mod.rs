//! Limits, weights, prices and input references that vary along the horizon.
//!
//! A value comes from the sample's preview if it has one, else from the design's course, and else from the tuning.
//! [`crate::outlook`] reads them in that order.

mod course;
mod previews;
mod varied;

pub use course::{Change, Course, Courses};
pub(crate) use previews::Previews;
pub use varied::Varied;
pub(crate) use varied::{KINDS, check_order};
