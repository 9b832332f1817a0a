//! One loop's controller, opened from a name, a file or a message, and stepped with no transport.
//! The server, a local loop and a replay all drive the same [`Session`], so they give the same inputs.
//!
//! Internal to fbrs: compatibility is promised only for what `fbrs-server` and `fbrs-client` pass on.
//!
//! ```
//! use fbrs_control::{Catalog, Deadline, Session};
//! use fbrs_messages::v1;
//!
//! let controller = Some(v1::open::Controller::Name("spacecraft".into()));
//! let mut open = v1::Open { controller, ..Default::default() };
//! let (mut session, _) = Session::open(&Catalog::built_in(), &mut open, |_bytes| Ok(()))?;
//!
//! let sample = v1::Sample { measurement: vec![0.001; 6], reference: vec![0.0; 6], ..Default::default() };
//! let reply = session.answer(&[], &sample, &mut Deadline::never());
//! assert_eq!(reply.source(), v1::Source::Optimum);
//! # Ok::<(), fbrs_control::Rejection>(())
//! ```

mod builtin;
mod catalog;
mod checkpoint;
mod error;
mod folder;
pub mod message;
mod open;
pub mod recording;
mod rejection;
mod session;
pub mod udp;

pub use builtin::written::WRITTEN;
pub use catalog::Catalog;
pub use checkpoint::Checkpoint;
pub use error::Error;
pub use fbrs_mpc::{Deadline, Method, Varied, is_usable};
pub use folder::WatchedFile;
pub use open::list;
pub use rejection::{Rejection, RejectionKind};
pub use session::{LONGEST_BUDGET, MAX_BACKLOG, Session};
