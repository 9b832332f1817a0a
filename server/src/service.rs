//! The `fbrs.v1.Control` service on one connection.

use crate::admission::Transit;
use crate::control_loop::{self, failed};
use crate::standing::Standing;
use fbrs_proto::v1::{self, control_server::Control};
use std::sync::Arc;
use tokio::sync::mpsc;
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Request, Response, Status, Streaming};

/// Replies that may wait for a rig that is slow to read.
const REPLY_QUEUE: usize = 8;

#[derive(Clone)]
pub(crate) struct ControlService(pub Arc<Standing>);

#[tonic::async_trait]
impl Control for ControlService {
    type RunStream = ReceiverStream<Result<v1::RunResponse, Status>>;

    async fn run(
        &self,
        request: Request<Streaming<v1::RunRequest>>,
    ) -> Result<Response<Self::RunStream>, Status> {
        let (outbound, replies) = mpsc::channel(REPLY_QUEUE);
        let standing = self.0.clone();
        let shared = standing.shared.clone();
        let call = standing.begin_call();
        let transit = request.extensions().get::<Arc<Transit>>().cloned();
        // A task of its own, so that a panic ends only this loop.
        let mut task =
            tokio::spawn(control_loop::serve_call(standing, request.into_inner(), transit, outbound.clone()));
        tokio::spawn(async move {
            let ending = tokio::select! {
                ending = &mut task => ending.unwrap_or_else(|panic| Err(failed(panic))),
                () = shared.stopping() => Err(Status::unavailable("the server is shutting down")),
            };
            task.abort();
            drop(call);
            if let Err(status) = ending {
                _ = outbound.send(Err(status)).await;
            }
        });
        Ok(Response::new(ReceiverStream::new(replies)))
    }

    async fn list_controllers(
        &self,
        _: Request<v1::ListControllersRequest>,
    ) -> Result<Response<v1::ListControllersResponse>, Status> {
        // This sets up each controller in turn, so it waits like a large Open.
        let turn = self.0.shared.large_opens.clone().acquire_owned().await;
        let shared = self.0.shared.clone();
        let list = move || {
            let _turn = turn;
            fbrs_control::list(&shared.catalog)
        };
        let controllers = self.0.shared.background.spawn_blocking(list).await.map_err(failed)?;
        Ok(Response::new(v1::ListControllersResponse { controllers }))
    }
}
