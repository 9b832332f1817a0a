//! Sends each call to its service.

use super::codec::RunCodec;
use super::transit::Metered;
use super::watch::{WATCH, holding};
use crate::admission::Transit;
use crate::service::ControlService;
use crate::standard::{HEALTH, Request, Response};
use fbrs_proto::v1::control_server::{Control, ControlServer};
use fbrs_proto::{MAX_MESSAGE_BYTES, v1};
use std::convert::Infallible;
use tonic::codegen::{BoxFuture, Service};
use tonic::{Status, Streaming};

/// The Run call by itself, so that it can have a codec of its own.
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
    let shared = service.0.shared.clone();
    let path = request.uri().path();
    if !path.starts_with(HEALTH) && !shared.access.allows(request.headers()) {
        shared.telemetry.count_refusal(tonic::Code::Unauthenticated);
        return Ok(Status::unauthenticated("the bearer token is missing or wrong").into_http());
    }
    if path == "/fbrs.v1.Control/Run" {
        let mut grpc = tonic::server::Grpc::new(RunCodec).max_decoding_message_size(MAX_MESSAGE_BYTES);
        let transit = Transit::new(shared.admission.clone());
        let mut request = request.map(|body| Metered { body, transit: transit.clone() });
        request.extensions_mut().insert(transit);
        return Ok(grpc.streaming(Run(service), request).await);
    }
    match shared.standard.handler(path) {
        Some(handler) if path == WATCH => Ok(holding(handler(request).await?, service.0.begin_stream())),
        Some(handler) => handler(request).await,
        None => ControlServer::new(service).call(request).await,
    }
}
