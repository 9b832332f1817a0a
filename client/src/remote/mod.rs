//! A loop whose controller runs on a server. This is the one implementation of deadlines and failover.

mod backlog;
mod driver;
mod exchange;
mod handover;
mod link;
mod outlook;
mod proxy;
mod rider;
mod rotation;
mod session;
mod simulated;
mod size;
#[cfg(unix)]
mod socket;
mod tls;
#[cfg(test)]
mod trial;

pub(crate) use driver::ask;
pub(crate) use link::Address;
pub(crate) use session::{Remote, Timeouts};
pub(crate) use simulated::Simulated;
pub use simulated::{Delivery, Served};
pub(crate) use tls::Tls;
