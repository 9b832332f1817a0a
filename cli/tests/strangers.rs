//! What peers with no loop can take from those that have one: no place, no core, no priority and no memory.
#![cfg(unix)]

mod support;

use fbrs_client::{Controller, Sample, Source};
use fbrs_proto::v1;
use std::net::TcpStream;
use support::raw::{Raw, connect, from_file, named, sample};
use support::*;

const TOKEN: &str = "a-token-of-this-test-alone";

fn idle_sockets(address: &str, count: usize) -> Vec<TcpStream> {
    (0..count).map(|_| TcpStream::connect(address).unwrap()).collect()
}

#[test]
fn idle_sockets_keep_out_neither_a_rig_nor_a_probe_and_end_no_loop() {
    let token = file_with(TOKEN);
    // Either leaves room for under 100 connections.
    for (set_up, loops) in [("true", "2"), ("ulimit -n 400", "256")] {
        assert_served_among_idle_sockets(&Service::after(
            set_up,
            &["--max-loops", loops, "--token-file", text(token.path())],
        ));
    }
}

fn assert_served_among_idle_sockets(service: &Service) {
    let options = service.options().token(TOKEN);
    let mut running = options.open(Controller::named("spacecraft")).unwrap();
    let _idle = [idle_sockets(&service.address(), 100), idle_sockets(&service.metrics_address, 300)];

    service.options().check_health().unwrap();
    assert_eq!(service.get("/healthz"), "serving\n");
    let mut newcomer = options.open(Controller::named("spacecraft")).unwrap();
    for control in [&mut running, &mut newcomer] {
        assert_eq!(control.step(Sample::new(&[0.0; 6])).source, Source::Optimum);
        assert_eq!(control.reconnections(), 0);
    }
}

#[test]
fn an_open_counts_against_the_memory_from_its_first_byte_to_the_end_of_its_loop() {
    let service = Service::start(&["--max-memory", "3"]);
    let channel = connect(&service.url);
    let padded = |bytes: usize| from_file("#".repeat(bytes) + "\n" + &example_text("controllers/slide.toml"));
    let refusal = Raw::open(&channel, padded(1_900_000)).unwrap_err();
    assert_eq!(refusal.code(), tonic::Code::ResourceExhausted, "{refusal:?}");
    assert!(refusal.message().contains("no room for an Open"), "{refusal:?}");
    let first = Raw::open(&channel, padded(900_000)).unwrap();
    Raw::open(&channel, padded(900_000)).unwrap_err();
    drop(first);
    eventually("there is room again", || Raw::open(&channel, padded(900_000)).is_ok());
}

#[test]
fn a_loop_that_outruns_its_declared_rate_counts_as_load() {
    let service = Service::start(&[]);
    let open = v1::Open { interval_seconds: 1e9, ..named("spacecraft") };
    let mut stream = Raw::open(&connect(&service.url), open).unwrap();
    let mut steps = 0..;
    eventually("the load shows", || {
        stream.call(sample(steps.next().unwrap()));
        service.metric("fbrs_load_cores", &[]) > 0.0
    });
    eventually("it goes when the loop rests", || service.metric("fbrs_load_cores", &[]) == 0.0);
}

#[test]
fn a_loop_that_must_wait_its_turn_still_gets_the_optimum() {
    let service = Service::start(&["--max-load", "0.0002"]);
    let open = v1::Open { interval_seconds: 1e4, ..named("spacecraft") };
    let mut stream = Raw::open(&connect(&service.url), open).unwrap();
    let started = std::time::Instant::now();
    for step in 0..6 {
        // Shorter than a wait, on a machine with few cores.
        let timed = v1::Sample {
            budget_seconds: 0.25,
            sent_seconds: Some(started.elapsed().as_secs_f64()),
            ..sample(step)
        };
        assert_eq!(stream.call(timed).source(), v1::Source::Optimum);
    }
    eventually("a step waits", || {
        stream.call(sample(6));
        service.metric("fbrs_throttled_steps_total", &[]) > 0.0
    });
    service.wait_for_log("--max-load");
}

#[cfg(target_os = "linux")]
mod placement {
    use super::*;
    use std::process::Command;

    /// The name, scheduling class and allowed cores of each of the server's threads.
    fn threads(service: &Service) -> Vec<[String; 3]> {
        let id = service.child.id().to_string();
        let listed = run(Command::new("ps").args(["-L", "-o", "tid=,cls=,comm=", "-p", &id])).out;
        let thread = |line: &str| {
            let [thread, class, name] = line.split_whitespace().collect::<Vec<_>>()[..] else { return None };
            Some([name.to_owned(), class.to_owned(), allowed_cores(&format!("{id}/task/{thread}"))?])
        };
        listed.lines().filter_map(thread).collect()
    }

    fn allowed_cores(process: &str) -> Option<String> {
        let status = std::fs::read_to_string(format!("/proc/{process}/status")).ok()?;
        Some(status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:"))?.trim().to_owned())
    }

    #[test]
    fn only_an_admitted_loop_has_the_loops_core_and_priority_and_it_does_not_spin_with_them() {
        let own = allowed_cores("self").unwrap();
        let core = own.split([',', '-']).next().unwrap();
        if own == core || run(Command::new("sh").args(["-c", "chrt -f 1 true"])).status != 0 {
            return eprintln!("skipped: this needs two cores and leave to use SCHED_FIFO");
        }
        let service = Service::start(&["--cores", core, "--priority", "1", "--busy-poll"]);
        let on_loops_core = || {
            let mut found: Vec<_> =
                threads(&service).into_iter().filter(|[.., cores]| cores == core).collect();
            found.sort();
            found.into_iter().map(|[name, class, _]| format!("{name} {class}")).collect::<Vec<_>>()
        };
        let channel = connect(&service.url);
        Raw::open(&channel, named("no such controller")).unwrap_err();
        assert!(on_loops_core().is_empty());
        assert!(threads(&service).iter().all(|[_, class, _]| class != "FF"));

        let stream = Raw::open(&channel, named("spacecraft")).unwrap();
        eventually("the loop has its core", || on_loops_core() == ["fbrs-loop FF", "fbrs-spin IDL"]);
        drop(stream);
        eventually("the connection gives it back", || on_loops_core().is_empty());
    }
}
