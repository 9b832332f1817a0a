//! `fbrs health`.

use crate::connect::Connect;
use crate::failure::{Outcome, print};
use clap::Args;
use std::time::Duration;

/// Short, since a probe that hangs is of no use to whatever supervises the server.
const TIMEOUT: Duration = Duration::from_secs(2);

#[derive(Args)]
pub struct Health {
    #[command(flatten)]
    connect: Connect,
}

impl Health {
    pub fn run(self) -> Outcome {
        self.connect.options()?.open_timeout(TIMEOUT).check_health()?;
        print("serving")
    }
}
