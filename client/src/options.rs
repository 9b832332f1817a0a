//! Where the servers are, and how to treat them.

use crate::link::{self, Address};
use crate::{Description, Error, Loop};
use fbrs_proto::v1::{self, open};
use std::path::{Path, PathBuf};
use std::time::Duration;
use tonic::transport::{Certificate, ClientTlsConfig, Endpoint, Identity};

/// Where Linux systems keep their certificate authorities.
const SYSTEM_AUTHORITIES: [&str; 3] =
    ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];
const KEEPALIVE: Duration = Duration::from_secs(10);

/// The controller that a loop should run.
#[derive(Clone, Debug)]
pub struct Controller(pub(crate) open::Controller);

impl Controller {
    /// A built-in controller, or one from the server's folder.
    pub fn named(name: impl Into<String>) -> Self {
        Self(open::Controller::Name(name.into()))
    }
    /// The contents of a controller file.
    pub fn file(contents: impl Into<Vec<u8>>) -> Self {
        Self(open::Controller::File(contents.into()))
    }
    /// A definition as typed messages.
    pub fn defined(definition: v1::Definition) -> Self {
        Self(open::Controller::Definition(definition))
    }
}

/// The servers to use, in order of preference, and the settings of a loop.
#[derive(Clone)]
#[must_use]
pub struct Options {
    servers: Vec<String>,
    token: Option<String>,
    authority: Option<PathBuf>,
    identity: Option<(PathBuf, PathBuf)>,
    server_name: Option<String>,
    pub(crate) budget: Option<Duration>,
    pub(crate) interval: Option<Duration>,
    pub(crate) patience: Duration,
    pub(crate) open_timeout: Duration,
    pub(crate) plan_length: Option<u32>,
}

fn read(path: &Path) -> Result<Vec<u8>, Error> {
    std::fs::read(path).map_err(|error| Error::invalid(format!("{}: {error}", path.display())))
}

impl Options {
    /// Each server is `http://HOST:PORT`, `https://HOST:PORT` or `unix:PATH`. Without a scheme it is `https`
    /// if any TLS option is set, and otherwise `http`.
    pub fn new(servers: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            servers: servers.into_iter().map(Into::into).collect(),
            token: None,
            authority: None,
            identity: None,
            server_name: None,
            budget: None,
            interval: None,
            patience: Duration::from_millis(500),
            open_timeout: Duration::from_secs(10),
            plan_length: None,
        }
    }
    /// A bearer token.
    pub fn token(self, token: impl Into<String>) -> Self {
        Self { token: Some(token.into()), ..self }
    }
    /// The PEM file of the authority that signed the servers' certificates. Default: the system's.
    pub fn tls_authority(self, path: impl Into<PathBuf>) -> Self {
        Self { authority: Some(path.into()), ..self }
    }
    /// The PEM files of this rig's certificate and key, for mutual TLS.
    pub fn tls_identity(self, certificate: impl Into<PathBuf>, key: impl Into<PathBuf>) -> Self {
        Self { identity: Some((certificate.into(), key.into())), ..self }
    }
    /// The name to expect in the servers' certificates. Default: the host in the address.
    pub fn tls_server_name(self, name: impl Into<String>) -> Self {
        Self { server_name: Some(name.into()), ..self }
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
        Self { patience, ..self }
    }
    /// How long each server has to open the loop at first. Default: 10 s.
    pub fn open_timeout(self, open_timeout: Duration) -> Self {
        Self { open_timeout, ..self }
    }
    /// How many periods of plan each reply brings. Default: 32.
    pub fn plan_length(self, periods: u32) -> Self {
        Self { plan_length: Some(periods), ..self }
    }

    /// Opens a loop on the first server that takes it.
    pub fn open(&self, controller: Controller) -> Result<Loop, Error> {
        Loop::open(self, controller)
    }

    /// The controllers that the first reachable server offers by name.
    pub fn controllers(&self) -> Result<Vec<Description>, Error> {
        let list = link::runtime()?
            .block_on(link::first(&self.addresses()?, self.open_timeout, Address::controllers))?
            .1;
        Ok(list.into_iter().map(Description::from).collect())
    }

    /// Succeeds if any of the servers says that it is serving.
    pub fn check_health(&self) -> Result<(), Error> {
        link::runtime()?
            .block_on(link::first(&self.addresses()?, self.open_timeout, Address::check_health))
            .map(drop)
    }

    fn tls(&self) -> Result<ClientTlsConfig, Error> {
        let system = || SYSTEM_AUTHORITIES.into_iter().map(Path::new).find(|path| path.exists());
        let authority = self
            .authority
            .as_deref()
            .or_else(system)
            .ok_or_else(|| Error::invalid("TLS needs a certificate authority"))?;
        let mut tls = ClientTlsConfig::new().ca_certificate(Certificate::from_pem(read(authority)?));
        if let Some((certificate, key)) = &self.identity {
            tls = tls.identity(Identity::from_pem(read(certificate)?, read(key)?));
        }
        Ok(self.server_name.iter().fold(tls, ClientTlsConfig::domain_name))
    }

    pub(crate) fn addresses(&self) -> Result<Vec<Address>, Error> {
        let bearer = self.token.as_ref().map(|token| format!("Bearer {}", token.trim()).parse()).transpose();
        let bearer = bearer.map_err(|_| Error::invalid("the token must be printable ASCII"))?;
        let wants_tls = self.authority.is_some() || self.identity.is_some() || self.server_name.is_some();
        let address = |given: &String| {
            let url = match given.trim() {
                url if url.contains("://") || url.starts_with("unix:") => url.to_owned(),
                host => format!("{}://{host}", if wants_tls { "https" } else { "http" }),
            };
            let bad = |cause: &str| Error::invalid(format!("server {given:?}: {cause}"));
            let endpoint = Endpoint::from_shared(url.clone())
                .map_err(|_| bad("expected http://HOST:PORT, https://HOST:PORT or unix:PATH"))?;
            let endpoint = match url.split(':').next() {
                Some("https") => endpoint
                    .tls_config(self.tls()?)
                    .map_err(|error| bad(&crate::error::root_cause(&error)))?,
                Some("http") if wants_tls => return Err(bad("TLS options are set, so expected https://")),
                Some("http" | "unix") => endpoint,
                _ => return Err(bad("expected the scheme http, https or unix")),
            };
            Ok(Address {
                url,
                endpoint: endpoint.http2_keep_alive_interval(KEEPALIVE).keep_alive_timeout(KEEPALIVE),
                bearer: bearer.clone(),
            })
        };
        self.servers.iter().map(address).collect()
    }
}
