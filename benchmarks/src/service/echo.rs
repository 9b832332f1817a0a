//! The floor that the service is compared with: a tonic stream on one thread that only echoes, and the
//! barest client for it. The same process echoes over UDP.

use crate::statistics::timed;
use crate::table::Table;
use fbrs_proto::v1::control_client::ControlClient;
use fbrs_proto::v1::control_server::{Control, ControlServer};
use fbrs_proto::v1::{self, run_request, run_response};
use hyper_util::rt::{TokioExecutor, TokioIo};
use std::pin::Pin;
use tokio::runtime::Runtime;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tokio_stream::{Stream, StreamExt};
use tonic::{Request, Response, Status, Streaming};

struct Echo;

fn answer(request: v1::RunRequest) -> v1::RunResponse {
    let kind = match request.kind {
        Some(run_request::Kind::Sample(sample)) => run_response::Kind::Reply(v1::Reply {
            step: sample.step,
            input: sample.applied,
            ..Default::default()
        }),
        _ => {
            let controller = Some(v1::Description { period_seconds: 0.008, ..Default::default() });
            run_response::Kind::Opened(v1::Opened {
                controller,
                initial_input: vec![0.0; 2],
                ..Default::default()
            })
        }
    };
    v1::RunResponse { kind: Some(kind) }
}

#[tonic::async_trait]
impl Control for Echo {
    type RunStream = Pin<Box<dyn Stream<Item = Result<v1::RunResponse, Status>> + Send>>;

    async fn run(
        &self,
        request: Request<Streaming<v1::RunRequest>>,
    ) -> Result<Response<Self::RunStream>, Status> {
        Ok(Response::new(Box::pin(request.into_inner().map(|request| request.map(answer)))))
    }

    async fn list_controllers(
        &self,
        _: Request<v1::ListControllersRequest>,
    ) -> Result<Response<v1::ListControllersResponse>, Status> {
        Ok(Response::new(Default::default()))
    }
}

fn runtime() -> Runtime {
    tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap()
}

/// One thread that sends each datagram back.
fn start_udp_echo() {
    let socket = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    eprintln!("echoing over UDP at {}", socket.local_addr().unwrap());
    std::thread::spawn(move || {
        let mut buffer = [0; 1500];
        while let Ok((size, from)) = socket.recv_from(&mut buffer) {
            _ = socket.send_to(&buffer[..size], from);
        }
    });
}

/// Serves until it is killed.
pub fn echo() -> Vec<Table> {
    runtime().block_on(async {
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        eprintln!("listening on http://{}", listener.local_addr().unwrap());
        start_udp_echo();
        while let Ok((socket, _)) = listener.accept().await {
            socket.set_nodelay(true).unwrap();
            let service = hyper_util::service::TowerToHyperService::new(ControlServer::new(Echo));
            tokio::spawn(
                hyper::server::conn::http2::Builder::new(TokioExecutor::new())
                    .serve_connection(TokioIo::new(socket), service),
            );
        }
        Vec::new()
    })
}

/// A stream with no deadline, plan or failover. Dropping it breaks the connection without a goodbye.
pub struct Bare {
    runtime: Runtime,
    requests: mpsc::Sender<v1::RunRequest>,
    responses: Streaming<v1::RunResponse>,
}

impl Bare {
    pub fn open(url: &str) -> Self {
        let (requests, queue) = mpsc::channel(4);
        let runtime = runtime();
        let responses = runtime.block_on(async {
            let channel =
                tonic::transport::Endpoint::from_shared(url.to_owned()).unwrap().connect().await.unwrap();
            ControlClient::new(channel).run(ReceiverStream::new(queue)).await.unwrap().into_inner()
        });
        let mut bare = Self { runtime, requests, responses };
        bare.call(run_request::Kind::Open(v1::Open {
            controller: Some(v1::open::Controller::Name("diesel".into())),
            ..Default::default()
        }));
        bare
    }

    /// The round trip in microseconds.
    pub fn call(&mut self, kind: run_request::Kind) -> f64 {
        let exchange = async {
            self.requests.send(v1::RunRequest { kind: Some(kind) }).await.unwrap();
            self.responses.message().await.unwrap().unwrap()
        };
        let (_, microseconds) = timed(|| self.runtime.block_on(exchange));
        microseconds
    }
}
