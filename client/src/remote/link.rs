//! One stream to one server.

use super::proxy::GrpcOnly;
use super::tls::Tls;
use crate::error::{Error, ErrorKind, root_cause};
use fbrs_proto::v1::control_client::ControlClient;
use fbrs_proto::v1::{self, run_request, run_response};
use std::time::Duration;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::metadata::AsciiMetadataValue;
use tonic::transport::Endpoint;
use tonic::{Request, Streaming};
use tonic_health::pb::health_client::HealthClient;
use tonic_health::pb::{HealthCheckRequest, health_check_response::ServingStatus};

/// Samples that may wait for the connection.
const SEND_QUEUE: usize = 32;
/// A silent server is pinged after this long, and dropped after as long again.
const KEEPALIVE: Duration = Duration::from_secs(10);

/// A server, and what is needed to be let in.
#[derive(Clone)]
pub(crate) struct Address {
    pub url: String,
    endpoint: Endpoint,
    bearer: Option<AsciiMetadataValue>,
}

/// A stream on which a loop is open.
pub(super) struct Link {
    pub requests: mpsc::Sender<v1::RunRequest>,
    pub responses: Streaming<v1::RunResponse>,
}

pub(super) async fn within<T>(
    url: &str,
    limit: Duration,
    call: impl Future<Output = Result<T, Error>>,
) -> Result<T, Error> {
    match tokio::time::timeout(limit, call).await {
        Ok(outcome) => outcome,
        Err(_) => Err(Error::unreachable(url, format!("no answer within {limit:.1?}"))),
    }
}

/// The index and the answer of the first server that has one.
pub(super) async fn first<T>(
    addresses: &[Address],
    limit: Duration,
    call: impl AsyncFn(&Address) -> Result<T, Error>,
) -> Result<(usize, T), Error> {
    let mut errors = Vec::new();
    for (index, address) in addresses.iter().enumerate() {
        match within(&address.url, limit, call(address)).await {
            Ok(answer) => return Ok((index, answer)),
            Err(error) => errors.push(error),
        }
    }
    // A refusal tells more than silence does.
    let most_telling = errors.into_iter().min_by_key(|error| error.kind == ErrorKind::Unreachable);
    Err(most_telling.unwrap_or_else(|| Error::invalid("no server is given")))
}

/// A server that does not is from before 0.2, and has passed over newer fields without a word.
fn describes_solver(opened: &v1::Opened) -> bool {
    opened.controller.as_ref().is_some_and(|description| description.solver.is_some())
}

/// What an Open asks for that such a server cannot do.
fn newer_feature(open: &v1::Open) -> Option<&'static str> {
    match &open.controller {
        _ if open.solver.is_some() => Some("override a controller's solver"),
        Some(v1::open::Controller::Definition(given)) if !given.keys.trim().is_empty() => {
            Some("read the keys of a definition")
        }
        _ => None,
    }
}

fn bearer(token: &str) -> Result<AsciiMetadataValue, Error> {
    format!("Bearer {}", token.trim())
        .parse()
        .map_err(|_| Error::invalid("the token must be printable ASCII"))
}

impl Address {
    pub fn new(given: &str, tls: &Tls, token: Option<&str>) -> Result<Self, Error> {
        let bearer = token.map(bearer).transpose()?;
        let url = match given.trim() {
            url if url.contains("://") || url.starts_with("unix:") => url.to_owned(),
            host => format!("{}://{host}", if tls.is_wanted() { "https" } else { "http" }),
        };
        let bad = |cause: &str| Error::invalid(format!("server {given:?}: {cause}"));
        let endpoint = Endpoint::from_shared(url.clone())
            .map_err(|_| bad("expected http://HOST:PORT, https://HOST:PORT or unix:PATH"))?;
        let endpoint = match url.split(':').next() {
            Some("https") => {
                let secured = endpoint.tls_config_with_verifier(tls.config()?, tls.verifier()?);
                secured.map_err(|error| bad(&root_cause(&error)))?
            }
            Some("http") if tls.is_wanted() => return Err(bad("TLS options are set, so expected https://")),
            Some("http" | "unix") => endpoint,
            _ => return Err(bad("expected the scheme http, https or unix")),
        };
        let endpoint = endpoint.http2_keep_alive_interval(KEEPALIVE).keep_alive_timeout(KEEPALIVE);
        Ok(Self { url, endpoint, bearer })
    }

    async fn channel(&self) -> Result<GrpcOnly, Error> {
        #[cfg(unix)]
        let channel = super::socket::connect(&self.endpoint, &self.url).await;
        #[cfg(not(unix))]
        let channel = self.endpoint.connect().await;
        channel.map(GrpcOnly).map_err(|error| Error::unreachable(&self.url, root_cause(&error)))
    }

    fn request<T>(&self, message: T) -> Request<T> {
        let mut request = Request::new(message);
        if let Some(bearer) = &self.bearer {
            request.metadata_mut().insert("authorization", bearer.clone());
        }
        request
    }

    fn failed(&self) -> impl Fn(tonic::Status) -> Error {
        |status| Error::from_status(&self.url, &status)
    }

    pub(super) async fn open(&self, open: v1::Open) -> Result<(Link, v1::Opened), Error> {
        let newer_feature = newer_feature(&open);
        let (requests, queue) = mpsc::channel(SEND_QUEUE);
        _ = requests.try_send(v1::RunRequest { kind: Some(run_request::Kind::Open(open)) });
        let mut client = ControlClient::new(self.channel().await?);
        let mut responses =
            client.run(self.request(ReceiverStream::new(queue))).await.map_err(self.failed())?.into_inner();
        let response = responses.message().await.map_err(self.failed())?;
        let Some(run_response::Kind::Opened(opened)) = response.and_then(|response| response.kind) else {
            return Err(Error::unreachable(&self.url, "it did not open the loop"));
        };
        if let Some(feature) = newer_feature
            && !describes_solver(&opened)
        {
            return Err(Error::invalid(format!(
                "{} cannot {feature}, which needs fbrs 0.2 or later",
                self.url
            )));
        }
        Ok((Link { requests, responses }, opened))
    }

    pub async fn controllers(&self) -> Result<Vec<v1::Description>, Error> {
        let answer = ControlClient::new(self.channel().await?)
            .list_controllers(self.request(Default::default()))
            .await;
        Ok(answer.map_err(self.failed())?.into_inner().controllers)
    }

    pub async fn check_health(&self) -> Result<(), Error> {
        let answer = HealthClient::new(self.channel().await?)
            .check(HealthCheckRequest::default())
            .await
            .map_err(self.failed())?;
        if answer.get_ref().status() == ServingStatus::Serving {
            Ok(())
        } else {
            Err(Error::unreachable(&self.url, "it is not serving"))
        }
    }
}
