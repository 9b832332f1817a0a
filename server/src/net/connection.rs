//! A thread for each connection, so that the system's scheduler keeps loops apart.

use super::listener::{Accepted, Listener, Socket};
use super::routes::route;
use crate::RealTime;
use crate::server::Shared;
use crate::service::ControlService;
use hyper::server::conn::http2;
use hyper_util::rt::{TokioExecutor, TokioIo, TokioTimer};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;
use tokio::sync::watch;
use tokio::time::{sleep, timeout};

const HANDSHAKE: Duration = Duration::from_secs(5);
/// A connection without a loop is closed after this long. gRPC clients reconnect when they need to.
const IDLE: Duration = Duration::from_secs(60);
/// After a stop: how long health checks are still answered, and then how long calls have to end.
const NOTICE: Duration = Duration::from_millis(250);
const FAREWELL: Duration = Duration::from_millis(500);
const MAX_STREAMS: u32 = 256;

/// The open connections.
pub(crate) struct Connections {
    /// How many there are on each of the loops' cores, or in all if none is set.
    counts: Mutex<Vec<usize>>,
    limit: usize,
    keepalive: Duration,
    real_time: RealTime,
}

/// A connection's place in the count.
struct Place(Arc<Shared>, usize);

impl Drop for Place {
    fn drop(&mut self) {
        self.0.connections.counts()[self.1] -= 1;
    }
}

impl Connections {
    pub fn new(max_loops: usize, keepalive: Duration, real_time: RealTime) -> Self {
        Self {
            counts: Mutex::new(vec![0; real_time.cores.len().max(1)]),
            limit: max_loops.saturating_mul(2).saturating_add(64),
            keepalive,
            real_time,
        }
    }

    fn counts(&self) -> std::sync::MutexGuard<'_, Vec<usize>> {
        self.counts.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn is_empty(&self) -> bool {
        self.counts().iter().all(|&count| count == 0)
    }

    /// Counts one more on the least used core.
    fn reserve(&self) -> Option<usize> {
        let mut counts = self.counts();
        let least = (0..counts.len())
            .min_by_key(|&i| counts[i])
            .filter(|_| counts.iter().sum::<usize>() < self.limit)?;
        counts[least] += 1;
        Some(least)
    }

    pub async fn accept(shared: Arc<Shared>, listener: Listener) {
        let accepting = async {
            loop {
                let (accepted, tcp) = (listener.accept().await, listener.is_tcp());
                let Some(place) = shared.connections.reserve().map(|index| Place(shared.clone(), index))
                else {
                    shared.telemetry.count_refusal(tonic::Code::ResourceExhausted);
                    continue;
                };
                let work = move || {
                    run(&place, accepted, tcp)
                        .unwrap_or_else(|error| tracing::debug!(%error, "connection ended"))
                };
                if let Err(error) = std::thread::Builder::new().name("fbrs-loop".into()).spawn(work) {
                    tracing::warn!(%error, "cannot start a thread for a connection");
                }
            }
        };
        tokio::select! {
            () = accepting => {}
            () = closing(&shared) => {}
        }
    }
}

async fn closing(shared: &Shared) {
    shared.stopping().await;
    sleep(NOTICE).await;
}

fn run(
    Place(shared, index): &Place,
    accepted: Accepted,
    tcp: bool,
) -> Result<(), Box<dyn std::error::Error>> {
    let real_time = &shared.connections.real_time;
    real_time.enter(real_time.cores.get(*index).copied())?;
    let runtime =
        tokio::runtime::Builder::new_current_thread().enable_all().thread_name("fbrs-solve").build()?;
    runtime.block_on(async {
        let mut socket = accepted()?;
        if let Some(tls) = shared.access.tls.as_ref().filter(|_| tcp) {
            let stream = timeout(HANDSHAKE, tls.accept(socket)).await?;
            socket = Box::new(stream.inspect_err(|error| tracing::warn!(%error, "TLS handshake failed"))?);
        }
        Ok(serve(shared, socket).await?)
    })
}

async fn serve(shared: &Arc<Shared>, socket: Box<dyn Socket>) -> hyper::Result<()> {
    let (loops, count) = watch::channel(0);
    if shared.connections.real_time.busy_poll {
        tokio::spawn(spin(count.clone()));
    }
    let service = ControlService { shared: shared.clone(), loops };
    let mut builder = http2::Builder::new(TokioExecutor::new());
    let keepalive = shared.connections.keepalive;
    builder.timer(TokioTimer::new()).keep_alive_interval(keepalive).keep_alive_timeout(keepalive);
    builder.max_concurrent_streams(MAX_STREAMS).max_send_buf_size(64 << 10);
    // Room in the connection for one stream that nobody reads, and for the others beside it.
    builder.initial_stream_window_size(1 << 20).initial_connection_window_size(8 << 20);
    let connection = builder.serve_connection(
        TokioIo::new(socket),
        hyper::service::service_fn(move |request| route(service.clone(), request)),
    );

    // In a task of its own, so that its timers are not polled with every sample.
    let shared = shared.clone();
    let ending = tokio::spawn(async move {
        tokio::select! {
            () = closing(&shared) => {}
            () = idle(count) => {}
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

async fn idle(mut loops: watch::Receiver<usize>) {
    while loops.wait_for(|&count| count == 0).await.is_ok() && timeout(IDLE, loops.changed()).await.is_ok() {}
}

/// Keeps the runtime polling its socket instead of sleeping, while the connection has a loop.
async fn spin(mut loops: watch::Receiver<usize>) {
    while loops.wait_for(|&count| count > 0).await.is_ok() {
        tokio::task::yield_now().await;
        // Other spinning connections on this core must get their turn, even under SCHED_FIFO.
        std::thread::yield_now();
    }
}
