//! Counts an Open against the limit on memory while its bytes arrive.

use crate::admission::Transit;
use hyper::body::{Body, Bytes, Frame, Incoming};
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Context, Poll, ready};
use tonic::Status;

/// The body of a call of Run.
pub(super) struct Metered {
    pub body: Incoming,
    pub transit: Arc<Transit>,
}

impl Body for Metered {
    type Data = Bytes;
    type Error = Box<dyn std::error::Error + Send + Sync>;

    fn poll_frame(
        mut self: Pin<&mut Self>,
        context: &mut Context<'_>,
    ) -> Poll<Option<Result<Frame<Bytes>, Self::Error>>> {
        let Some(frame) = ready!(Pin::new(&mut self.body).poll_frame(context)?) else {
            return Poll::Ready(None);
        };
        if let Some(bytes) = frame.data_ref() {
            self.transit
                .add(bytes.len())
                .map_err(|rejection| Status::resource_exhausted(rejection.message))?;
        }
        Poll::Ready(Some(Ok(frame)))
    }
}
