//! The service's settings.

use fbrs_control::Catalog;
use ipnet::IpNet;
use std::net::{IpAddr, SocketAddr, ToSocketAddrs};
use std::num::NonZeroU16;
use std::path::PathBuf;
use std::time::Duration;

/// Where to listen.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Listen {
    /// Written `HOST:PORT`.
    Tcp(SocketAddr),
    /// Written `unix:PATH`.
    Unix(PathBuf),
}

impl std::str::FromStr for Listen {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if let Some(path) = text.strip_prefix("unix://").or(text.strip_prefix("unix:")) {
            return Ok(Self::Unix(path.into()));
        }
        resolve(text).map(Self::Tcp).ok_or_else(|| "expected HOST:PORT or unix:PATH".to_owned())
    }
}

fn resolve(address: &str) -> Option<SocketAddr> {
    address.to_socket_addrs().ok()?.min_by_key(SocketAddr::is_ipv6)
}

/// A UDP port that serves one controller to one rig at a time. Written `CONTROLLER@HOST:PORT`, or with
/// `/REPLY_PORT` after that.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Udp {
    /// A name in the catalog, or the path of a file that ends in `.toml`.
    pub controller: String,
    #[allow(missing_docs)]
    pub address: SocketAddr,
    /// The rig's port for replies, if it is not the one that samples come from.
    pub reply_port: Option<NonZeroU16>,
}

impl std::str::FromStr for Udp {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let expected = || "expected CONTROLLER@HOST:PORT or CONTROLLER@HOST:PORT/REPLY_PORT".to_owned();
        let (controller, place) = text.rsplit_once('@').ok_or_else(expected)?;
        let (address, reply_port) = match place.split_once('/') {
            Some((address, port)) => (address, Some(port.parse().map_err(|_| expected())?)),
            None => (place, None),
        };
        let address = resolve(address).ok_or_else(expected)?;
        Ok(Self { controller: controller.to_owned(), address, reply_port })
    }
}

/// An IP address, or a network such as `192.168.1.0/24`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Peer(IpNet);

impl Peer {
    pub(crate) fn includes(&self, address: IpAddr) -> bool {
        // A socket for both families gives an IPv4 address in IPv6's form.
        self.0.contains(&address.to_canonical())
    }
}

impl std::str::FromStr for Peer {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let network = match text.parse::<IpAddr>() {
            Ok(address) => Ok(address.to_canonical().into()),
            Err(_) => text.parse(),
        };
        network
            .map(Self)
            .map_err(|_| "expected an IP address with no port, or a network such as 10.0.0.0/24".into())
    }
}

/// PEM files for TLS.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Tls {
    /// The server's certificate chain.
    pub certificate: PathBuf,
    /// Its private key.
    pub key: PathBuf,
    /// If given, a client must show a certificate that one of these authorities signed.
    pub client_authority: Option<PathBuf>,
}

/// Options for the threads that serve loops. All need Linux, except busy polling.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RealTime {
    /// The cores to pin them to.
    pub cores: Vec<usize>,
    /// Their SCHED_FIFO priority, from 1 to 99.
    pub priority: Option<u8>,
    /// Keeps all of the process in RAM.
    pub lock_memory: bool,
    /// Spins instead of sleeping between samples.
    pub busy_poll: bool,
}

/// Start from the default and change its fields.
#[non_exhaustive]
pub struct Config {
    /// Default: 127.0.0.1:50051.
    pub listen: Vec<Listen>,
    /// Default: none.
    pub udp: Vec<Udp>,
    /// If there are any, only these are answered on the UDP ports.
    pub udp_peers: Vec<Peer>,
    /// Where `/metrics` is served. Default: 127.0.0.1:9464.
    pub metrics: Option<SocketAddr>,
    /// The controllers on offer by name. Default: the built-in ones.
    pub catalog: Catalog,
    /// A folder for flight recordings.
    pub record: Option<PathBuf>,
    /// The most bytes of recordings in that folder. Default: 1 GiB.
    pub record_limit: u64,
    /// Default: 256.
    pub max_loops: usize,
    /// The most bytes that all controllers together may need. Default: 1 GiB.
    pub max_memory: usize,
    /// The share of the cores that loops may fill. Default: 0.8.
    pub max_load: f64,
    /// A silent rig is pinged after this long, and dropped after as long again. Default: 5 s.
    pub keepalive: Duration,
    /// Default: none.
    pub tls: Option<Tls>,
    /// The bearer token that every call but a health check must carry.
    pub token: Option<String>,
    /// Allows listening beyond loopback with neither a token nor client certificates, and UDP with no peers.
    pub allow_unauthenticated: bool,
    /// Default: none of them.
    pub real_time: RealTime,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            listen: vec![Listen::Tcp(([127, 0, 0, 1], 50051).into())],
            udp: Vec::new(),
            udp_peers: Vec::new(),
            metrics: Some(([127, 0, 0, 1], 9464).into()),
            catalog: Catalog::built_in(),
            record: None,
            record_limit: 1 << 30,
            max_loops: 256,
            max_memory: 1 << 30,
            max_load: 0.8,
            keepalive: Duration::from_secs(5),
            tls: None,
            token: None,
            allow_unauthenticated: false,
            real_time: RealTime::default(),
        }
    }
}

impl Config {
    /// A server on any free loopback port, without metrics.
    pub fn ephemeral() -> Self {
        Self { listen: vec![Listen::Tcp(([127, 0, 0, 1], 0).into())], metrics: None, ..Self::default() }
    }
}
