//! A server on a real socket that says only what a test tells it to.
#![allow(dead_code)]

use fbrs_client::{Controller, Loop, Options, Sample, Step};
use fbrs_proto::v1::control_server::{Control, ControlServer};
use fbrs_proto::v1::{self, run_request, run_response};
use hyper_util::rt::{TokioExecutor, TokioIo};
use std::sync::{Arc, Mutex, mpsc};
use std::time::Duration;
use tokio::sync::mpsc::{UnboundedSender, unbounded_channel};
use tokio_stream::wrappers::UnboundedReceiverStream;
use tonic::codegen::Service;
use tonic::{Request, Response, Status, Streaming};

/// Long enough that only a fault, and no slow machine, can use it up.
pub const AMPLE: Duration = Duration::from_secs(20);
/// For a step that will get no reply.
pub const BRIEF: Duration = Duration::from_millis(1);

/// One stream, after its Open has been answered.
pub struct Stream {
    pub open: v1::Open,
    requests: mpsc::Receiver<run_request::Kind>,
    responses: UnboundedSender<Result<v1::RunResponse, Status>>,
}

impl Stream {
    /// This may come before its sample, since the client reads only while it steps.
    pub fn reply(&self, reply: v1::Reply) {
        self.respond(Some(run_response::Kind::Reply(reply)));
    }

    pub fn respond(&self, kind: Option<run_response::Kind>) {
        self.responses.send(Ok(v1::RunResponse { kind })).unwrap();
    }

    pub fn fail(self) {
        self.responses.send(Err(Status::unavailable("scripted"))).unwrap();
    }

    pub fn request(&self) -> run_request::Kind {
        self.requests.recv_timeout(AMPLE).unwrap()
    }

    pub fn sample(&self) -> v1::Sample {
        match self.request() {
            run_request::Kind::Sample(sample) => sample,
            other => panic!("expected a sample, got {other:?}"),
        }
    }
}

#[derive(Clone)]
struct Script {
    opened: Arc<Mutex<v1::Opened>>,
    streams: mpsc::Sender<Stream>,
}

#[tonic::async_trait]
impl Control for Script {
    type RunStream = UnboundedReceiverStream<Result<v1::RunResponse, Status>>;

    async fn run(
        &self,
        request: Request<Streaming<v1::RunRequest>>,
    ) -> Result<Response<Self::RunStream>, Status> {
        let mut inbound = request.into_inner();
        let Some(run_request::Kind::Open(open)) = inbound.message().await?.and_then(|request| request.kind)
        else {
            return Err(Status::invalid_argument("no Open"));
        };
        let (forward, requests) = mpsc::channel();
        tokio::spawn(async move {
            while let Ok(Some(request)) = inbound.message().await {
                _ = forward.send(request.kind.unwrap());
            }
        });
        let (responses, outbound) = unbounded_channel();
        let stream = Stream { open, requests, responses };
        stream.respond(Some(run_response::Kind::Opened(self.opened.lock().unwrap().clone())));
        _ = self.streams.send(stream);
        Ok(Response::new(UnboundedReceiverStream::new(outbound)))
    }

    async fn list_controllers(
        &self,
        _: Request<v1::ListControllersRequest>,
    ) -> Result<Response<v1::ListControllersResponse>, Status> {
        Err(Status::unimplemented("not scripted"))
    }
}

pub struct Server {
    pub url: String,
    /// What the next Open is answered with.
    pub opened: Arc<Mutex<v1::Opened>>,
    streams: Mutex<mpsc::Receiver<Stream>>,
}

/// One input, from −10 to 10, that may fall by 2 or rise by 1 in a period.
pub fn tuning() -> v1::Tuning {
    v1::Tuning {
        input_min: vec![-10.0],
        input_max: vec![10.0],
        move_min: vec![-2.0],
        move_max: vec![1.0],
        ..Default::default()
    }
}

fn opened() -> v1::Opened {
    let signal = |name: &str| vec![v1::Signal { name: name.into(), unit: String::new() }];
    let description = v1::Description {
        name: "scripted".into(),
        period_seconds: AMPLE.as_secs_f64(),
        states: 1,
        horizon: 1,
        measurements: signal("x"),
        inputs: signal("u"),
        references: signal("y"),
        nominal_reference: vec![7.0],
        tuning: Some(tuning()),
        ..Default::default()
    };
    v1::Opened { controller: Some(description), initial_input: vec![0.0], ..Default::default() }
}

impl Server {
    pub fn start() -> Self {
        let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
        listener.set_nonblocking(true).unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        let (sender, streams) = mpsc::channel();
        let script = Script { opened: Arc::new(Mutex::new(opened())), streams: sender };
        let opened = script.opened.clone();
        let serve = async move {
            let listener = tokio::net::TcpListener::from_std(listener).unwrap();
            while let Ok((socket, _)) = listener.accept().await {
                socket.set_nodelay(true).unwrap();
                let server = ControlServer::new(script.clone());
                let service = hyper::service::service_fn(move |request| server.clone().call(request));
                let builder = hyper::server::conn::http2::Builder::new(TokioExecutor::new());
                tokio::spawn(builder.serve_connection(TokioIo::new(socket), service));
            }
        };
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().unwrap();
        std::thread::spawn(move || runtime.block_on(serve));
        Self { url, opened, streams: Mutex::new(streams) }
    }

    pub fn stream(&self) -> Stream {
        self.streams.lock().unwrap().recv_timeout(AMPLE).unwrap()
    }

    pub fn has_no_stream(&self) -> bool {
        self.streams.lock().unwrap().try_recv().is_err()
    }

    /// Takes step `number`, which this server answers on a new stream.
    pub fn take_over(&self, control: &mut Loop, number: u64) -> (Step, Stream) {
        std::thread::scope(|scope| {
            let answering = scope.spawn(|| {
                let stream = self.stream();
                stream.reply(optimum(number, 0.0, &[]));
                stream
            });
            (control.step(sample()), answering.join().unwrap())
        })
    }
}

pub fn options(servers: &[&Server]) -> Options {
    Options::new(servers.iter().map(|server| &server.url)).patience(AMPLE)
}

pub fn open(servers: &[&Server]) -> (Loop, Stream) {
    let control = options(servers).open(Controller::named("scripted")).unwrap();
    (control, servers[0].stream())
}

pub fn sample() -> Sample {
    Sample::new(&[0.0])
}

pub fn optimum(step: u64, input: f64, plan: &[f64]) -> v1::Reply {
    let source = v1::Source::Optimum.into();
    v1::Reply { step, input: vec![input], source, plan: plan.to_vec(), ..Default::default() }
}
