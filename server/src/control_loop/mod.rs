//! One loop, from its opening to its end.

mod alarms;
mod call;
mod load;
mod monitor;
mod opening;
mod prepare;
mod run;
mod stream;
mod transport;
mod waiting;
mod work;

pub(crate) use call::serve_call;
pub(crate) use load::LoadMeter;
pub(crate) use monitor::Monitor;
pub(crate) use run::run;
pub(crate) use transport::{End, Received, Transport, failed};
