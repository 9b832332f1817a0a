//! What a connection has earned. An authenticated call of Run keeps its place, and only an admitted loop brings its
//! thread onto the loops' cores, at their priority. The guards here are made and dropped on that thread.

use crate::realtime::Seat;
use crate::shared::Shared;
use crate::slots::Slot;
use crate::spin::Spinner;
use fbrs_control::Error;
use std::sync::{Arc, Mutex, PoisonError, Weak};
use tokio::sync::watch;

pub(crate) struct Standing {
    pub shared: Arc<Shared>,
    pub slot: Slot,
    /// The calls of Run that are under way.
    pub calls: watch::Sender<usize>,
    favour: Mutex<Weak<Favour>>,
}

/// One call of Run.
pub(crate) struct Call(Arc<Standing>);

/// The thread's core and priority, for as long as any of its loops holds this.
pub(crate) struct Favour {
    shared: Arc<Shared>,
    seat: Option<Seat>,
    spinner: Option<Spinner>,
}

impl Standing {
    pub fn new(shared: Arc<Shared>, slot: Slot) -> Arc<Self> {
        Arc::new(Self { shared, slot, calls: watch::Sender::new(0), favour: Mutex::default() })
    }

    pub fn begin_call(self: &Arc<Self>) -> Call {
        self.calls.send_modify(|calls| *calls += 1);
        self.slot.set_has_loop(true);
        Call(self.clone())
    }

    /// Whether the thread has more than one loop to serve.
    pub fn is_shared(&self) -> bool {
        *self.calls.borrow() > 1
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
        self.0.calls.send_modify(|calls| *calls -= 1);
        self.0.slot.set_has_loop(*self.0.calls.borrow() > 0);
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
