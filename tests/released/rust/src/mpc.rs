use fbrs_mpc::{Controller, Deadline, Design, Dual, Dynamics, Error, ErrorKind, Estimator, Formulation};
use fbrs_mpc::{
    Laguerre, LinearModel, ModelUpdate, Row, Sample, Signal, Slack, Softness, Source, Status, Tuning,
};
use nalgebra::dmatrix;
use num_dual::DualNum;

struct Pendulum;

impl Dynamics for Pendulum {
    fn rates(&self, x: &[Dual], u: &[Dual], _: &[Dual], _: f64, rates: &mut [Dual]) {
        rates[0] = x[1];
        rates[1] = u[0] - x[0].sin() * 9.81;
    }
    fn outputs(&self, x: &[Dual], _: &[Dual], _: f64, outputs: &mut [Dual]) {
        outputs[0] = x[0];
    }
}

/// Asked for half a radian from rest, it gives its full torque of 5.
pub fn pendulum() -> Result<Controller, Error> {
    let mut design = Design::new("pendulum", 0.02, 10);
    design.signals.states = vec![Signal::new("angle", "rad"), Signal::new("rate", "rad/s")];
    design.signals.inputs = vec![Signal::new("torque", "N m")];
    design.signals.outputs = vec![Signal::new("angle", "rad")];
    design.stage_lengths = vec![1, 1, 1, 1, 2, 2, 4, 4, 4, 8];
    design.tuning.output_weight = Some(dmatrix![1e4]);
    design.tuning.move_weight = Some(dmatrix![0.01]);
    design.tuning.input_max = Some(vec![5.0]);
    design.tuning.output_max = Some(vec![1.0]);
    design.slacks = vec![Slack::per_stage(10.0, 100.0)];
    design.output_softness = vec![Softness::Priced { slack: 0, scale: 1.0 }];
    Controller::nonlinear(design, Pendulum)
}

/// The first input for a state of 1 and a reference of 0.
fn first_input(controller: &mut Controller, step: u64) -> f64 {
    let report = controller.step(&Sample::new(step, &[1.0]).reference(&[0.0]), &mut Deadline::never());
    assert_eq!(report.source, Source::Optimum);
    assert_eq!(report.status, Some(Status::Solved));
    controller.input()[0]
}

#[test]
fn a_linear_controller_is_stepped_retuned_and_given_a_new_model() -> Result<(), Error> {
    // For x⁺ = ax + u over one step with unit weights, u = −ax/2.
    let mut design = Design::new("scalar", 1.0, 1);
    design.tuning.output_weight = Some(dmatrix![1.0]);
    design.tuning.input_weight = Some(dmatrix![1.0]);
    let mut row = Row::default();
    row.input = vec![2.0];
    row.softness = Softness::Hard;
    design.rows.push(row);
    let mut controller = Controller::linear(design, &LinearModel::discrete(dmatrix![1.0], dmatrix![1.0]))?;
    controller.rehearse();
    assert!((first_input(&mut controller, 0) + 0.5).abs() < 1e-6);
    controller.set_model(&ModelUpdate::new(&[3.0], &[1.0], &[]).continuous(false))?;
    controller.reformulate(Formulation::Riccati)?;
    assert!((first_input(&mut controller, 1) + 1.5).abs() < 1e-6);

    let mut change = Tuning::default();
    change.row_min = Some(vec![-1.0]);
    controller.retune(&change)?;
    assert!((first_input(&mut controller, 2) + 0.5).abs() < 1e-6);
    assert!(controller.analyse().stabilisable && !controller.problem().stages.is_empty());
    change.row_min = Some(vec![0.0; 2]);
    assert_eq!(controller.retune(&change).unwrap_err().kind, ErrorKind::Shape);
    Ok(())
}

#[test]
fn an_estimate_is_saved_and_restored() -> Result<(), Error> {
    let mut design = Design::new("observed", 0.1, 10);
    design.tuning.output_weight = Some(dmatrix![1.0]);
    design.tuning.move_weight = Some(dmatrix![1.0]);
    design.estimator = Some(Estimator::default());
    design.delay = 2;
    let model = LinearModel::continuous(dmatrix![-1.0], dmatrix![1.0]);
    let mut first = Controller::linear(design.clone(), &model)?;
    first_input(&mut first, 0);
    let mut memory = Vec::new();
    let step = first.save(&mut memory).unwrap();
    let mut second = Controller::linear(design, &model)?;
    second.restore(step, &memory)?;
    assert!((first_input(&mut first, 1) - first_input(&mut second, 1)).abs() < 1e-6);
    Ok(())
}

#[test]
fn a_nonlinear_model_and_a_governor_are_set_up() -> Result<(), Error> {
    let mut controller = pendulum()?;
    controller.step(&Sample::new(0, &[0.0; 2]).reference(&[0.5]), &mut Deadline::never());
    assert!((controller.input()[0] - 5.0).abs() < 1e-6);

    // With no limit in reach, the command is the reference.
    let mut design = Design::new("governor", 1.0, 20);
    design.tuning.output_weight = Some(dmatrix![1.0]);
    let model = LinearModel::discrete(dmatrix![0.5], dmatrix![0.5]);
    let mut governor =
        Controller::governor(design, &model, &dmatrix![0.0], Laguerre { terms: 2, pole: 0.5 })?;
    governor.step(&Sample::new(0, &[0.0]).reference(&[0.3]), &mut Deadline::never());
    assert!((governor.input()[0] - 0.3).abs() < 1e-6);
    Ok(())
}
