//! The HTTP endpoint for `/metrics` and `/healthz`.

use super::listener::Listener;
use crate::shared::Shared;
use hyper::body::Incoming;
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::server::conn::http1;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use std::collections::VecDeque;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::Semaphore;
use tokio::task::{AbortHandle, JoinError};

const MAX_RENDERINGS: usize = 2;
/// Bounds what one connection can make the server hold. It leaves room for a long token in a header.
const MAX_REQUEST_BYTES: usize = 64 << 10;
const PATIENCE: Duration = Duration::from_secs(5);

async fn render(shared: Arc<Shared>, renderings: Arc<Semaphore>) -> Result<String, JoinError> {
    let turn = renderings.acquire_owned().await;
    let work = move || {
        let _turn = turn;
        shared.telemetry.render(shared.admission.load())
    };
    tokio::task::spawn_blocking(work).await
}

async fn respond(
    shared: Arc<Shared>,
    renderings: Arc<Semaphore>,
    request: Request<Incoming>,
) -> Result<Response<String>, JoinError> {
    let (status, body) = match request.uri().path() {
        "/metrics" => (StatusCode::OK, render(shared, renderings).await?),
        "/healthz" if shared.is_stopping() => (StatusCode::SERVICE_UNAVAILABLE, "shutting down\n".into()),
        "/healthz" => (StatusCode::OK, "serving\n".into()),
        _ => (StatusCode::NOT_FOUND, "see /metrics or /healthz\n".into()),
    };
    let mut response = Response::new(body);
    *response.status_mut() = status;
    response
        .headers_mut()
        .insert(CONTENT_TYPE, HeaderValue::from_static("text/plain; version=0.0.4; charset=utf-8"));
    Ok(response)
}

pub(crate) async fn serve_metrics(shared: Arc<Shared>, listener: Listener) {
    let renderings = Arc::new(Semaphore::new(MAX_RENDERINGS));
    let mut connections = VecDeque::<AbortHandle>::new();
    loop {
        let accepted = listener.accept().await;
        let Ok(socket) = accepted() else { continue };
        connections.retain(|connection| !connection.is_finished());
        // The oldest makes way, so that idle sockets cannot keep a probe out.
        if connections.len() >= shared.slots.scrapers
            && let Some(oldest) = connections.pop_front()
        {
            oldest.abort();
        }
        let shared = shared.clone();
        let renderings = renderings.clone();
        let service =
            hyper::service::service_fn(move |request| respond(shared.clone(), renderings.clone(), request));
        let connection = http1::Builder::new()
            .keep_alive(false)
            .max_buf_size(MAX_REQUEST_BYTES)
            .serve_connection(TokioIo::new(socket), service);
        connections.push_back(tokio::spawn(tokio::time::timeout(PATIENCE, connection)).abort_handle());
        // Those that have come are served before any more can push them out.
        tokio::task::yield_now().await;
    }
}
