//! A thread for each connection, so that the system's scheduler keeps loops apart.

use super::listener::{Accepted, Listener, Socket};
use super::routes::route;
use crate::service::ControlService;
use crate::shared::Shared;
use crate::standing::Standing;
use hyper::server::conn::http2;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

const HANDSHAKE: Duration = Duration::from_secs(5);
/// A connection with no loop and no watch is closed after this many keepalives, which is a minute by default. gRPC
/// clients reconnect when they need to.
const IDLE_KEEPALIVES: u32 = 12;
/// After a stop: how long health checks are still answered, and then how long calls have to end.
const NOTICE: Duration = Duration::from_millis(250);
const FAREWELL: Duration = Duration::from_millis(500);
const MAX_STREAMS: u32 = 256;
const SEND_BUFFER_BYTES: usize = 64 << 10;
/// There is room in a connection for one stream that nobody reads, and for the others beside it.
const STREAM_WINDOW_BYTES: u32 = 1 << 20;
const CONNECTION_WINDOW_BYTES: u32 = 8 << 20;

/// Takes connections until the server closes.
pub(crate) async fn accept(shared: Arc<Shared>, listener: Listener) {
    let accepting = async {
        loop {
            let accepted = listener.accept().await;
            match shared.slots.take().await {
                Some(slot) => start_thread(Standing::new(shared.clone(), slot), accepted, listener.is_tcp()),
                None => shared.telemetry.count_refusal(tonic::Code::ResourceExhausted),
            }
        }
    };
    tokio::select! {
        () = accepting => {}
        () = closing(&shared) => {}
    }
}

fn start_thread(standing: Arc<Standing>, accepted: Accepted, is_tcp: bool) {
    let slots = standing.shared.slots.clone();
    let work = move || {
        if let Err(error) = run(&standing, accepted, is_tcp) {
            tracing::debug!(%error, "connection ended");
        }
    };
    if let Err(error) = std::thread::Builder::new().name("fbrs-loop".into()).spawn(work) {
        tracing::warn!(%error, "cannot start a thread for a connection");
        // So that its next try finds one.
        slots.evict_oldest();
    }
}

async fn closing(shared: &Shared) {
    shared.stopping().await;
    sleep(NOTICE).await;
}

type Failure = Box<dyn std::error::Error>;

fn run(standing: &Arc<Standing>, accepted: Accepted, is_tcp: bool) -> Result<(), Failure> {
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().thread_name("fbrs-solve").build()?;
    runtime.block_on(async {
        let serving = async {
            let socket = secure(&standing.shared, accepted()?, is_tcp).await?;
            Ok(serve(standing, socket).await?)
        };
        tokio::select! {
            biased;
            ended = serving => ended,
            () = standing.slot.evicted() => Err("it had no loop, and made way for a newer one".into()),
        }
    })
}

async fn secure(shared: &Shared, socket: Box<dyn Socket>, is_tcp: bool) -> Result<Box<dyn Socket>, Failure> {
    let Some(tls) = shared.access.tls.as_ref().filter(|_| is_tcp) else { return Ok(socket) };
    let stream = timeout(HANDSHAKE, tls.accept(socket)).await?;
    Ok(Box::new(stream.inspect_err(|error| tracing::warn!(%error, "TLS handshake failed"))?))
}

async fn serve(standing: &Arc<Standing>, socket: Box<dyn Socket>) -> hyper::Result<()> {
    let shared = &standing.shared;
    let streams = standing.streams.subscribe();
    let service = ControlService(standing.clone());
    let connection = http2::Builder::new(TokioExecutor::new())
        .timer(TokioTimer::new())
        .keep_alive_interval(shared.keepalive)
        .keep_alive_timeout(shared.keepalive)
        .max_concurrent_streams(MAX_STREAMS)
        .max_send_buf_size(SEND_BUFFER_BYTES)
        .initial_stream_window_size(STREAM_WINDOW_BYTES)
        .initial_connection_window_size(CONNECTION_WINDOW_BYTES)
        .serve_connection(
            TokioIo::new(socket),
            hyper::service::service_fn(move |request| route(service.clone(), request)),
        );

    // In a task of its own, so that its timers are not polled with every sample.
    let shared = shared.clone();
    let ending = tokio::spawn(async move {
        tokio::select! {
            () = closing(&shared) => {}
            () = idle(streams, shared.keepalive.saturating_mul(IDLE_KEEPALIVES)) => {}
        }
    });
    tokio::pin!(connection);
    tokio::select! {
        biased;
        ended = &mut connection => return ended,
        _ = ending => connection.as_mut().graceful_shutdown(),
    }
    timeout(FAREWELL, connection).await.unwrap_or(Ok(()))
}

/// Completes once the connection has gone without a stream for this long.
async fn idle(mut streams: watch::Receiver<usize>, limit: Duration) {
    while streams.wait_for(|&count| count == 0).await.is_ok() {
        if timeout(limit, streams.changed()).await.is_err() {
            return;
        }
    }
}
