//! What a connection has earned. An authenticated call of Run keeps its place, and only an admitted loop brings its
//! thread onto the loops' cores, at their priority. The guards here are made and dropped on that thread.

use crate::realtime::Seat;
use crate::shared::Shared;
use crate::slots::Slot;
use crate::spin::Spinner;
use fbrs_control::Error;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError, Weak};
use tokio::sync::watch;

pub(crate) struct Standing {
    pub shared: Arc<Shared>,
    pub slot: Slot,
    /// The calls of Run that are under way.
    calls: AtomicUsize,
    /// The same with the watches of health. These keep the connection from being closed as idle, but not its place.
    pub streams: watch::Sender<usize>,
    favour: Mutex<Weak<Favour>>,
}

/// A stream that may last.
pub(crate) struct Stream(watch::Sender<usize>);

/// One call of Run.
pub(crate) struct Call {
    standing: Arc<Standing>,
    _stream: Stream,
}

/// The thread's core and priority, for as long as any of its loops holds this.
pub(crate) struct Favour {
    shared: Arc<Shared>,
    seat: Option<Seat>,
    spinner: Option<Spinner>,
}

impl Standing {
    pub fn new(shared: Arc<Shared>, slot: Slot) -> Arc<Self> {
        Arc::new(Self {
            shared,
            slot,
            calls: 0.into(),
            streams: watch::Sender::new(0),
            favour: Mutex::default(),
        })
    }

    pub fn begin_call(self: &Arc<Self>) -> Call {
        self.calls.fetch_add(1, Relaxed);
        self.slot.set_has_loop(true);
        Call { standing: self.clone(), _stream: self.begin_stream() }
    }

    pub fn begin_stream(&self) -> Stream {
        self.streams.send_modify(|streams| *streams += 1);
        Stream(self.streams.clone())
    }

    /// Whether the thread has more than one loop to serve.
    pub fn is_shared(&self) -> bool {
        self.calls.load(Relaxed) > 1
    }

    pub fn favour(&self) -> Result<Arc<Favour>, Error> {
        let mut present = self.favour.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(favour) = present.upgrade() {
            return Ok(favour);
        }
        let favour = Arc::new(Favour::take(self.shared.clone())?);
        *present = Arc::downgrade(&favour);
        Ok(favour)
    }
}

impl Drop for Call {
    fn drop(&mut self) {
        let before = self.standing.calls.fetch_sub(1, Relaxed);
        self.standing.slot.set_has_loop(before > 1);
    }
}

impl Drop for Stream {
    fn drop(&mut self) {
        self.0.send_modify(|streams| *streams -= 1);
    }
}

impl Favour {
    pub fn take(shared: Arc<Shared>) -> Result<Self, Error> {
        let mut favour = Self { seat: shared.seats.take(), shared, spinner: None };
        let Shared { real_time, placement, .. } = &*favour.shared;
        placement.step_forward();
        real_time.pin(favour.seat.as_ref().map(Seat::core))?;
        if real_time.busy_poll {
            favour.spinner =
                Some(if favour.shared.is_real_time() { Spinner::beside() } else { Spinner::here() });
        }
        real_time.raise_priority()?;
        Ok(favour)
    }
}

impl Drop for Favour {
    fn drop(&mut self) {
        self.shared.placement.stand_aside();
    }
}
