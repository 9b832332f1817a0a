//! A seeded model test of a client and a server together, in closed loop, with no sockets and no clock.
//!
//! `FBRS_TRIAL_STEPS=1000000 cargo test -p fbrs-client --lib -- --nocapture` runs a long one and prints what it met.

mod case;
mod datagrams;
mod judge;
mod network;
mod over_grpc;
mod over_udp;
mod spells;
mod tally;

#[test]
fn no_order_of_faults_gives_a_wrong_input_or_a_false_label() {
    spells::run::<over_grpc::OverGrpc>(&["failovers"]);
}

#[test]
fn the_c_client_passes_the_same_judge_and_gives_the_rust_clients_inputs() {
    let faults = ["restarts", "lost", "repeated", "held up", "foreign", "old runs", "late replies"];
    spells::run::<over_udp::OverUdp>(&faults);
}
