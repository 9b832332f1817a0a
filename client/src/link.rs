//! One stream to one server.

use crate::error::root_cause;
use crate::{Error, ErrorKind};
use fbrs_proto::v1::control_client::ControlClient;
use fbrs_proto::v1::{self, run_request, run_response};
use std::time::Duration;
use tokio::runtime::Runtime;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::metadata::AsciiMetadataValue;
use tonic::transport::{Channel, Endpoint};
use tonic::{Request, Streaming};
use tonic_health::pb::health_client::HealthClient;
use tonic_health::pb::{HealthCheckRequest, health_check_response::ServingStatus};

/// Samples that may wait for the connection.
const SEND_QUEUE: usize = 32;

pub(crate) fn runtime() -> Result<Runtime, Error> {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    runtime.map_err(|error| Error {
        kind: ErrorKind::Exhausted,
        message: format!("cannot start the client: {error}"),
    })
}

#[derive(Clone)]
pub(crate) struct Address {
    pub url: String,
    pub endpoint: Endpoint,
    pub bearer: Option<AsciiMetadataValue>,
}

pub(crate) struct Link {
    pub requests: mpsc::Sender<v1::RunRequest>,
    pub responses: Streaming<v1::RunResponse>,
}

pub(crate) async fn within<T>(
    url: &str,
    limit: Duration,
    call: impl Future<Output = Result<T, Error>>,
) -> Result<T, Error> {
    tokio::time::timeout(limit, call)
        .await
        .unwrap_or_else(|_| Err(Error::unreachable(url, format!("no answer within {limit:.1?}"))))
}

/// The index and the answer of the first server that has one, or else the most telling of their errors.
pub(crate) async fn first<T>(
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
    Err(errors
        .into_iter()
        .min_by_key(|error| error.kind == ErrorKind::Unreachable)
        .unwrap_or_else(|| Error::invalid("no server is given")))
}

impl Address {
    async fn channel(&self) -> Result<Channel, Error> {
        self.endpoint.connect().await.map_err(|error| Error::unreachable(&self.url, root_cause(&error)))
    }

    fn request<T>(&self, message: T) -> Request<T> {
        let mut request = Request::new(message);
        self.bearer.clone().map(|bearer| request.metadata_mut().insert("authorization", bearer));
        request
    }

    fn failed(&self) -> impl Fn(tonic::Status) -> Error {
        |status| Error::from_status(&self.url, &status)
    }

    pub async fn open(&self, open: v1::Open) -> Result<(Link, v1::Opened), Error> {
        let (requests, queue) = mpsc::channel(SEND_QUEUE);
        _ = requests.try_send(v1::RunRequest { kind: Some(run_request::Kind::Open(open)) });
        let mut client = ControlClient::new(self.channel().await?);
        let mut responses =
            client.run(self.request(ReceiverStream::new(queue))).await.map_err(self.failed())?.into_inner();
        match responses.message().await.map_err(self.failed())?.and_then(|response| response.kind) {
            Some(run_response::Kind::Opened(opened)) => Ok((Link { requests, responses }, opened)),
            _ => Err(Error::unreachable(&self.url, "it did not open the loop")),
        }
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
