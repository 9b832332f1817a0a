//! Sockets, connections and who may use them.

mod access;
mod codec;
mod connection;
mod listener;
mod routes;
mod scrape;

pub(crate) use access::Access;
pub(crate) use connection::Connections;
pub(crate) use listener::Listener;
pub(crate) use routes::Standard;
pub(crate) use scrape::serve_metrics;
