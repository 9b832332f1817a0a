//! A loop as the rig sees it.

mod exchange;

use crate::link::{self, Address};
use crate::ride::Ride;
use crate::{Controller, Description, Error, Options, Sample, Step};
use exchange::Exchange;
use fbrs_proto::v1;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};
use tokio::runtime::Runtime;

/// While the rig makes no call, the connection is tended this often, so that it answers the server's pings.
const TENDING: Duration = Duration::from_millis(200);
/// The longest budget.
const HOUR: Duration = Duration::from_secs(3600);

/// The runtime, and when the rig last drove it. It is absent once the loop has closed.
type Driver = Mutex<Option<(Runtime, Instant)>>;

/// An open control loop. Dropping it closes it. See the [crate] page for an example.
pub struct Loop {
    driver: Arc<Driver>,
    tender: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
    exchange: Exchange,
    budget: Duration,
    opened_at: Instant,
    next: u64,
    reference: Vec<f64>,
    disturbance: Vec<f64>,
}

fn lock(driver: &Driver) -> MutexGuard<'_, Option<(Runtime, Instant)>> {
    driver.lock().unwrap_or_else(PoisonError::into_inner)
}

fn tend(driver: &Driver, closed: &mpsc::Receiver<()>) {
    while closed.recv_timeout(TENDING) == Err(mpsc::RecvTimeoutError::Timeout) {
        if let Ok(guard) = driver.try_lock()
            && let Some((runtime, _)) = guard.as_ref().filter(|(_, driven)| driven.elapsed() > TENDING)
        {
            // Once to read, once to answer, and once to write.
            (0..3).for_each(|_| runtime.block_on(tokio::task::yield_now()));
        }
    }
}

/// Fills an empty signal from the last one given, which moves on through its preview.
fn given_or_last(given: &mut Vec<f64>, last: &mut Vec<f64>, width: usize) {
    if last.len() > width {
        last.drain(..width);
    }
    if given.is_empty() {
        given.clone_from(last);
    } else if given.len().is_multiple_of(width) && given.iter().all(|value| value.is_finite()) {
        last.clone_from(given);
    }
}

impl Loop {
    pub(crate) fn open(options: &Options, controller: Controller) -> Result<Self, Error> {
        let (addresses, runtime, started) = (options.addresses()?, link::runtime()?, Instant::now());
        let interval_seconds = options.interval.unwrap_or_default().as_secs_f64();
        let open = v1::Open {
            controller: Some(controller.0),
            interval_seconds,
            plan_length: options.plan_length,
            resume: None,
        };
        let attempt = async |address: &Address| address.open(open.clone()).await;
        let (index, (link, opened)) =
            runtime.block_on(link::first(&addresses, options.open_timeout, attempt))?;

        let (description, ride) =
            (Description::from(opened.controller.unwrap_or_default()), Ride::new(opened.initial_input));
        let period = Duration::try_from_secs_f64(description.period)
            .ok()
            .filter(|_| !ride.input.is_empty() && ride.is_input(&ride.input));
        let period = period.ok_or_else(|| {
            Error::unreachable(&addresses[index].url, "its answer has no period or no inputs")
        })?;
        let driver = Arc::new(Mutex::new(Some((runtime, Instant::now()))));
        let (tended, (closing, closed)) = (driver.clone(), mpsc::channel());
        // Without this thread a rig that pauses is dropped by the server, and resumes at its next step.
        let tender =
            std::thread::Builder::new().name("fbrs-tend".into()).spawn(move || tend(&tended, &closed));
        Ok(Self {
            driver,
            tender: tender.ok().map(|thread| (closing, thread)),
            budget: options.budget.unwrap_or(period),
            opened_at: started,
            next: 0,
            reference: description.nominal_reference.clone(),
            disturbance: description.nominal_disturbance.clone(),
            exchange: Exchange::new(
                addresses,
                (index, link),
                open,
                description,
                ride,
                options.patience,
                started.elapsed(),
            ),
        })
    }

    /// The controller's signals, and its limits as they are now.
    pub fn description(&self) -> &Description {
        &self.exchange.description
    }

    /// The input of the last step, or before the first the one to start with.
    pub fn input(&self) -> &[f64] {
        &self.exchange.ride.input
    }

    /// The server in use, or being tried.
    pub fn server(&self) -> &str {
        self.exchange.url()
    }

    /// How often the loop has been carried over to a new connection.
    pub fn reconnections(&self) -> u64 {
        self.exchange.reconnections
    }

    /// Sends one period's sample, and returns the input to apply by the end of the budget.
    pub fn step(&mut self, sample: Sample) -> Step {
        let (started, budget) =
            (Instant::now(), sample.budget.unwrap_or(self.budget).clamp(Duration::from_nanos(1), HOUR));
        let (Exchange { description, ride, .. }, mut message) = (&mut self.exchange, sample.message);
        given_or_last(&mut message.reference, &mut self.reference, description.references.len());
        given_or_last(&mut message.disturbance, &mut self.disturbance, description.disturbances.len());
        if message.applied.is_empty() {
            message.applied.clone_from(&ride.input);
        } else if ride.is_input(&message.applied) {
            ride.input.clone_from(&message.applied);
        }
        (message.step, self.next) = (self.next, self.next + 1);
        (message.budget_seconds, message.sent_seconds) =
            (budget.as_secs_f64(), Some((started - self.opened_at).as_secs_f64()));

        let mut driver = lock(&self.driver);
        let Some((runtime, driven)) = driver.as_mut() else { unreachable!("only drop takes the runtime") };
        let step = runtime.block_on(self.exchange.step(message, started, started + budget));
        *driven = started + step.round_trip;
        step
    }
}

impl Drop for Loop {
    fn drop(&mut self) {
        // No thread may outlive the loop, since a host may unload this code next.
        if let Some((closing, thread)) = self.tender.take() {
            drop(closing);
            _ = thread.join();
        }
        if let Some((runtime, _)) = lock(&self.driver).take() {
            runtime.block_on(self.exchange.close());
            runtime.shutdown_timeout(TENDING);
        }
    }
}
