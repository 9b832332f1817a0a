//! The options for reaching a running service.

use crate::failure::{Failure, Outcome};
use clap::Args;
use fbrs_client::Options;
use std::path::PathBuf;

const MAX_TOKEN_FILE_BYTES: usize = 1 << 20;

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
        let in_file = |error| Failure::in_file(path, error);
        let bytes = fbrs_files::read_bytes(path, MAX_TOKEN_FILE_BYTES).map_err(in_file)?;
        let text = fbrs_files::decode(&bytes).map_err(in_file)?;
        Ok(Some(text.trim().to_owned()))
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
        let mut options = Options::new(&self.server);
        if let Some(token) = self.token.read()? {
            options = options.token(token);
        }
        if let Some(authority) = &self.tls_ca {
            options = options.tls_authority(authority);
        }
        if let Some(name) = &self.tls_server_name {
            options = options.tls_server_name(name);
        }
        if let (Some(certificate), Some(key)) = (&self.tls_client_cert, &self.tls_client_key) {
            options = options.tls_identity(certificate, key);
        }
        Ok(options)
    }
}
