//! Reaching a running service, and the two commands that only ask it something.

use crate::failure::{Failure, Outcome, print};
use clap::Args;
use fbrs_client::{Description, Options, Signal};
use serde_json::{Value, json};
use std::path::PathBuf;
use std::time::Duration;

/// The token is kept off the command line, where any user of the machine could read it.
#[derive(Args)]
pub struct Token {
    /// A file that holds the bearer token. FBRS_TOKEN may hold the token itself
    #[arg(long, env = "FBRS_TOKEN_FILE", value_name = "FILE", help_heading = "Access")]
    token_file: Option<PathBuf>,
}

impl Token {
    pub fn read(&self) -> Outcome<Option<String>> {
        let Some(path) = &self.token_file else {
            return Ok(std::env::var("FBRS_TOKEN").ok().map(|token| token.trim().to_owned()));
        };
        let text = fbrs_files::read_bytes(path, 1 << 20).and_then(|bytes| fbrs_files::decode(&bytes));
        Ok(Some(text.map_err(|error| Failure::in_file(path, error))?.trim().to_owned()))
    }
}

#[derive(Args)]
pub struct Connect {
    /// http://HOST:PORT, https://HOST:PORT or unix:PATH. Give several to fail over
    #[arg(
        long,
        env = "FBRS_SERVER",
        value_name = "URL",
        value_delimiter = ',',
        default_value = "http://127.0.0.1:50051"
    )]
    server: Vec<String>,
    #[command(flatten)]
    token: Token,
    /// The authority that signed the server's certificate, as PEM [default: the system's]
    #[arg(long, env = "FBRS_TLS_CA", value_name = "FILE", help_heading = "Access")]
    tls_ca: Option<PathBuf>,
    /// This client's certificate, for mutual TLS
    #[arg(
        long,
        env = "FBRS_TLS_CLIENT_CERT",
        value_name = "FILE",
        requires = "tls_client_key",
        help_heading = "Access"
    )]
    tls_client_cert: Option<PathBuf>,
    /// Its private key
    #[arg(
        long,
        env = "FBRS_TLS_CLIENT_KEY",
        value_name = "FILE",
        requires = "tls_client_cert",
        help_heading = "Access"
    )]
    tls_client_key: Option<PathBuf>,
    /// The name to expect in the server's certificate [default: the host in the URL]
    #[arg(long, env = "FBRS_TLS_SERVER_NAME", value_name = "NAME", help_heading = "Access")]
    tls_server_name: Option<String>,
}

impl Connect {
    pub fn options(&self) -> Outcome<Options> {
        let options = self.token.read()?.into_iter().fold(Options::new(&self.server), Options::token);
        let options = self.tls_ca.iter().fold(options, Options::tls_authority);
        let options = self.tls_server_name.iter().fold(options, Options::tls_server_name);
        Ok(self
            .tls_client_cert
            .iter()
            .zip(&self.tls_client_key)
            .fold(options, |options, (certificate, key)| options.tls_identity(certificate, key)))
    }
}

#[derive(Args)]
pub struct Health {
    #[command(flatten)]
    connect: Connect,
}

impl Health {
    pub fn run(self) -> Outcome {
        self.connect.options()?.open_timeout(Duration::from_secs(2)).check_health()?;
        print("serving")
    }
}

#[derive(Args)]
pub struct List {
    /// Print JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    connect: Connect,
}

fn groups(controller: &Description) -> [(&'static str, &[Signal]); 4] {
    [
        ("measurements", &controller.measurements),
        ("references", &controller.references),
        ("disturbances", &controller.disturbances),
        ("inputs", &controller.inputs),
    ]
}

impl List {
    pub fn run(self) -> Outcome {
        let controllers = self.connect.options()?.controllers()?;
        if self.json {
            let describe = |controller: &Description| {
                let signals = groups(controller).map(|(kind, list)| {
                    (
                        kind,
                        list.iter()
                            .map(|signal| json!({ "name": signal.name, "unit": signal.unit }))
                            .collect(),
                    )
                });
                [("name", json!(controller.name)), ("period", json!(controller.period))]
                    .into_iter()
                    .chain(signals)
                    .collect::<Value>()
            };
            return print(controllers.iter().map(describe).collect::<Value>());
        }
        for controller in &controllers {
            print(format!("{}: every {} s", controller.name, controller.period))?;
            for (kind, list) in groups(controller).into_iter().filter(|group| !group.1.is_empty()) {
                let labels: Vec<_> = list
                    .iter()
                    .map(
                        |Signal { name, unit, .. }| {
                            if unit.is_empty() { name.clone() } else { format!("{name} ({unit})") }
                        },
                    )
                    .collect();
                print(format!("  {kind:<13} {}", labels.join(", ")))?;
            }
        }
        Ok(())
    }
}
