//! A loop as the rig sees it.

use crate::controller::Controller;
use crate::description::Description;
use crate::error::Error;
use crate::follower::Follower;
use crate::local::Local;
use crate::remote::{Delivery, Remote, Served, Simulated};
use crate::sample::Sample;
use crate::sampler::Sampler;
use crate::step::Step;
use std::convert::Infallible;
use std::time::Instant;

/// Where the controller runs.
enum Backend {
    Remote(Box<Remote>),
    Local(Box<Local>),
    Simulated(Box<Simulated>),
}

impl Backend {
    fn follower(&self) -> &Follower {
        match self {
            Self::Remote(remote) => &remote.exchange.rider.follower,
            Self::Local(local) => &local.follower,
            Self::Simulated(simulated) => &simulated.rider.follower,
        }
    }

    fn follower_mut(&mut self) -> &mut Follower {
        match self {
            Self::Remote(remote) => &mut remote.exchange.rider.follower,
            Self::Local(local) => &mut local.follower,
            Self::Simulated(simulated) => &mut simulated.rider.follower,
        }
    }
}

/// An open control loop. Dropping it closes it. See the [crate] page for an example.
pub struct Loop {
    backend: Backend,
    sampler: Sampler,
}

impl Loop {
    /// A loop with no server, which gives the inputs that a server would. A name must be a built-in controller's.
    ///
    /// A step solves to the end, unless its sample has a [budget](Sample::budget). One that overruns its budget is
    /// marked late, and still has the controller's own input and figures.
    ///
    /// ```
    /// use fbrs_client::{Controller, Loop, Sample, Source};
    ///
    /// let mut control = Loop::local(Controller::named("spacecraft"))?;
    /// let step = control.step(Sample::new(&[0.0, 0.0, 0.0, 0.26, 0.52, -0.35]).reference(&[0.0; 6]));
    /// assert_eq!(step.source, Source::Optimum);
    /// # Ok::<(), fbrs_client::Error>(())
    /// ```
    pub fn local(controller: Controller) -> Result<Self, Error> {
        Ok(Self::new(Backend::Local(Box::new(Local::open(controller)?))))
    }

    /// A local loop that rides on plans and fails over as a remote one does. Every step solves to the end, and what
    /// becomes of its reply is [chosen](Loop::set_delivery). For the other fbrs crates.
    #[doc(hidden)]
    pub fn simulated(controller: Controller) -> Result<Self, Error> {
        Ok(Self::new(Backend::Simulated(Box::new(Simulated::open(controller)?))))
    }

    /// What becomes of a simulated loop's replies from now on. For the other fbrs crates.
    #[doc(hidden)]
    pub fn set_delivery(&mut self, delivery: Delivery) {
        if let Backend::Simulated(simulated) = &mut self.backend {
            simulated.delivery = delivery;
        }
    }

    /// The server's side of a simulated loop's last step, unless there was no server. For the other fbrs crates.
    #[doc(hidden)]
    pub fn served(&self) -> Option<Served<'_>> {
        match &self.backend {
            Backend::Simulated(simulated) => simulated.served(),
            _ => None,
        }
    }

    pub(crate) fn remote(remote: Remote) -> Self {
        Self::new(Backend::Remote(Box::new(remote)))
    }

    fn new(backend: Backend) -> Self {
        let sampler = Sampler::new(&backend.follower().description);
        Self { backend, sampler }
    }

    /// The controller's signals, and its limits as they are now.
    pub fn description(&self) -> &Description {
        &self.backend.follower().description
    }

    /// The input of the last step, or before the first the one to start with.
    pub fn input(&self) -> &[f64] {
        self.backend.follower().input()
    }

    /// The server in use, or being tried. It is `local` if there is none.
    pub fn server(&self) -> &str {
        match &self.backend {
            Backend::Remote(remote) => remote.exchange.url(),
            Backend::Local(_) | Backend::Simulated(_) => "local",
        }
    }

    /// How often the loop has been carried over to a new connection.
    pub fn reconnections(&self) -> u64 {
        match &self.backend {
            Backend::Remote(remote) => remote.exchange.reconnections,
            Backend::Local(_) => 0,
            Backend::Simulated(simulated) => simulated.reconnections,
        }
    }

    /// Lets the next step end a latched trip. If that step has no fresh answer, the trip stays latched, so that a plant
    /// never starts long after it was asked to.
    pub fn reset_trip(&mut self) {
        self.sampler.reset = true;
    }

    /// Sends one period's sample, and returns the input to apply by the end of the budget.
    pub fn step(&mut self, sample: Sample) -> Step {
        let Ok(step) = self.step_interruptibly(sample, &mut || Ok::<(), Infallible>(()));
        step
    }

    /// As [`step`](Loop::step), but a long wait ends when `check` fails. The input then stays as it was, since the
    /// rig has been given no other. For the Python binding.
    #[doc(hidden)]
    pub fn step_interruptibly<E>(
        &mut self,
        sample: Sample,
        check: &mut dyn FnMut() -> Result<(), E>,
    ) -> Result<Step, E> {
        let started = Instant::now();
        let Sample { mut message, budget } = sample;
        self.sampler.complete(&mut message);
        self.backend.follower_mut().begin_step(&mut message, self.sampler.input_limits());
        match &mut self.backend {
            Backend::Remote(remote) => remote.step(message, started, budget, check),
            Backend::Local(local) => Ok(local.step(&message, started, budget)),
            Backend::Simulated(simulated) => Ok(simulated.step(message)),
        }
    }
}
