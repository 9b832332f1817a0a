//! What all connections share.

use crate::access::Access;
use crate::admission::Admission;
use crate::config::{Config, RealTime};
use crate::realtime::{Background, Seats, file_limit};
use crate::recorder::Recorder;
use crate::slots::Slots;
use crate::standard::Standard;
use crate::telemetry::Telemetry;
use fbrs_control::{Catalog, Error};
use std::sync::Arc;
use std::time::Duration;
use tokio::runtime::Handle;
use tokio::sync::{Semaphore, watch};

pub(crate) struct Shared {
    pub catalog: Catalog,
    pub admission: Arc<Admission>,
    pub telemetry: Telemetry,
    pub recorder: Option<Recorder>,
    pub access: Access,
    pub standard: Standard,
    pub slots: Arc<Slots>,
    pub seats: Seats,
    pub placement: Background,
    pub keepalive: Duration,
    pub real_time: RealTime,
    /// Its blocking threads run at a low priority.
    pub background: Handle,
    /// Lets one large Open be read at a time.
    pub large_opens: Arc<Semaphore>,
    stopped: watch::Sender<bool>,
}

impl Shared {
    pub fn new(
        config: Config,
        access: Access,
        runtime: Handle,
        background: Background,
    ) -> Result<Self, Error> {
        let telemetry = Telemetry::new().map_err(|error| Error::system("set up metrics", error))?;
        for name in config.catalog.coded_names() {
            telemetry.series(name, true);
        }
        let lost = telemetry.records_lost.clone();
        let recorder =
            config.record.map(|folder| Recorder::new(folder, config.record_limit, lost, background));
        let cores = match config.real_time.cores.len() {
            0 => std::thread::available_parallelism().map_or(1, usize::from),
            pinned => pinned,
        };
        Ok(Self {
            catalog: config.catalog,
            admission: Admission::new(config.max_loops, config.max_memory, config.max_load * cores as f64),
            telemetry,
            recorder: recorder.transpose()?,
            access,
            standard: Standard::new()?,
            slots: Slots::new(config.max_loops, file_limit()),
            seats: Seats::new(&config.real_time.cores),
            placement: background,
            keepalive: config.keepalive,
            real_time: config.real_time,
            background: runtime,
            large_opens: Arc::new(Semaphore::new(1)),
            stopped: watch::Sender::new(false),
        })
    }

    /// Whether loops run at a real-time priority, by the settings or because the whole process does.
    pub fn is_real_time(&self) -> bool {
        self.real_time.priority.is_some() || self.placement.was_started_real_time()
    }

    pub fn stop(&self) {
        self.stopped.send_replace(true);
    }

    /// Completes once the server has been told to stop.
    pub async fn stopping(&self) {
        _ = self.stopped.subscribe().wait_for(|&stopped| stopped).await;
    }

    pub fn is_stopping(&self) -> bool {
        *self.stopped.borrow()
    }
}
