//! What a reply's memory lets another server do.

use fbrs_control::{Catalog, Deadline, Session};
use fbrs_messages::v1;

/// A lag with an inverse response, a delay of two periods and a soft limit.
const FILE: &str = "
    period = 0.1
    model = { time = 'continuous', A = [[-2, -1], [1, 0]], B = [[1], [0]], C = [[-1, 1]], delay = 2 }
    mpc = { horizon = 40, output_weight = [1], move_weight = [0.1] }
    limits = { input_min = [-5], input_max = [5], output_max = [1] }
";

fn open(memory: Option<v1::Memory>) -> Session {
    let controller = Some(v1::open::Controller::File(FILE.into()));
    let resume = Some(v1::Resume { memory, ..Default::default() });
    let mut open = v1::Open { controller, resume, ..Default::default() };
    Session::open(&Catalog::built_in(), &mut open, |_| Ok(())).unwrap().0
}

fn past_the_limit(session: &mut Session, step: u64) -> v1::Reply {
    let sample = v1::Sample { step, measurement: vec![0.0, 1.5], reference: vec![0.0], ..Default::default() };
    let reply = session.answer(&[], &sample, &mut Deadline::never());
    assert_eq!(reply.source(), v1::Source::Optimum);
    reply
}

#[test]
fn the_past_of_a_soft_limit_travels_where_release_0_1_passes_over_it() {
    let mut first = open(None);
    let memory = past_the_limit(&mut first, 0).memory.unwrap();
    // That release refuses any other length than the last input and the two in the delay.
    assert_eq!(memory.values.len(), 3);
    assert!(!memory.details.is_empty());

    let expected = past_the_limit(&mut first, 1);
    let resumed = past_the_limit(&mut open(Some(memory.clone())), 1);
    assert!((resumed.input[0] - expected.input[0]).abs() < 1e-6);
    assert_eq!(resumed.memory.unwrap().details, expected.memory.unwrap().details);

    // Its Rust client hands back only the fields that it knows.
    past_the_limit(&mut open(Some(v1::Memory { details: Vec::new(), ..memory })), 1);
}
