//! One loop's stream, from its Open to its end.

mod alarms;
mod load;
mod monitor;
mod opening;
mod prepare;
mod run;
mod stream;
mod waiting;
mod work;

pub(crate) use run::run;
pub(crate) use stream::failed;
