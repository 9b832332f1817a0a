//! The settings of a loop on a server.

use fbrs_client::Options;
use pyo3::prelude::*;
use std::path::PathBuf;
use std::time::Duration;

/// The package has checked these. Times are in seconds.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    servers: Vec<String>,
    token: Option<String>,
    ca: Option<PathBuf>,
    cert: Option<PathBuf>,
    key: Option<PathBuf>,
    server_name: Option<String>,
    interval: Option<f64>,
    patience: f64,
    open_timeout: f64,
    plan_length: Option<u32>,
}

pub fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX)
}

impl From<Settings> for Options {
    fn from(given: Settings) -> Self {
        let mut options = Self::new(given.servers)
            .patience(duration(given.patience))
            .open_timeout(duration(given.open_timeout));
        if let Some(token) = given.token {
            options = options.token(token);
        }
        if let Some(authority) = given.ca {
            options = options.tls_authority(authority);
        }
        if let (Some(certificate), Some(key)) = (given.cert, given.key) {
            options = options.tls_identity(certificate, key);
        }
        if let Some(name) = given.server_name {
            options = options.tls_server_name(name);
        }
        if let Some(interval) = given.interval {
            options = options.interval(duration(interval));
        }
        if let Some(periods) = given.plan_length {
            options = options.plan_length(periods);
        }
        options
    }
}
