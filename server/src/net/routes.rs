//! Sends each call to its service.

use super::codec::RunCodec;
use crate::Error;
use crate::service::ControlService;
use fbrs_proto::v1::control_server::{Control, ControlServer, SERVICE_NAME};
use fbrs_proto::{MAX_MESSAGE_BYTES, v1};
use hyper::body::Incoming;
use std::convert::Infallible;
use tonic::body::Body;
use tonic::codegen::{BoxFuture, Service, http};
use tonic::{Status, Streaming};
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

type Request = http::Request<Incoming>;
type Response = http::Response<Body>;
type Handler = Box<dyn Fn(Request) -> BoxFuture<Response, Infallible> + Send + Sync>;

/// Health and reflection, each under the start of its paths.
pub(crate) struct Standard {
    health: HealthReporter,
    handlers: [(&'static str, Handler); 3],
}

const HEALTH: &str = "/grpc.health.v1.Health/";

fn handler<S>(service: S) -> Handler
where
    S: Service<Request, Response = Response, Error = Infallible, Future = BoxFuture<Response, Infallible>>
        + Clone
        + Send
        + Sync
        + 'static,
{
    Box::new(move |request| service.clone().call(request))
}

impl Standard {
    pub fn new() -> Result<Self, Error> {
        let (health, health_service) = tonic_health::server::health_reporter();
        let reflection = || {
            tonic_reflection::server::Builder::configure()
                .register_encoded_file_descriptor_set(fbrs_proto::DESCRIPTORS)
                .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
        };
        let broken = |error| Error::system("set up reflection", error);
        let handlers = [
            (HEALTH, handler(health_service)),
            ("/grpc.reflection.v1.ServerReflection/", handler(reflection().build_v1().map_err(broken)?)),
            (
                "/grpc.reflection.v1alpha.ServerReflection/",
                handler(reflection().build_v1alpha().map_err(broken)?),
            ),
        ];
        Ok(Self { health, handlers })
    }

    pub async fn set_serving(&self, serving: bool) {
        for name in ["", SERVICE_NAME] {
            self.health
                .set_service_status(
                    name,
                    if serving { ServingStatus::Serving } else { ServingStatus::NotServing },
                )
                .await;
        }
    }
}

struct Run(ControlService);

impl tonic::server::StreamingService<v1::RunRequest> for Run {
    type Response = v1::RunResponse;
    type ResponseStream = <ControlService as Control>::RunStream;
    type Future = BoxFuture<tonic::Response<Self::ResponseStream>, Status>;

    fn call(&mut self, request: tonic::Request<Streaming<v1::RunRequest>>) -> Self::Future {
        let service = self.0.clone();
        Box::pin(async move { service.run(request).await })
    }
}

pub(super) async fn route(service: ControlService, request: Request) -> Result<Response, Infallible> {
    let (shared, path) = (service.shared.clone(), request.uri().path());
    if !path.starts_with(HEALTH) && !shared.access.allows(request.headers()) {
        shared.telemetry.count_refusal(tonic::Code::Unauthenticated);
        return Ok(Status::unauthenticated("the bearer token is missing or wrong").into_http());
    }
    if path == "/fbrs.v1.Control/Run" {
        return Ok(tonic::server::Grpc::new(RunCodec)
            .max_decoding_message_size(MAX_MESSAGE_BYTES)
            .streaming(Run(service), request)
            .await);
    }
    match shared.standard.handlers.iter().find(|(start, _)| path.starts_with(start)) {
        Some((_, handler)) => handler(request).await,
        None => ControlServer::new(service).call(request).await,
    }
}
