//! A loop whose controller runs on a server. This is the one implementation of deadlines and failover.

mod driver;
mod exchange;
mod handover;
mod link;
mod rotation;
mod session;
mod tls;

pub(crate) use driver::ask;
pub(crate) use link::Address;
pub(crate) use session::{Remote, Timeouts};
pub(crate) use tls::Tls;
