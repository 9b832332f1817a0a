//! A call of Run: its loop is admitted, and then runs on its stream.

use super::opening::{Admitted, admit};
use super::run::run;
use super::stream::{Inbound, Outbound, RunStream, send};
use crate::admission::Transit;
use crate::standing::Standing;
use fbrs_proto::v1::run_response;
use std::sync::Arc;
use tonic::Status;

pub(crate) async fn serve_call(
    standing: Arc<Standing>,
    mut inbound: Inbound,
    transit: Option<Arc<Transit>>,
    outbound: Outbound,
) -> Result<(), Status> {
    let shared = &standing.shared;
    let admitted = admit(shared, &mut inbound).await;
    if let Some(transit) = transit {
        transit.end();
    }
    let Admitted { session, monitor, mut load, opened } = match admitted {
        Ok(admitted) => admitted,
        Err(status) => {
            shared.telemetry.count_refusal(status.code());
            tracing::warn!(reason = ?status.message(), "loop refused");
            return Err(status);
        }
    };
    let _favour = standing.favour().map_err(|error| Status::unavailable(error.to_string()))?;
    send(&outbound, run_response::Kind::Opened(opened)).await?;
    let mut stream = RunStream { inbound, outbound };
    run(shared, session, monitor, &mut load, &mut stream, || standing.is_shared()).await
}
