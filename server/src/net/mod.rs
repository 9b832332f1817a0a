//! Sockets and connections.

mod codec;
mod connection;
mod listener;
mod routes;
mod scrape;
mod transit;
mod watch;

pub(crate) use connection::accept;
pub(crate) use listener::Listener;
pub(crate) use scrape::serve_metrics;
