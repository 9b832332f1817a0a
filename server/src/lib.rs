//! The fbrs control service.
//!
//! Each connection has a thread of its own, which reads a sample, solves and replies without a hand-over.
//! Set-up, long solves, scrapes and recording run on other threads at a lower priority.
//!
//! ```no_run
//! let server = fbrs_server::Server::start(fbrs_server::Config::default())?;
//! println!("listening on {}", server.urls()[0]);
//! server.stop();
//! # Ok::<(), fbrs_server::Error>(())
//! ```

mod admission;
mod builtin;
mod catalog;
mod config;
mod control_loop;
mod convert;
mod error;
mod net;
mod realtime;
mod recording;
mod server;
mod service;
mod session;
mod telemetry;
mod waiting;

pub use catalog::Catalog;
pub use config::{Config, Listen, RealTime, Tls};
pub use convert::describe;
pub use error::Error;
pub use recording::{Replay, ReplayedStep};
pub use server::Server;
