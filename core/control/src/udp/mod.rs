//! A loop over UDP, without its socket and clock: what the datagrams hold, and which of them count.
//!
//! docs/udp.md gives the format to users. client/udp/fbrs_udp.c is the other end.

mod fields;
mod layout;
mod numbers;
mod order;
mod request;
mod tenant;

pub use fields::{Field, Form};
pub use layout::Layout;
pub use request::{Malformed, Request, Sample, busy, is_greeting};
pub use tenant::{Heard, Tenant};
