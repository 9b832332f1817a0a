//! Whom a rig trusts, and what it shows.
//!
//! Besides what the web's rules allow, two kinds of certificate are taken from an authority that the user has named.
//! `openssl req -x509` makes both by default, and other gRPC clients accept both:
//!
//! - the authority's own certificate, though it is marked as an authority;
//! - one with no alternative names, whose common name is the server's.

use crate::error::Error;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tokio_rustls::rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use tokio_rustls::rustls::client::{WebPkiServerVerifier, verify_server_name};
use tokio_rustls::rustls::pki_types::{CertificateDer, ServerName, UnixTime, pem::PemObject};
use tokio_rustls::rustls::server::ParsedCertificate;
use tokio_rustls::rustls::{self, CertificateError, DigitallySignedStruct, RootCertStore, SignatureScheme};
use tonic::transport::{ClientTlsConfig, Identity};

/// Where Linux systems keep their certificate authorities.
const SYSTEM_AUTHORITIES: [&str; 3] =
    ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];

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
        let system = || SYSTEM_AUTHORITIES.into_iter().map(Path::new).find(|path| path.exists());
        let Some(path) = self.authority.as_deref().or_else(system) else {
            return Err(Error::invalid("TLS needs a certificate authority"));
        };
        let authorities: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(&read(path)?).collect();
        let authorities = authorities.map_err(|error| in_file(path, error))?;
        let mut roots = RootCertStore::empty();
        roots.add_parsable_certificates(authorities.iter().cloned());
        // As for the server: ring builds with a C compiler alone.
        #[allow(deprecated)]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let web = WebPkiServerVerifier::builder_with_provider(roots.into(), provider)
            .build()
            .map_err(|_| in_file(path, "holds no certificate in PEM form"))?;
        Ok(if self.authority.is_some() { Arc::new(NamedAuthority { web, authorities }) } else { web })
    }
}

#[derive(Debug)]
struct NamedAuthority {
    web: Arc<WebPkiServerVerifier>,
    authorities: Vec<CertificateDer<'static>>,
}

/// This fault is looked for after the certificate's dates, so those are good.
fn is_marked_as_authority(error: &rustls::Error) -> bool {
    let rustls::Error::InvalidCertificate(CertificateError::Other(other)) = error else { return false };
    matches!(other.0.downcast_ref(), Some(webpki::Error::CaUsedAsEndEntity))
}

/// This fault is looked for last, so the certificate has no other.
fn has_no_alternative_names(error: &rustls::Error) -> bool {
    matches!(error, rustls::Error::InvalidCertificate(CertificateError::NotValidForNameContext { presented, .. }) if presented.is_empty())
}

fn has_common_name(certificate: &CertificateDer<'_>, name: &str) -> bool {
    // In DER, a subject is a list of SET { SEQUENCE { identifier, text } }, and a common name's identifier is 2.5.4.3.
    const SET: u8 = 0x31;
    const SEQUENCE: u8 = 0x30;
    const IDENTIFIER: u8 = 0x06;
    const UTF8: u8 = 0x0C;
    const PRINTABLE: u8 = 0x13;
    let Ok(certificate) = webpki::EndEntityCert::try_from(certificate) else { return false };
    let mut subject = certificate.subject();
    while let [SET, len @ 0..0x80, rest @ ..] = subject
        && let Some((part, after)) = rest.split_at_checked((*len).into())
    {
        if let [SEQUENCE, _, IDENTIFIER, 3, 0x55, 4, 3, UTF8 | PRINTABLE, _, text @ ..] = part {
            return text.eq_ignore_ascii_case(name.as_bytes());
        }
        subject = after;
    }
    false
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
        if verdict.as_ref().is_err_and(is_marked_as_authority) && self.authorities.contains(certificate) {
            verdict = verify_server_name(&ParsedCertificate::try_from(certificate)?, name);
        }
        if verdict.as_ref().is_err_and(has_no_alternative_names)
            && has_common_name(certificate, &name.to_str())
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
