//! The fbrs control service.
//!
//! Each connection and UDP port has a thread of its own, which reads a sample, solves and replies without a hand-over.
//! It takes the loops' cores and priority only once its loop is admitted. Set-up, long solves, scrapes and recording
//! run on other threads at a lower priority.
//!
//! ```no_run
//! let server = fbrs_server::Server::start(fbrs_server::Config::default())?;
//! println!("listening on {}", server.urls()[0]);
//! server.stop();
//! # Ok::<(), fbrs_server::Error>(())
//! ```

mod access;
mod admission;
mod config;
mod control_loop;
mod net;
mod realtime;
mod recorder;
mod server;
mod service;
mod shared;
mod slots;
mod spare;
mod spin;
mod standard;
mod standing;
mod telemetry;
mod udp;

pub use config::{Config, Listen, Peer, RealTime, Tls, Udp};
pub use fbrs_control::message::describe;
pub use fbrs_control::recording::{Crash, Replay, ReplayedStep};
pub use fbrs_control::{Catalog, Error};
pub use server::Server;
