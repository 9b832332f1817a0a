//! A bare gRPC stream, for what the well-behaved client would never send.

use super::waiting::AMPLE;
use fbrs_proto::v1::control_client::ControlClient;
use fbrs_proto::v1::{self, run_request, run_response};
use std::sync::LazyLock;
use tokio::runtime::Handle;
use tokio::sync::mpsc;
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::transport::{Channel, Endpoint};
use tonic::{Status, Streaming};

/// HTTP/2's default, which a rig that does not read fills soon.
const STREAM_WINDOW: u32 = 65_535;

static RUNTIME: LazyLock<Handle> = LazyLock::new(|| {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
    let handle = runtime.handle().clone();
    std::thread::spawn(move || runtime.block_on(std::future::pending::<()>()));
    handle
});

pub fn wait<T>(work: impl Future<Output = T>) -> T {
    RUNTIME.block_on(async { tokio::time::timeout(AMPLE, work).await.unwrap() })
}

pub fn connect(url: &str) -> Channel {
    let endpoint = Endpoint::from_shared(url.to_owned()).unwrap().initial_stream_window_size(STREAM_WINDOW);
    wait(endpoint.connect()).unwrap()
}

pub fn named(name: &str) -> v1::Open {
    v1::Open { controller: Some(v1::open::Controller::Name(name.into())), ..Default::default() }
}

pub fn from_file(contents: impl Into<Vec<u8>>) -> v1::Open {
    v1::Open { controller: Some(v1::open::Controller::File(contents.into())), ..Default::default() }
}

/// A spacecraft at rest, away from its reference.
pub fn sample(step: u64) -> v1::Sample {
    v1::Sample {
        step,
        measurement: vec![0.0, 0.0, 0.0, 0.001, 0.5, -0.3],
        reference: vec![0.0; 6],
        budget_seconds: AMPLE.as_secs_f64(),
        ..Default::default()
    }
}

#[derive(Debug)]
pub struct Raw {
    requests: mpsc::UnboundedSender<v1::RunRequest>,
    responses: Streaming<v1::RunResponse>,
}

impl Raw {
    pub fn open(channel: &Channel, open: v1::Open) -> Result<Self, Status> {
        let (requests, queue) = mpsc::unbounded_channel();
        requests.send(v1::RunRequest { kind: Some(run_request::Kind::Open(open)) }).unwrap();
        let mut client = ControlClient::new(channel.clone());
        let mut responses = wait(client.run(UnboundedReceiverStream::new(queue)))?.into_inner();
        wait(responses.message())?.unwrap();
        Ok(Self { requests, responses })
    }

    pub fn send(&self, sample: v1::Sample) {
        _ = self.requests.send(v1::RunRequest { kind: Some(run_request::Kind::Sample(sample)) });
    }

    pub fn receive(&mut self) -> Result<v1::Reply, Status> {
        match wait(self.responses.message())?.and_then(|response| response.kind) {
            Some(run_response::Kind::Reply(reply)) => Ok(reply),
            other => panic!("expected a reply, got {other:?}"),
        }
    }

    pub fn call(&mut self, sample: v1::Sample) -> v1::Reply {
        self.send(sample);
        self.receive().unwrap()
    }
}
