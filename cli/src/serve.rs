//! `fbrs serve`.

use crate::arguments::positive;
use crate::connect::Token;
use crate::failure::Outcome;
use crate::log::Log;
use crate::stop::StopSignal;
use clap::Args;
use clap::builder::BoolishValueParser;
use fbrs_server::{Config, Listen, Peer, Server, Tls, Udp};
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

const MEBIBYTE: f64 = (1 << 20) as f64;

/// Where metrics are served, if at all. A bare `Option` would tell clap that the flag has no default.
#[derive(Clone)]
struct Metrics(Option<SocketAddr>);

fn metrics(text: &str) -> Result<Metrics, String> {
    if text == "off" {
        return Ok(Metrics(None));
    }
    match text.parse() {
        Ok(Listen::Tcp(address)) => Ok(Metrics(Some(address))),
        _ => Err("expected HOST:PORT or off".into()),
    }
}

#[derive(Args)]
pub struct Serve {
    /// HOST:PORT or unix:PATH. May be given more than once
    #[arg(
        long,
        env = "FBRS_LISTEN",
        value_name = "ADDR",
        value_delimiter = ',',
        default_value = "127.0.0.1:50051"
    )]
    listen: Vec<Listen>,
    /// Serve a controller, by its name or its .toml file, to one rig over UDP. Append /PORT if the rig takes its
    /// replies on another port than it sends from. May be given more than once
    #[arg(long, env = "FBRS_UDP", value_name = "CONTROLLER@HOST:PORT", value_delimiter = ',')]
    udp: Vec<Udp>,
    /// Where /metrics and /healthz are served, or "off"
    #[arg(long, env = "FBRS_METRICS", value_name = "ADDR", value_parser = metrics, default_value = "127.0.0.1:9464")]
    metrics: Metrics,
    /// Offer this folder's controller files by name
    #[arg(long, env = "FBRS_CONTROLLERS", value_name = "DIR")]
    controllers: Option<PathBuf>,
    /// Record every loop to a file in this folder
    #[arg(long, env = "FBRS_RECORD", value_name = "DIR")]
    record: Option<PathBuf>,
    /// error, warn, info, debug or trace
    #[arg(long, env = "FBRS_LOG", value_name = "LEVEL", default_value = "info")]
    log: tracing::Level,

    /// The most that the recordings may take. The oldest steps are deleted to make room
    #[arg(long, env = "FBRS_RECORD_LIMIT", value_name = "MIB", value_parser = positive, default_value = "1024", help_heading = "Limits")]
    record_limit: f64,
    /// The most loops at once
    #[arg(long, env = "FBRS_MAX_LOOPS", value_name = "N", default_value = "256", help_heading = "Limits")]
    max_loops: usize,
    /// The most memory that all controllers together may need
    #[arg(long, env = "FBRS_MAX_MEMORY", value_name = "MIB", value_parser = positive, default_value = "1024", help_heading = "Limits")]
    max_memory: f64,
    /// The share of the cores that loops may fill
    #[arg(long, env = "FBRS_MAX_LOAD", value_name = "SHARE", value_parser = positive, default_value = "0.8", help_heading = "Limits")]
    max_load: f64,
    /// Ping a silent rig after this long, and drop it after as long again
    #[arg(long, env = "FBRS_KEEPALIVE", value_name = "SECONDS", value_parser = positive, default_value = "5", help_heading = "Limits")]
    keepalive: f64,

    #[command(flatten)]
    token: Token,
    /// The server's certificate chain, as PEM
    #[arg(long, env = "FBRS_TLS_CERT", value_name = "FILE", requires = "tls_key", help_heading = "Access")]
    tls_cert: Option<PathBuf>,
    /// Its private key
    #[arg(long, env = "FBRS_TLS_KEY", value_name = "FILE", requires = "tls_cert", help_heading = "Access")]
    tls_key: Option<PathBuf>,
    /// Require client certificates that this authority signed
    #[arg(
        long,
        env = "FBRS_TLS_CLIENT_CA",
        value_name = "FILE",
        requires = "tls_cert",
        help_heading = "Access"
    )]
    tls_client_ca: Option<PathBuf>,
    /// Answer only these addresses or networks over UDP, such as 10.0.0.7,10.0.1.0/24
    #[arg(long, env = "FBRS_UDP_PEERS", value_name = "LIST", value_delimiter = ',', help_heading = "Access")]
    udp_peers: Vec<Peer>,
    /// Listen beyond loopback with neither a token nor client certificates, or over UDP with no list of peers
    #[arg(long, env = "FBRS_ALLOW_UNAUTHENTICATED", value_parser = BoolishValueParser::new(), help_heading = "Access")]
    allow_unauthenticated: bool,

    /// Pin the loops to these cores, such as 2,3
    #[arg(long, env = "FBRS_CORES", value_name = "LIST", value_delimiter = ',', help_heading = "Real time")]
    cores: Vec<usize>,
    /// Run the loops under SCHED_FIFO at this priority, from 1 to 99
    #[arg(long, env = "FBRS_PRIORITY", value_name = "N", help_heading = "Real time")]
    priority: Option<u8>,
    /// Keep all memory in RAM
    #[arg(long, env = "FBRS_LOCK_MEMORY", value_parser = BoolishValueParser::new(), help_heading = "Real time")]
    lock_memory: bool,
    /// Spin instead of sleeping between samples
    #[arg(long, env = "FBRS_BUSY_POLL", value_parser = BoolishValueParser::new(), help_heading = "Real time")]
    busy_poll: bool,
}

impl Serve {
    pub fn run(self) -> Outcome {
        let _log = Log::start(self.log);
        let stop = StopSignal::listen()?;
        let udp = self.udp.clone();
        let server = Server::start(self.config()?)?;
        if let Some(url) = server.metrics_url() {
            tracing::info!("metrics at {url}");
        }
        tracing::info!("listening on {}", server.urls().join(" "));
        for (udp, address) in udp.iter().zip(server.udp_addresses()) {
            tracing::info!("serving {:?} over UDP at {address}", udp.controller);
        }
        stop.wait();
        tracing::info!("shutting down");
        server.stop();
        Ok(())
    }

    fn config(self) -> Outcome<Config> {
        let mut config = Config::default();
        config.listen = self.listen;
        config.udp = self.udp;
        config.metrics = self.metrics.0;
        config.record = self.record;
        if let Some(folder) = self.controllers {
            config.catalog = config.catalog.with_folder(folder)?;
        }

        config.record_limit = (self.record_limit * MEBIBYTE) as u64;
        config.max_loops = self.max_loops;
        config.max_memory = (self.max_memory * MEBIBYTE) as usize;
        config.max_load = self.max_load;
        config.keepalive = Duration::from_secs_f64(self.keepalive);

        config.token = self.token.read()?;
        config.udp_peers = self.udp_peers;
        config.allow_unauthenticated = self.allow_unauthenticated;
        if let (Some(certificate), Some(key)) = (self.tls_cert, self.tls_key) {
            let mut tls = Tls::default();
            tls.certificate = certificate;
            tls.key = key;
            tls.client_authority = self.tls_client_ca;
            config.tls = Some(tls);
        }

        config.real_time.cores = self.cores;
        config.real_time.priority = self.priority;
        config.real_time.lock_memory = self.lock_memory;
        config.real_time.busy_poll = self.busy_poll;
        Ok(config)
    }
}
