//! The HTTP endpoint for `/metrics` and `/healthz`.

use super::listener::Listener;
use crate::shared::Shared;
use hyper::body::Incoming;
use hyper::header::{CONTENT_TYPE, HeaderValue};
use hyper::server::conn::http1;
use hyper::{Request, Response, StatusCode};
use hyper_util::rt::TokioIo;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::Semaphore;
use tokio::task::JoinError;

const MAX_SCRAPERS: usize = 16;
const PATIENCE: Duration = Duration::from_secs(5);

async fn respond(shared: Arc<Shared>, request: Request<Incoming>) -> Result<Response<String>, JoinError> {
    let (status, body) = match request.uri().path() {
        "/metrics" => (
            StatusCode::OK,
            tokio::task::spawn_blocking(move || shared.telemetry.render(shared.admission.load())).await?,
        ),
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
    let scrapers = Arc::new(Semaphore::new(MAX_SCRAPERS));
    while let Ok(turn) = scrapers.clone().acquire_owned().await {
        let accepted = listener.accept().await;
        let Ok(socket) = accepted() else { continue };
        let shared = shared.clone();
        let service = hyper::service::service_fn(move |request| respond(shared.clone(), request));
        let connection =
            http1::Builder::new().keep_alive(false).serve_connection(TokioIo::new(socket), service);
        tokio::spawn(async move {
            _ = tokio::time::timeout(PATIENCE, connection).await;
            drop(turn);
        });
    }
}
