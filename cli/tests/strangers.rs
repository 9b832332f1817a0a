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
    // There is room for 68 connections.
    let service = Service::start(&["--max-loops", "2", "--token-file", text(token.path())]);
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
fn an_open_counts_against_the_memory_while_it_arrives_and_no_longer() {
    let service = Service::start(&["--max-memory", "3"]);
    let channel = connect(&service.url);
    let padded = |bytes: usize| from_file("#".repeat(bytes) + "\n" + &example_text("controllers/slide.toml"));
    let refusal = Raw::open(&channel, padded(1_900_000)).unwrap_err();
    assert_eq!(refusal.code(), tonic::Code::ResourceExhausted, "{refusal:?}");
    assert!(refusal.message().contains("no room for an Open"), "{refusal:?}");
    let _all_at_once: Vec<_> = (0..3).map(|_| Raw::open(&channel, padded(700_000)).unwrap()).collect();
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
