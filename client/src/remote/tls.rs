//! Whom a rig trusts, and what it shows.
//!
//! Besides what the web's rules allow, two kinds of certificate are taken when the user has named the authority.
//! `openssl req -x509` makes both by default, and gRPC's other clients accept both:
//!
//! - one that is itself in the authority's file, whoever signed it and though it is marked as an authority;
//! - one with no DNS names, whose common name is the server's.

use crate::error::Error;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tokio_rustls::rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use tokio_rustls::rustls::client::{WebPkiServerVerifier, verify_server_name};
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName, UnixTime, pem::PemObject};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::{self, CertificateError, DigitallySignedStruct, RootCertStore, SignatureScheme};
use tonic::transport::{ClientTlsConfig, Identity};

#[derive(Clone, Default)]
pub(crate) struct Tls {
    pub authority: Option<PathBuf>,
    /// A certificate and its key.
    pub identity: Option<(PathBuf, PathBuf)>,
    pub server_name: Option<String>,
}

fn in_file(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::invalid(format!("{}: {cause}", path.display()))
}

fn read(path: &Path) -> Result<Vec<u8>, Error> {
    std::fs::read(path).map_err(|error| in_file(path, error))
}

impl Tls {
    pub(super) fn is_wanted(&self) -> bool {
        self.authority.is_some() || self.identity.is_some() || self.server_name.is_some()
    }

    pub(super) fn config(&self) -> Result<ClientTlsConfig, Error> {
        let mut config = ClientTlsConfig::new();
        if let Some((certificate, key)) = &self.identity {
            config = config.identity(Identity::from_pem(read(certificate)?, read(key)?));
        }
        if let Some(name) = &self.server_name {
            config = config.domain_name(name);
        }
        Ok(config)
    }

    pub(super) fn verifier(&self) -> Result<Arc<dyn ServerCertVerifier>, Error> {
        let authorities = match &self.authority {
            Some(path) => {
                let found: Result<_, _> = CertificateDer::pem_slice_iter(&read(path)?).collect();
                found.map_err(|error| in_file(path, error))?
            }
            // One that cannot be read is no reason to distrust the others.
            None => rustls_native_certs::load_native_certs().certs,
        };
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(authorities.iter().cloned());
        // As for the server: ring builds with a C compiler alone.
        #[allow(deprecated)]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let web =
            WebPkiServerVerifier::builder_with_provider(roots.into(), provider).build().map_err(|_| {
                match &self.authority {
                    Some(path) => in_file(path, "holds no certificate in PEM form"),
                    None => Error::invalid(
                        "TLS needs a certificate authority, and the system's trust store has none",
                    ),
                }
            })?;
        Ok(if self.authority.is_some() { Arc::new(NamedAuthority { web, authorities }) } else { web })
    }
}

#[derive(Debug)]
struct NamedAuthority {
    web: Arc<WebPkiServerVerifier>,
    authorities: Vec<CertificateDer<'static>>,
}

/// These faults are looked for after the certificate's dates, so those are good.
fn lacks_only_a_signer(error: &rustls::Error) -> bool {
    match error {
        rustls::Error::InvalidCertificate(CertificateError::UnknownIssuer) => true,
        rustls::Error::InvalidCertificate(CertificateError::Other(other)) => {
            matches!(other.0.downcast_ref(), Some(webpki::Error::CaUsedAsEndEntity))
        }
        _ => false,
    }
}

/// This fault is looked for last, so the certificate has no other.
fn has_another_name(error: &rustls::Error) -> bool {
    matches!(error, rustls::Error::InvalidCertificate(CertificateError::NotValidForNameContext { .. }))
}

/// The library checks an authority's limits on names against alternative names alone.
fn limits_names(authority: &CertificateDer<'_>) -> bool {
    webpki::anchor_from_trusted_cert(authority).is_ok_and(|anchor| anchor.name_constraints.is_some())
}

fn common_name(mut subject: &[u8]) -> Option<&str> {
    // In DER, a subject is a list of SET { SEQUENCE { identifier, text } }, and a common name's identifier is 2.5.4.3.
    const SET: u8 = 0x31;
    const SEQUENCE: u8 = 0x30;
    const IDENTIFIER: u8 = 0x06;
    const UTF8: u8 = 0x0C;
    const PRINTABLE: u8 = 0x13;
    while let [SET, len @ 0..0x80, rest @ ..] = subject {
        let (part, after) = rest.split_at_checked((*len).into())?;
        if let [SEQUENCE, _, IDENTIFIER, 3, 0x55, 4, 3, UTF8 | PRINTABLE, _, text @ ..] = part {
            return str::from_utf8(text).ok();
        }
        subject = after;
    }
    None
}

fn is_known_by_common_name(certificate: &CertificateDer<'_>, server: &ServerName<'_>) -> bool {
    let ServerName::DnsName(server) = server else { return false };
    let Ok(certificate) = webpki::EndEntityCert::try_from(certificate) else { return false };
    let Some(name) = common_name(certificate.subject()) else { return false };
    let matches = match name.strip_prefix("*.") {
        Some(domain) => {
            server.as_ref().split_once('.').is_some_and(|(_, own)| own.eq_ignore_ascii_case(domain))
        }
        None => server.as_ref().eq_ignore_ascii_case(name),
    };
    matches && certificate.valid_dns_names().next().is_none()
}

impl ServerCertVerifier for NamedAuthority {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let mut verdict =
            self.web.verify_server_cert(certificate, intermediates, name, ocsp_response, now).map(drop);
        if verdict.as_ref().is_err_and(lacks_only_a_signer) && self.authorities.contains(certificate) {
            verdict = verify_server_name(&ParsedCertificate::try_from(certificate)?, name);
        }
        if verdict.as_ref().is_err_and(has_another_name)
            && !self.authorities.iter().chain(intermediates).any(limits_names)
            && is_known_by_common_name(certificate, name)
        {
            verdict = Ok(());
        }
        verdict.map(|()| ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.web.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        self.web.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.web.supported_verify_schemes()
    }
}
