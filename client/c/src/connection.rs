//! The settings that a loop is opened with, which `fbrs.h` and the FMU both take as text.

use crate::fault::Fault;
use fbrs_client::Options;
use std::path::Path;

pub struct Connection<'a> {
    /// With commas between them.
    pub servers: &'a str,
    pub token: Option<&'a str>,
    pub tls_ca: Option<&'a str>,
    pub tls_client_cert: Option<&'a str>,
    pub tls_client_key: Option<&'a str>,
    pub tls_server_name: Option<&'a str>,
}

impl Connection<'_> {
    pub fn options(&self) -> Result<Options, Fault> {
        let mut options = Options::new(self.servers.split(','));
        if let Some(token) = self.token {
            options = options.token(token);
        }
        if let Some(authority) = self.tls_ca {
            options = options.tls_authority(authority);
        }
        if let Some(name) = self.tls_server_name {
            options = options.tls_server_name(name);
        }
        match (self.tls_client_cert, self.tls_client_key) {
            (Some(certificate), Some(key)) => Ok(options.tls_identity(certificate, key)),
            (None, None) => Ok(options),
            _ => Err(Fault::invalid("tls_client_cert and tls_client_key go together")),
        }
    }
}

/// A file that a setting names.
pub fn read(path: impl AsRef<Path>) -> Result<Vec<u8>, Fault> {
    let path = path.as_ref();
    std::fs::read(path).map_err(|error| Fault::invalid(format!("{}: {error}", path.display())))
}

pub fn read_text(path: impl AsRef<Path>) -> Result<String, Fault> {
    Ok(String::from_utf8_lossy(&read(path)?).into_owned())
}
