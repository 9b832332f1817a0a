//! The diesel's round trip over UDP, beside an echo over each transport.

use super::echo::Bare;
use super::latency::{BLOCKS, block, percentiles};
use super::process::Process;
use super::rig::{message, paced};
use crate::drive::{Drive, Recorded};
use crate::statistics::timed;
use crate::table::Table;
use std::net::UdpSocket;
use std::time::{Duration, Instant};

/// In seconds. Only a fault uses it up.
const PATIENCE: f64 = 10.0;
const SERVE: [&str; 2] = ["--udp", "diesel@127.0.0.1:0"];

/// A datagram has no input reference. The drive has no preview.
fn sample(diesel: &Drive, k: usize) -> fbrs_udp::Sample<'_> {
    let Recorded { state, demand, applied } = diesel.at(k);
    fbrs_udp::Sample {
        measurement: state,
        reference: &demand.reference,
        disturbance: &demand.disturbance,
        applied,
    }
}

/// A send block and a receive block.
struct Block(UdpSocket);

impl Block {
    fn open(address: &str) -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.connect(address).unwrap();
        socket.set_read_timeout(Some(Duration::from_secs_f64(PATIENCE))).unwrap();
        Self(socket)
    }

    /// The round trip in microseconds.
    fn call(&self, k: usize, sample: fbrs_udp::Sample<'_>) -> f64 {
        let numbers = [&[k as f64], sample.measurement, sample.reference, sample.disturbance, sample.applied];
        let bytes: Vec<_> = numbers.concat().into_iter().flat_map(f64::to_le_bytes).collect();
        let mut reply = [0; 1500];
        let (_, microseconds) = timed(|| {
            self.0.send(&bytes).unwrap();
            self.0.recv(&mut reply).unwrap()
        });
        assert_eq!(reply[..8], bytes[..8]);
        microseconds
    }
}

fn client_step(client: &mut fbrs_udp::Loop, sample: fbrs_udp::Sample<'_>) -> fbrs_udp::Outcome {
    client.step(sample, 0.0, &mut [0.0; 2]).unwrap()
}

pub fn round_trip(diesel: &Drive) -> Table {
    let at = |k| sample(diesel, k);
    let echo = Process::echo();
    let servers = [Process::fbrs(&SERVE), Process::fbrs(&SERVE)];
    let mut grpc_echo = Bare::open(&echo.url);
    let udp_echo = Block::open(&echo.udp);
    let bare = Block::open(&servers[0].udp);
    let mut client = fbrs_udp::Loop::open(&servers[1].udp, PATIENCE).unwrap();

    let [mut grpc_times, mut udp_times, mut bare_times, mut first_times] = [const { Vec::new() }; 4];
    let mut steps = Vec::new();
    let mut polling_steps = Vec::new();
    for index in 0..BLOCKS {
        grpc_times.extend(paced(Instant::now(), block(index), |k| grpc_echo.call(message(diesel, k))));
        udp_times.extend(paced(Instant::now(), block(index), |k| udp_echo.call(k, at(k))));
        bare_times.extend(paced(Instant::now(), block(index), |k| bare.call(k, at(k))));
        steps.extend(paced(Instant::now(), block(index), |k| client_step(&mut client, at(k))));
        let fresh = Process::fbrs(&SERVE);
        let newcomer = Block::open(&fresh.udp);
        first_times.extend(paced(Instant::now(), 0..1, |k| newcomer.call(k, at(k))));
        drop(fresh);
        // This server keeps a core busy, so it lives only for its own block.
        let polling = Process::fbrs(&[SERVE[0], SERVE[1], "--busy-poll"]);
        let mut client = fbrs_udp::Loop::open(&polling.udp, PATIENCE).unwrap();
        polling_steps.extend(paced(Instant::now(), block(index), |k| client_step(&mut client, at(k))));
    }
    let rows = [
        ("bare gRPC echo", grpc_times),
        ("bare UDP echo", udp_times),
        ("fbrs, from a bare socket", bare_times),
        ("fbrs, from the C client", steps.iter().map(|step| 1e6 * step.round_trip).collect()),
        ("of that: turnaround", steps.iter().map(|step| 1e6 * step.turnaround).collect()),
        ("the same, --busy-poll", polling_steps.iter().map(|step| 1e6 * step.round_trip).collect()),
        ("a new server's first step", first_times),
    ];
    percentiles("Diesel round trip over UDP at 8 ms (µs)", &rows)
}
