//! Who is let in: TLS and the bearer token, and the peers of UDP ports.

use crate::config::{Config, Listen, Peer, Tls};
use fbrs_control::Error;
use std::net::SocketAddr;
use std::path::Path;
use std::sync::Arc;
use subtle::ConstantTimeEq;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig, crypto};
use tonic::codegen::http::{HeaderMap, header::AUTHORIZATION};

const MAX_PEM_BYTES: usize = 1 << 20;

pub(crate) struct Access {
    pub tls: Option<TlsAcceptor>,
    token: Option<String>,
    udp_peers: Vec<Peer>,
}

fn pem(path: &Path) -> Result<String, Error> {
    fbrs_files::read_bytes(path, MAX_PEM_BYTES)
        .and_then(|bytes| fbrs_files::decode(&bytes))
        .map_err(|error| Error::file(path, error))
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Error> {
    match CertificateDer::pem_slice_iter(pem(path)?.as_bytes()).collect::<Result<Vec<_>, _>>() {
        Ok(found) if !found.is_empty() => Ok(found),
        _ => Err(Error::file(path, "holds no certificate in PEM form")),
    }
}

fn acceptor(tls: &Tls) -> Result<TlsAcceptor, Error> {
    // ring lacks post-quantum key exchange, but builds with a C compiler alone, and in a fraction of the time.
    #[allow(deprecated)]
    let provider = Arc::new(crypto::ring::default_provider());
    let verifier = match &tls.client_authority {
        None => WebPkiClientVerifier::no_client_auth(),
        Some(path) => {
            let mut roots = RootCertStore::empty();
            roots.add_parsable_certificates(certificates(path)?);
            WebPkiClientVerifier::builder_with_provider(roots.into(), provider.clone())
                .build()
                .map_err(|error| Error::file(path, error))?
        }
    };
    let chain = certificates(&tls.certificate)?;
    let key = PrivateKeyDer::from_pem_slice(pem(&tls.key)?.as_bytes())
        .map_err(|_| Error::file(&tls.key, "holds no private key in PEM form"))?;
    let mut config = ServerConfig::builder_with_provider(provider)
        .with_safe_default_protocol_versions()
        .and_then(|builder| builder.with_client_cert_verifier(verifier).with_single_cert(chain, key))
        .map_err(|error| Error::file(&tls.key, format!("does not go with the certificate: {error}")))?;
    config.alpn_protocols = vec![b"h2".to_vec()];
    Ok(Arc::new(config).into())
}

/// Beyond loopback, someone must have decided who may open a loop.
fn check_exposure(config: &Config, address: SocketAddr) -> Result<(), Error> {
    if address.ip().to_canonical().is_loopback() {
        return Ok(());
    }
    let wants_certificates = config.tls.as_ref().is_some_and(|tls| tls.client_authority.is_some());
    if config.token.is_none() && !wants_certificates && !config.allow_unauthenticated {
        let ways = "give a token (--token-file) or --tls-client-ca, or pass --allow-unauthenticated";
        return Err(Error::Setting(format!("anyone who can reach {address} could open a loop: {ways}")));
    }
    if config.token.is_some() && config.tls.is_none() {
        tracing::warn!("without TLS, the token can be read on its way to {address}");
    }
    Ok(())
}

/// A datagram carries neither token nor certificate.
fn check_udp_exposure(config: &Config, address: SocketAddr) -> Result<(), Error> {
    let is_loopback = address.ip().to_canonical().is_loopback();
    if is_loopback || !config.udp_peers.is_empty() || config.allow_unauthenticated {
        return Ok(());
    }
    let ways = "list the rigs' addresses (--udp-peers), or pass --allow-unauthenticated";
    Err(Error::Setting(format!("anyone who can reach {address} over UDP could take its loop: {ways}")))
}

impl Access {
    pub fn new(config: &Config) -> Result<Self, Error> {
        if let Some(token) = &config.token
            && (token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()))
        {
            return Err(Error::Setting("the token must be one word of printable ASCII characters".into()));
        }
        for listen in &config.listen {
            if let Listen::Tcp(address) = listen {
                check_exposure(config, *address)?;
            }
        }
        for udp in &config.udp {
            check_udp_exposure(config, udp.address)?;
        }
        let tls = config.tls.as_ref().map(acceptor).transpose()?;
        Ok(Self { tls, token: config.token.clone(), udp_peers: config.udp_peers.clone() })
    }

    pub fn allows_datagram(&self, from: SocketAddr) -> bool {
        self.udp_peers.is_empty() || self.udp_peers.iter().any(|peer| peer.includes(from.ip()))
    }

    pub fn allows(&self, headers: &HeaderMap) -> bool {
        let Some(token) = &self.token else { return true };
        let header = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok());
        let Some((scheme, shown)) = header.and_then(|header| header.split_once(' ')) else { return false };
        scheme.eq_ignore_ascii_case("bearer") && shown.as_bytes().ct_eq(token.as_bytes()).into()
    }
}
