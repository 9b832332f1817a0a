//! A controller that is set up ahead of its rig, since a rig's first datagram is already a sample with a deadline.

use super::rehearsal::Rehearsal;
use crate::shared::Shared;
use fbrs_control::udp::Layout;
use fbrs_control::{Catalog, Rejection, Session, WatchedFile};
use fbrs_proto::v1::{self, open};
use std::path::Path;
use std::sync::Arc;
use tokio::task::JoinHandle;

enum Source {
    Name(String),
    File(WatchedFile),
}

impl Source {
    fn new(controller: &str) -> Self {
        let path = Path::new(controller);
        if path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("toml")) {
            Self::File(WatchedFile::new(path.to_owned()))
        } else {
            Self::Name(controller.to_owned())
        }
    }

    /// What to open now. It differs from before if a file has been edited.
    fn request(&mut self, catalog: &Catalog) -> Result<open::Controller, Rejection> {
        Ok(match self {
            Self::File(file) => open::Controller::File(file.text()?.into()),
            Self::Name(name) => match catalog.file_text(name) {
                Some(text) => open::Controller::File(text.into()),
                None => open::Controller::Name(name.clone()),
            },
        })
    }
}

pub(super) struct Ready {
    pub session: Session,
    pub open: v1::Open,
    pub layout: Arc<Layout>,
}

fn set_up(shared: &Shared, request: open::Controller) -> Result<Ready, Rejection> {
    let mut open = v1::Open { controller: Some(request), ..Default::default() };
    // Its memory is counted when a rig takes it.
    let (session, _) = Session::open(&shared.catalog, &mut open, |_| Ok(()))?;
    let layout = Arc::new(Layout::of(session.controller()));
    Ok(Ready { session, open, layout })
}

enum State {
    Building(JoinHandle<Result<Ready, Rejection>>),
    Built(Result<Box<Ready>, Rejection>),
}

pub(super) struct Standby {
    shared: Arc<Shared>,
    source: Source,
    /// What the state is of.
    request: open::Controller,
    state: State,
}

impl Standby {
    /// Sets up the first one on this thread, and gives it to `admit`.
    pub fn new<T>(
        shared: Arc<Shared>,
        controller: &str,
        admit: impl FnOnce(&Session) -> Result<T, Rejection>,
    ) -> Result<(Self, T), Rejection> {
        let mut source = Source::new(controller);
        let request = source.request(&shared.catalog)?;
        let ready = set_up(&shared, request.clone())?;
        let admitted = admit(&ready.session)?;
        Ok((Self { shared, source, request, state: State::Built(Ok(Box::new(ready))) }, admitted))
    }

    /// With a copy of the controller, if that is quick enough to have one. It is set up on this thread.
    pub fn rehearsal(&self) -> Result<Rehearsal, Rejection> {
        match &self.state {
            State::Built(Ok(ready)) if Rehearsal::suits(&ready.session) => {
                Ok(Rehearsal::new(set_up(&self.shared, self.request.clone())?.session))
            }
            _ => Ok(Rehearsal::default()),
        }
    }

    fn start_building(&self) -> State {
        let shared = self.shared.clone();
        let request = self.request.clone();
        State::Building(self.shared.background.spawn_blocking(move || set_up(&shared, request)))
    }

    /// The layout of the controller as its file is now. This waits only if that has just changed.
    pub async fn layout(&mut self) -> Result<Arc<Layout>, Rejection> {
        let request = self.source.request(&self.shared.catalog)?;
        if request != self.request {
            self.request = request;
            self.state = self.start_building();
        }
        loop {
            match &mut self.state {
                State::Built(Ok(ready)) => return Ok(ready.layout.clone()),
                State::Built(Err(rejection)) => return Err(rejection.clone()),
                State::Building(building) => {
                    let crashed = |_| Err(Rejection::exhausted("its set-up crashed"));
                    self.state = State::Built(building.await.unwrap_or_else(crashed).map(Box::new));
                }
            }
        }
    }

    /// The controller whose layout was last given, if there was one. The next is begun.
    pub fn take(&mut self) -> Option<Box<Ready>> {
        let next = self.start_building();
        match std::mem::replace(&mut self.state, next) {
            State::Built(ready) => ready.ok(),
            State::Building(_) => None,
        }
    }
}
