//! A watch of health, which keeps its connection open for as long as it lasts.

use crate::standard::Response;
use crate::standing::Stream;
use hyper::body::{Bytes, Frame};
use std::pin::Pin;
use std::task::{Context, Poll};
use tonic::Status;
use tonic::body::Body;

pub(super) const WATCH: &str = "/grpc.health.v1.Health/Watch";

struct Watched {
    body: Body,
    _stream: Stream,
}

impl hyper::body::Body for Watched {
    type Data = Bytes;
    type Error = Status;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Status>>> {
        Pin::new(&mut self.body).poll_frame(context)
    }

    fn is_end_stream(&self) -> bool {
        self.body.is_end_stream()
    }
}

/// The same response, which holds `stream` until it ends.
pub(super) fn holding(response: Response, stream: Stream) -> Response {
    response.map(|body| Body::new(Watched { body, _stream: stream }))
}
