//! Where the servers are, and how to treat them.

use crate::control_loop::Loop;
use crate::controller::Controller;
use crate::description::Description;
use crate::error::Error;
use crate::remote::{self, Address, Remote, Timeouts, Tls};
use fbrs_proto::v1;
use std::path::PathBuf;
use std::time::Duration;

/// The servers to use, in order of preference, and the settings of a loop.
#[derive(Clone)]
#[must_use]
pub struct Options {
    servers: Vec<String>,
    token: Option<String>,
    tls: Tls,
    budget: Option<Duration>,
    interval: Option<Duration>,
    timeouts: Timeouts,
    plan_length: Option<u32>,
}

impl Options {
    /// Each server is `http://HOST:PORT`, `https://HOST:PORT` or `unix:PATH`. Without a scheme it is `https`
    /// if any TLS option is set, and otherwise `http`.
    pub fn new(servers: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            servers: servers.into_iter().map(Into::into).collect(),
            token: None,
            tls: Tls::default(),
            budget: None,
            interval: None,
            timeouts: Timeouts { patience: Duration::from_millis(500), open: Duration::from_secs(10) },
            plan_length: None,
        }
    }
    /// A bearer token.
    pub fn token(self, token: impl Into<String>) -> Self {
        Self { token: Some(token.into()), ..self }
    }
    /// The PEM file of the authority that signed the servers' certificates. Default: the system's.
    pub fn tls_authority(self, path: impl Into<PathBuf>) -> Self {
        Self { tls: Tls { authority: Some(path.into()), ..self.tls }, ..self }
    }
    /// The PEM files of this rig's certificate and key, for mutual TLS.
    pub fn tls_identity(self, certificate: impl Into<PathBuf>, key: impl Into<PathBuf>) -> Self {
        Self { tls: Tls { identity: Some((certificate.into(), key.into())), ..self.tls }, ..self }
    }
    /// The name to expect in the servers' certificates. Default: the host in the address.
    pub fn tls_server_name(self, name: impl Into<String>) -> Self {
        Self { tls: Tls { server_name: Some(name.into()), ..self.tls }, ..self }
    }
    /// How long a step waits for its reply. Default: the controller's period.
    pub fn budget(self, budget: Duration) -> Self {
        Self { budget: Some(budget), ..self }
    }
    /// How often samples will come, which the server admits the loop by. Default: the controller's period.
    pub fn interval(self, interval: Duration) -> Self {
        Self { interval: Some(interval), ..self }
    }
    /// How long a server may stay silent, while steps are being missed, before it is left. Default: 500 ms.
    pub fn patience(self, patience: Duration) -> Self {
        Self { timeouts: Timeouts { patience, ..self.timeouts }, ..self }
    }
    /// How long each server has to open the loop at first. Default: 10 s.
    pub fn open_timeout(self, open_timeout: Duration) -> Self {
        Self { timeouts: Timeouts { open: open_timeout, ..self.timeouts }, ..self }
    }
    /// How many periods of plan each reply brings. Default: 32.
    pub fn plan_length(self, periods: u32) -> Self {
        Self { plan_length: Some(periods), ..self }
    }

    /// Opens a loop on the first server that takes it.
    pub fn open(&self, controller: Controller) -> Result<Loop, Error> {
        self.open_interruptibly(controller, &mut || Ok(()))
    }

    /// As [`open`](Options::open), but gives up when `check` fails. For the Python binding.
    #[doc(hidden)]
    pub fn open_interruptibly<E: From<Error>>(
        &self,
        controller: Controller,
        check: &mut dyn FnMut() -> Result<(), E>,
    ) -> Result<Loop, E> {
        let open = v1::Open {
            interval_seconds: self.interval.unwrap_or_default().as_secs_f64(),
            plan_length: self.plan_length,
            ..controller.into_open()
        };
        let remote = Remote::open(self.addresses()?, open, self.timeouts, self.budget, check)?;
        Ok(Loop::remote(remote))
    }

    /// The controllers that the first reachable server offers by name.
    pub fn controllers(&self) -> Result<Vec<Description>, Error> {
        let list = remote::ask(&self.addresses()?, self.timeouts.open, Address::controllers)?;
        Ok(list.into_iter().map(Description::from).collect())
    }

    /// Succeeds if any of the servers says that it is serving.
    pub fn check_health(&self) -> Result<(), Error> {
        remote::ask(&self.addresses()?, self.timeouts.open, Address::check_health)
    }

    fn addresses(&self) -> Result<Vec<Address>, Error> {
        self.servers.iter().map(|server| Address::new(server, &self.tls, self.token.as_deref())).collect()
    }
}
