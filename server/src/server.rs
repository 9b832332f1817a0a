//! Starting and stopping the service.

use crate::access::Access;
use crate::config::{Config, Listen};
use crate::net::{self, Listener};
use crate::realtime::Background;
use crate::shared::Shared;
use crate::udp::UdpPort;
use fbrs_control::Error;
use std::net::SocketAddr;
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::{Duration, Instant};
use tokio::runtime::Runtime;
use tokio::sync::oneshot;
use tokio::time::{sleep, timeout};

/// The time that connections, and then the recorder, get to finish. Together they keep a stop within 3 s.
const CONNECTIONS_END: Duration = Duration::from_millis(1200);
const RECORDER_ENDS: Duration = Duration::from_millis(1000);
/// Histogram samples pile up until they are sorted into their buckets.
const UPKEEP: Duration = Duration::from_millis(500);
/// How often a stopping server looks whether its connections have ended.
const DRAIN_POLL: Duration = Duration::from_millis(2);

/// A running service. Dropping it stops it.
pub struct Server {
    urls: Vec<String>,
    udp_addresses: Vec<SocketAddr>,
    metrics_url: Option<String>,
    running: Option<Running>,
}

struct Running {
    /// Dropped to stop the thread.
    stop: oneshot::Sender<()>,
    thread: JoinHandle<()>,
}

struct Listeners {
    control: Vec<Listener>,
    metrics: Option<Listener>,
}

impl Listeners {
    fn bind(config: &Config, runtime: &Runtime) -> Result<Self, Error> {
        let _entered = runtime.enter();
        Ok(Self {
            control: config.listen.iter().map(Listener::bind).collect::<Result<_, _>>()?,
            metrics: config.metrics.map(|address| Listener::bind(&Listen::Tcp(address))).transpose()?,
        })
    }
}

fn check_limits(config: &Config) -> Result<(), Error> {
    if config.max_load > 0.0 && config.max_loops > 0 && !config.keepalive.is_zero() {
        return Ok(());
    }
    Err(Error::Setting("the limits on load and loops, and the keepalive, must be above zero".into()))
}

impl Server {
    /// Checks the settings, binds the sockets and serves on threads of its own.
    pub fn start(mut config: Config) -> Result<Self, Error> {
        check_limits(&config)?;
        let access = Access::new(&config)?;
        config.real_time.prepare()?;
        let background = Background::avoiding(&config.real_time.cores);
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .thread_name("fbrs-background")
            .on_thread_start(move || background.enter())
            .build()
            .map_err(|error| Error::system("start", error))?;

        let listeners = Listeners::bind(&config, &runtime)?;
        let scheme = if config.tls.is_some() { "https" } else { "http" };
        let urls = listeners.control.iter().map(|listener| listener.url(scheme)).collect();
        let metrics_url = listeners.metrics.as_ref().map(|listener| listener.url("http") + "/metrics");

        let udp = std::mem::take(&mut config.udp);
        let shared = Arc::new(Shared::new(config, access, runtime.handle().clone(), background)?);
        let ports: Vec<_> = udp.iter().map(|udp| UdpPort::open(&shared, udp)).collect::<Result<_, _>>()?;
        let udp_addresses = ports.iter().map(UdpPort::address).collect();
        let (stop, stopped) = oneshot::channel();
        let thread = std::thread::Builder::new()
            .name("fbrs-accept".into())
            .spawn(move || run(runtime, &shared, listeners, stopped))
            .map_err(|error| Error::system("start", error))?;
        // From here on, a failure drops the server, which stops the ports that have started.
        let server = Self { urls, udp_addresses, metrics_url, running: Some(Running { stop, thread }) };
        for port in ports {
            port.start()?;
        }
        Ok(server)
    }

    /// What a client connects to, for each address in the settings.
    pub fn urls(&self) -> &[String] {
        &self.urls
    }

    /// What a rig sends its datagrams to, for each UDP port in the settings.
    pub fn udp_addresses(&self) -> &[SocketAddr] {
        &self.udp_addresses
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
        if let Some(Running { stop, thread }) = self.running.take() {
            drop(stop);
            _ = thread.join();
        }
    }
}

fn run(runtime: Runtime, shared: &Arc<Shared>, listeners: Listeners, stopped: oneshot::Receiver<()>) {
    // The thread of each new connection inherits this.
    shared.placement.stand_aside();
    runtime.block_on(serve(shared, listeners, stopped));
    if let Some(recorder) = &shared.recorder {
        recorder.flush(RECORDER_ENDS);
    }
    // A long solve or set-up is not waited for.
    runtime.shutdown_background();
}

async fn serve(shared: &Arc<Shared>, listeners: Listeners, stopped: oneshot::Receiver<()>) {
    shared.standard.set_serving(true).await;
    let mut accepting = Vec::new();
    for listener in listeners.control {
        accepting.push(tokio::spawn(net::accept(shared.clone(), listener)));
    }
    if let Some(listener) = listeners.metrics {
        tokio::spawn(net::serve_metrics(shared.clone(), listener));
    }
    tokio::spawn(keep_up_metrics(shared.clone()));

    _ = stopped.await;
    shared.standard.set_serving(false).await;
    shared.stop();
    _ = timeout(CONNECTIONS_END, drained(shared)).await;
    for task in accepting {
        task.abort();
        _ = task.await;
    }
}

async fn keep_up_metrics(shared: Arc<Shared>) {
    loop {
        let for_thread = shared.clone();
        _ = tokio::task::spawn_blocking(move || for_thread.telemetry.keep_up()).await;
        sleep(UPKEEP).await;
        shared.admission.measure(Instant::now());
    }
}

async fn drained(shared: &Shared) {
    while !(shared.slots.are_free() && shared.admission.is_idle()) {
        sleep(DRAIN_POLL).await;
    }
}
