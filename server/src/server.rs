//! Starting and stopping the service.

use crate::admission::Admission;
use crate::net::{Access, Connections, Listener, Standard, serve_metrics};
use crate::realtime::Background;
use crate::recording::Recorder;
use crate::telemetry::Telemetry;
use crate::{Catalog, Config, Error, Listen};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;
use tokio::runtime::{Handle, Runtime};
use tokio::sync::{Semaphore, oneshot, watch};
use tokio::time::{sleep, timeout};

/// The time that connections, and then the recorder, get to finish. Together they keep a stop within 3 s.
const CONNECTIONS_END: Duration = Duration::from_millis(1200);
const RECORDER_ENDS: Duration = Duration::from_millis(1000);
/// Histogram samples pile up until they are sorted into their buckets.
const UPKEEP: Duration = Duration::from_millis(500);

/// What all connections share.
pub(crate) struct Shared {
    pub catalog: Catalog,
    pub admission: Arc<Admission>,
    pub telemetry: Telemetry,
    pub recorder: Option<Recorder>,
    pub access: Access,
    pub standard: Standard,
    pub connections: Connections,
    /// Its blocking threads run at a low priority.
    pub background: Handle,
    pub large_opens: Arc<Semaphore>,
    stop: watch::Sender<bool>,
}

impl Shared {
    /// Completes once the server has been told to stop.
    pub async fn stopping(&self) {
        _ = self.stop.subscribe().wait_for(|&stop| stop).await;
    }

    pub fn is_stopping(&self) -> bool {
        *self.stop.borrow()
    }
}

/// A running service. Dropping it stops it.
pub struct Server {
    urls: Vec<String>,
    metrics_url: Option<String>,
    running: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl Server {
    /// Checks the settings, binds the sockets and serves on threads of its own.
    pub fn start(config: Config) -> Result<Self, Error> {
        if config.max_load.is_nan()
            || config.max_load <= 0.0
            || config.max_loops == 0
            || config.keepalive.is_zero()
        {
            return Err(Error::Setting(
                "the limits on load and loops, and the keepalive, must be above zero".into(),
            ));
        }
        let access = Access::new(&config)?;
        config.real_time.prepare()?;
        let background = Background::avoiding(&config.real_time.cores);
        let mut builder = tokio::runtime::Builder::new_current_thread();
        let runtime = builder
            .enable_all()
            .thread_name("fbrs-background")
            .on_thread_start(move || background.enter())
            .build();
        let runtime = runtime.map_err(|error| Error::system("start", error))?;

        let entered = runtime.enter();
        let listeners = config.listen.iter().map(Listener::bind).collect::<Result<Vec<_>, _>>()?;
        let scrapes = config.metrics.map(|address| Listener::bind(&Listen::Tcp(address))).transpose()?;
        drop(entered);
        let urls = listeners
            .iter()
            .map(|listener| listener.url(if config.tls.is_some() { "https" } else { "http" }))
            .collect();
        let metrics_url = scrapes.as_ref().map(|listener| listener.url("http") + "/metrics");

        let telemetry = Telemetry::new().map_err(|error| Error::system("set up metrics", error))?;
        for name in config.catalog.entries().keys().filter(|name| config.catalog.is_coded(name)) {
            telemetry.series(name, true);
        }
        let cores = match config.real_time.cores.len() {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            pinned => pinned,
        };
        let start_recorder =
            |folder| Recorder::new(folder, config.record_limit, telemetry.records_lost.clone(), background);
        let shared = Arc::new(Shared {
            recorder: config.record.map(start_recorder).transpose()?,
            catalog: config.catalog,
            admission: Admission::new(config.max_loops, config.max_memory, config.max_load * cores as f64),
            telemetry,
            access,
            standard: Standard::new()?,
            connections: Connections::new(config.max_loops, config.keepalive, config.real_time),
            background: runtime.handle().clone(),
            large_opens: Arc::new(Semaphore::new(1)),
            stop: watch::Sender::new(false),
        });
        let (stop, stopped) = oneshot::channel();
        let thread = std::thread::Builder::new()
            .name("fbrs-accept".into())
            .spawn(move || run(runtime, &shared, listeners, scrapes, stopped));
        Ok(Self {
            urls,
            metrics_url,
            running: Some((stop, thread.map_err(|error| Error::system("start", error))?)),
        })
    }

    /// What a client connects to, for each address in the settings.
    pub fn urls(&self) -> &[String] {
        &self.urls
    }

    /// Where the metrics are.
    pub fn metrics_url(&self) -> Option<&str> {
        self.metrics_url.as_deref()
    }

    /// Turns health to NOT_SERVING, ends the open loops with UNAVAILABLE, and returns within 3 s.
    pub fn stop(self) {}
}

impl Drop for Server {
    fn drop(&mut self) {
        if let Some((stop, thread)) = self.running.take() {
            drop(stop);
            _ = thread.join();
        }
    }
}

fn run(
    runtime: Runtime,
    shared: &Arc<Shared>,
    listeners: Vec<Listener>,
    scrapes: Option<Listener>,
    stopped: oneshot::Receiver<()>,
) {
    runtime.block_on(async {
        shared.standard.set_serving(true).await;
        let accepting: Vec<_> = listeners
            .into_iter()
            .map(|listener| tokio::spawn(Connections::accept(shared.clone(), listener)))
            .collect();
        scrapes.map(|listener| tokio::spawn(serve_metrics(shared.clone(), listener)));
        let metrics = shared.telemetry.handle();
        tokio::spawn(async move {
            loop {
                let metrics = metrics.clone();
                _ = tokio::task::spawn_blocking(move || metrics.run_upkeep()).await;
                sleep(UPKEEP).await;
            }
        });

        _ = stopped.await;
        shared.standard.set_serving(false).await;
        shared.stop.send_replace(true);
        let drained = async {
            while !(shared.connections.is_empty() && shared.admission.is_idle()) {
                sleep(Duration::from_millis(2)).await;
            }
        };
        _ = timeout(CONNECTIONS_END, drained).await;
        for task in accepting {
            task.abort();
            _ = task.await;
        }
    });
    shared.recorder.iter().for_each(|recorder| recorder.flush(RECORDER_ENDS));
    // A long solve or set-up is not waited for.
    runtime.shutdown_background();
}
