//! gRPC's own services: health and reflection.

use fbrs_control::Error;
use fbrs_proto::v1::control_server::SERVICE_NAME;
use hyper::body::Incoming;
use std::convert::Infallible;
use tonic::body::Body;
use tonic::codegen::{BoxFuture, Service, http};
use tonic_health::ServingStatus;
use tonic_health::server::HealthReporter;

pub(crate) type Request = http::Request<Incoming>;
pub(crate) type Response = http::Response<Body>;
pub(crate) type Handler = Box<dyn Fn(Request) -> BoxFuture<Response, Infallible> + Send + Sync>;

/// Health and reflection, each under the start of its paths.
pub(crate) struct Standard {
    health: HealthReporter,
    handlers: [(&'static str, Handler); 3],
}

pub(crate) const HEALTH: &str = "/grpc.health.v1.Health/";

/// A health check names a service and no more, and anyone may send one.
const MAX_HEALTH_BYTES: usize = 1 << 10;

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
            (HEALTH, handler(health_service.max_decoding_message_size(MAX_HEALTH_BYTES))),
            ("/grpc.reflection.v1.ServerReflection/", handler(reflection().build_v1().map_err(broken)?)),
            (
                "/grpc.reflection.v1alpha.ServerReflection/",
                handler(reflection().build_v1alpha().map_err(broken)?),
            ),
        ];
        Ok(Self { health, handlers })
    }

    /// The service that a call's path belongs to, if it is one of these.
    pub fn handler(&self, path: &str) -> Option<&Handler> {
        let (_, handler) = self.handlers.iter().find(|(start, _)| path.starts_with(start))?;
        Some(handler)
    }

    pub async fn set_serving(&self, serving: bool) {
        let status = if serving { ServingStatus::Serving } else { ServingStatus::NotServing };
        // The empty name stands for the whole server.
        for name in ["", SERVICE_NAME] {
            self.health.set_service_status(name, status).await;
        }
    }
}
