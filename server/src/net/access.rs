//! TLS and the bearer token.

use crate::{Config, Error, Listen, Tls};
use std::path::Path;
use std::sync::Arc;
use subtle::ConstantTimeEq;
use tokio_rustls::TlsAcceptor;
use tokio_rustls::rustls::pki_types::{CertificateDer, PrivateKeyDer, pem::PemObject};
use tokio_rustls::rustls::server::WebPkiClientVerifier;
use tokio_rustls::rustls::{RootCertStore, ServerConfig, crypto};
use tonic::codegen::http::{HeaderMap, header::AUTHORIZATION};

pub(crate) struct Access {
    pub tls: Option<TlsAcceptor>,
    token: Option<String>,
}

fn pem(path: &Path) -> Result<String, Error> {
    fbrs_files::read_bytes(path, 1 << 20)
        .and_then(|bytes| fbrs_files::decode(&bytes))
        .map_err(|error| Error::file(path, error))
}

fn certificates(path: &Path) -> Result<Vec<CertificateDer<'static>>, Error> {
    let found = CertificateDer::pem_slice_iter(pem(path)?.as_bytes()).collect::<Result<Vec<_>, _>>().ok();
    found
        .filter(|found| !found.is_empty())
        .ok_or_else(|| Error::file(path, "holds no certificate in PEM form"))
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

impl Access {
    pub fn new(config: &Config) -> Result<Self, Error> {
        if config
            .token
            .as_ref()
            .is_some_and(|token| token.is_empty() || !token.bytes().all(|byte| byte.is_ascii_graphic()))
        {
            return Err(Error::Setting("the token must be one word of printable ASCII characters".into()));
        }
        let authenticated =
            config.token.is_some() || config.tls.as_ref().is_some_and(|tls| tls.client_authority.is_some());
        for listen in &config.listen {
            match listen {
                Listen::Tcp(address) if address.ip().to_canonical().is_loopback() => {}
                Listen::Tcp(address) if !authenticated && !config.allow_unauthenticated => {
                    let ways =
                        "give a token (--token-file) or --tls-client-ca, or pass --allow-unauthenticated";
                    return Err(Error::Setting(format!(
                        "anyone who can reach {address} could open a loop: {ways}"
                    )));
                }
                Listen::Tcp(address) if config.token.is_some() && config.tls.is_none() => {
                    tracing::warn!("without TLS, the token can be read on its way to {address}");
                }
                _ => {}
            }
        }
        Ok(Self { tls: config.tls.as_ref().map(acceptor).transpose()?, token: config.token.clone() })
    }

    pub fn allows(&self, headers: &HeaderMap) -> bool {
        let shown = headers.get(AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
        let matches = |token: &String| {
            shown.is_some_and(|(scheme, shown)| {
                scheme.eq_ignore_ascii_case("bearer") && shown.as_bytes().ct_eq(token.as_bytes()).into()
            })
        };
        self.token.as_ref().is_none_or(matches)
    }
}
