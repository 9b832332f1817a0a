//! Busy polling: keeps a loop's core awake between samples.

use crate::realtime::yield_to_all;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// Spins until it is dropped.
pub(crate) struct Spinner(Arc<AtomicBool>);

impl Spinner {
    /// Keeps this thread's runtime polling its socket instead of sleeping.
    pub fn here() -> Self {
        let goes_on = Arc::new(AtomicBool::new(true));
        let spinner = Self(goes_on.clone());
        tokio::spawn(async move {
            while goes_on.load(Relaxed) {
                tokio::task::yield_now().await;
                // Other spinning connections on this core must get their turn.
                std::thread::yield_now();
            }
        });
        spinner
    }

    /// For a thread that is about to take a real-time priority. Linux stops such a thread for 50 ms in each second if
    /// it never sleeps, and until then it starves all others. So it does sleep, and a thread of the lowest priority
    /// spins on its core. If none can be had, the core sleeps too.
    pub fn beside() -> Self {
        let goes_on = Arc::new(AtomicBool::new(true));
        let spinner = Self(goes_on.clone());
        _ = std::thread::Builder::new().name("fbrs-spin".into()).spawn(move || {
            if yield_to_all().is_ok() {
                while goes_on.load(Relaxed) {
                    std::hint::spin_loop();
                }
            }
        });
        spinner
    }
}

impl Drop for Spinner {
    fn drop(&mut self) {
        self.0.store(false, Relaxed);
    }
}
