//! Loops over UDP. A port is admitted once, as one loop, and its thread serves one rig after another.

mod drops;
mod early_wake;
mod port;
mod rehearsal;
mod sorter;
mod standby;
mod wire;

pub(crate) use port::UdpPort;
