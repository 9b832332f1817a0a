//! Answers that are not gRPC, such as a proxy's error page. Read as messages, they would only seem damaged.

use std::task::{Context, Poll};
use tonic::body::Body;
use tonic::codegen::http::{Request, Response, StatusCode, header::CONTENT_TYPE};
use tonic::codegen::{BoxFuture, Service, StdError};
use tonic::transport::Channel;
use tonic::{Code, Status};

/// A channel whose calls fail with the HTTP status of such an answer.
pub(super) struct GrpcOnly(pub Channel);

fn refusal(response: &Response<Body>) -> Option<Status> {
    let headers = response.headers();
    let status = response.status();
    let is_grpc =
        headers.get(CONTENT_TYPE).is_some_and(|kind| kind.as_bytes().starts_with(b"application/grpc"));
    if headers.contains_key(Status::GRPC_STATUS) || (status == StatusCode::OK && is_grpc) {
        return None;
    }
    let code = match status {
        StatusCode::UNAUTHORIZED | StatusCode::PROXY_AUTHENTICATION_REQUIRED => Code::Unauthenticated,
        StatusCode::FORBIDDEN => Code::PermissionDenied,
        _ => Code::Unavailable,
    };
    Some(Status::new(code, format!("a proxy or a web server answered with HTTP {status}, and not with gRPC")))
}

impl Service<Request<Body>> for GrpcOnly {
    type Response = Response<Body>;
    type Error = StdError;
    type Future = BoxFuture<Self::Response, StdError>;

    fn poll_ready(&mut self, context: &mut Context<'_>) -> Poll<Result<(), StdError>> {
        self.0.poll_ready(context).map_err(Into::into)
    }

    fn call(&mut self, request: Request<Body>) -> Self::Future {
        let response = self.0.call(request);
        Box::pin(async move {
            let response = response.await?;
            match refusal(&response) {
                Some(status) => Err(status.into()),
                None => Ok(response),
            }
        })
    }
}
