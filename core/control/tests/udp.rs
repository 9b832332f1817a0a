//! Which datagrams of a bare rig count, on a clock of the test's own.

use fastrand::Rng;
use fbrs_control::udp::{Field, Form, Heard, Layout, Malformed, Request, Tenant};
use fbrs_control::{Catalog, Deadline, Session};
use fbrs_messages::v1;
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

const MOVE: f64 = 0.05;
const RIG: ([u8; 4], u16) = ([10, 0, 0, 1], 1);
const OTHER: ([u8; 4], u16) = ([10, 0, 0, 1], 2);

fn open(period: f64) -> Session {
    let file = format!(
        "period = {period:?}
        model = {{ time = 'discrete', A = [[0.95]], B = [[0.2]], delay = 1 }}
        mpc = {{ horizon = 8, output_weight = [1], move_weight = [0.1] }}
        limits = {{ input_min = [-1], input_max = [1], move_min = [-{MOVE}], move_max = [{MOVE}] }}
        estimator = {{}}"
    );
    let mut open =
        v1::Open { controller: Some(v1::open::Controller::File(file.into())), ..Default::default() };
    Session::open(&Catalog::built_in(), &mut open, |_| Ok(())).unwrap().0
}

fn pack(numbers: &[f64]) -> Vec<u8> {
    numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
}

struct Port {
    tenant: Tenant,
    origin: Instant,
}

impl Port {
    /// After steps 0 to `last`, one in each `interval`, the last of them at 0 s.
    fn after(period: f64, interval: f64, last: u32) -> Self {
        let layout = Arc::new(Layout::of(open(period).controller()));
        let first = pack(&[0.0, 0.0, 0.0]);
        let Ok(Request::Sample(sample)) = Request::read(&layout, &first) else { panic!("no sample") };
        let origin = Instant::now();
        let (tenant, _) = Tenant::begin(layout, RIG.into(), *sample, &first, origin);
        let mut port = Self { tenant, origin };
        for step in 1..=last {
            assert_eq!(port.send(step.into(), f64::from(step) * interval), "sample");
        }
        port.origin = port.at(f64::from(last) * interval);
        port
    }

    fn at(&self, seconds: f64) -> Instant {
        self.origin + Duration::from_secs_f64(seconds)
    }

    fn send(&mut self, step: f64, seconds: f64) -> &'static str {
        match self.tenant.receive(&pack(&[step, 0.5, 0.0]), self.at(seconds)) {
            Heard::Sample(_) => "sample",
            Heard::Repeat => "repeat",
            Heard::Stale => "stale",
            Heard::Newcomer => "restart",
            Heard::Farewell(_) | Heard::Malformed(_) => "malformed",
        }
    }

    fn gives_way_at(&self, seconds: f64) -> bool {
        self.tenant.gives_way_to(SocketAddr::from(OTHER), self.at(seconds))
    }
}

#[test]
fn a_run_of_old_samples_is_no_restart_but_a_count_that_stays_behind_is() {
    let mut port = Port::after(0.01, 0.01, 2000);
    for (step, seconds) in [(0.0, 0.001), (1.0, 0.002), (2.0, 0.003), (500.0, 0.004)] {
        assert_eq!(port.send(step, seconds), "stale");
    }
    assert_eq!(port.send(2000.0, 0.005), "repeat");
    assert_eq!(port.send(2001.0, 0.01), "sample");
    // Not even after a cut link.
    assert_eq!([7.0, 8.0, 9.0].map(|step| port.send(step, 5.0)), ["stale"; 3]);
    assert_eq!(port.send(2500.0, 5.0), "sample");

    assert_eq!(port.send(0.0, 5.01), "stale");
    assert_eq!(port.send(48.0, 5.49), "stale");
    assert_eq!(port.send(51.0, 5.52), "restart");
}

#[test]
fn a_rig_that_restarts_after_a_pause_is_heard_at_once() {
    for first in [0.0, 1.0] {
        assert_eq!(Port::after(0.01, 0.01, 5).send(first, 0.6), "restart");
    }
}

#[test]
fn a_rig_that_restarts_early_in_its_run_with_no_pause_is_heard_before_it_has_caught_up() {
    let mut port = Port::after(1.0, 1.0, 10);
    assert_eq!([0.0, 1.0, 2.0].map(|step| port.send(step, 0.2 + step)), ["stale", "stale", "restart"]);
}

#[test]
fn a_pause_long_ago_does_not_make_a_wild_number_believed() {
    let mut port = Port::after(0.01, 0.01, 100);
    let steps = [(101.0, 10.0), (102.0, 10.01), (600.0, 10.02), (104.0, 10.03)];
    assert_eq!(steps.map(|(step, seconds)| port.send(step, seconds)), ["sample"; 4]);
}

#[test]
fn a_rig_keeps_its_port_for_three_of_its_own_intervals_and_a_second_at_least() {
    for (period, interval, silence) in
        [(0.01, 0.01, 1.0), (60.0, 60.0, 180.0), (60.0, 0.001, 1.0), (2.0, 500.0, 6.0)]
    {
        let port = Port::after(period, interval, 3);
        assert!(
            !port.gives_way_at(0.99 * silence) && port.gives_way_at(1.01 * silence),
            "{period} {interval}"
        );
    }
}

#[test]
fn a_wild_number_does_not_shut_out_the_true_count() {
    for wild in [150.0, 1e12] {
        let mut port = Port::after(0.01, 0.01, 100);
        assert_eq!(
            [port.send(wild, 0.01), port.send(102.0, 0.02), port.send(101.0, 0.02)],
            ["sample", "sample", "stale"]
        );
    }
    // A true leap is believed once another step follows on.
    let mut port = Port::after(0.01, 0.01, 100);
    assert_eq!(
        [150.0, 140.0, 151.0, 101.0].map(|step| port.send(step, 0.01)),
        ["sample", "stale", "sample", "stale"]
    );
}

#[test]
fn a_gap_after_a_stall_is_believed_though_its_samples_come_together() {
    let mut port = Port::after(0.01, 0.01, 100);
    assert_eq!([101.0, 130.0, 102.0].map(|step| port.send(step, 0.3)), ["sample", "sample", "stale"]);
}

#[test]
fn only_a_whole_step_in_a_datagram_of_a_stated_size_is_a_sample() {
    let layout = Layout::of(open(1.0).controller());
    let fields = layout.sample_fields();
    let end = |form| fields.iter().filter(|field| field.form == form).map(Field::end).max().unwrap();
    let sizes = [Form::Bare, Form::Applied, Form::Full].map(end);
    assert_eq!(sizes, [24, 32, 96]);
    for size in 0..200 {
        assert_eq!(Request::read(&layout, &vec![0; size]).is_ok(), sizes.contains(&size), "{size}");
    }
    for step in [-1.0, 0.5, f64::NAN, f64::INFINITY, 1e16, f64::from_be_bytes(3f64.to_le_bytes())] {
        let read = Request::read(&layout, &pack(&[step, 0.0, 0.0]));
        assert!(matches!(read, Err(Malformed::Count { field: "step", .. })), "{step}");
    }
}

/// A block keeps its input while it has no reply, so the controller may not count on its plan.
#[test]
fn a_bare_rig_whose_samples_are_lost_or_overtaken_keeps_its_move_limits_and_a_true_estimate() {
    let mut rng = Rng::with_seed(1);
    let mut session = open(1.0);
    let (mut state, mut delayed, mut input) = (0.0, 0.0, 0.0);
    let mut waiting = Vec::new();
    for step in 0..2000 {
        let reference = vec![if step / 30 % 2 == 0 { 0.5 } else { -0.5 }];
        let sample =
            v1::Sample { step, measurement: vec![state], reference, holds: true, ..Default::default() };
        match rng.u8(..10) {
            0 if step > 0 => {}
            1 => waiting.push(sample),
            _ => {
                let sample = v1::Sample { insight: true, ..sample };
                let reply = session.answer(&std::mem::take(&mut waiting), &sample, &mut Deadline::never());
                assert!((reply.input[0] - input).abs() < MOVE + 1e-12, "step {step}");
                assert!((reply.insight.unwrap().estimated_state[0] - state).abs() < 1e-6, "step {step}");
                input = reply.input[0];
            }
        }
        state = 0.95 * state + 0.2 * std::mem::replace(&mut delayed, input);
    }
}
