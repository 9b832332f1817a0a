use crate::files::example;
use crate::mpc::pendulum;
use fbrs_client::{
    Change, Controller, Description, ErrorKind, Loop, Options, Sample, Source, Step, contract,
};
use fbrs_proto::v1::control_client::ControlClient;
use fbrs_proto::v1::{self, control_server::SERVICE_NAME};
use fbrs_server::{Catalog, Config, Error, Listen, Replay, ReplayedStep, Server, describe};
use prost::Message;
use std::time::Duration;

fn options(server: &Server) -> Options {
    let ample = Duration::from_secs(60);
    Options::new(server.urls())
        .budget(ample)
        .interval(ample)
        .patience(ample)
        .open_timeout(ample)
        .plan_length(4)
}

#[test]
fn a_controller_of_ones_own_is_served_recorded_and_replayed() -> Result<(), Box<dyn std::error::Error>> {
    let folder = tempfile::tempdir()?;
    let catalog = || Catalog::built_in().with("pendulum", pendulum);
    let mut config = Config::ephemeral();
    config.listen = vec!["127.0.0.1:0".parse::<Listen>()?];
    config.catalog = catalog();
    config.record = Some(folder.path().into());
    let server = Server::start(config)?;
    options(&server).check_health()?;

    let mut control: Loop = options(&server).open(Controller::named("pendulum"))?;
    let step: Step = control.step(Sample::new(&[0.0; 2]).reference(&[0.5]));
    assert_eq!(step.source, Source::Optimum);
    assert!((step.input[0] - 5.0).abs() < 1e-6 && !step.late && step.outage.is_none());
    let step = control.step(Sample::new(&[0.0; 2]).change(Change::new().input_limits(&[], &[2.0])));
    assert!((step.input[0] - 2.0).abs() < 1e-6 && step.refusals.is_empty());
    assert_eq!(control.description().input_limits.max, [2.0]);
    assert_eq!(control.server(), server.urls()[0]);
    drop(control);
    server.stop();

    let file = std::fs::read_dir(folder.path())?.next().unwrap()?.path();
    let mut replay = Replay::open(&file, &catalog())?;
    let steps = replay.by_ref().collect::<Result<Vec<ReplayedStep>, Error>>()?;
    assert_eq!(steps.iter().map(|step| step.matches).collect::<Vec<_>>(), [true; 2]);
    assert!(replay.is_exact() && replay.lost() == 0);
    assert_eq!(Description::from(describe(replay.controller())).name, "pendulum");
    Ok(())
}

#[test]
fn files_and_definitions_open_and_errors_keep_their_kinds() -> Result<(), Box<dyn std::error::Error>> {
    let server = Server::start(Config::ephemeral())?;
    let options = options(&server);
    let slide = options.open(Controller::file(example("controllers/slide.toml")))?;
    assert_eq!(slide.description().period, 0.1);

    // For x⁺ = x + u over one step with unit weights, u = −x/2.
    let one = Some(contract::Matrix { rows: 1, cols: 1, values: vec![1.0] });
    let definition = v1::Definition {
        period_seconds: 1.0,
        horizon: 1,
        model: Some(v1::Model { a: one.clone(), b: one.clone(), ..Default::default() }),
        tuning: Some(v1::Tuning { output_weight: one.clone(), input_weight: one, ..Default::default() }),
        ..Default::default()
    };
    assert!(definition.encoded_len() < fbrs_proto::MAX_MESSAGE_BYTES);
    let step = options.open(Controller::defined(definition))?.step(Sample::new(&[1.0]));
    assert!((step.input[0] + 0.5).abs() < 1e-6);

    assert_eq!(options.open(Controller::named("none")).err().unwrap().kind, ErrorKind::Invalid);
    assert!(matches!(Catalog::default().with_folder("no such folder"), Err(Error::File { .. })));
    Ok(())
}

#[test]
fn the_generated_client_lists_the_controllers() -> Result<(), Box<dyn std::error::Error>> {
    let server = Server::start(Config::ephemeral())?;
    let listed = tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let channel = tonic::transport::Endpoint::from_shared(server.urls()[0].clone())?.connect().await?;
        let response = ControlClient::new(channel).list_controllers(v1::ListControllersRequest {}).await?;
        Ok::<_, Box<dyn std::error::Error>>(response.into_inner().controllers)
    })?;
    for name in ["asteroid", "diesel", "f16", "spacecraft"] {
        assert!(listed.iter().any(|controller| controller.name == name), "{name}");
    }
    assert_eq!(SERVICE_NAME, "fbrs.v1.Control");
    assert_eq!(fbrs_proto::recording::v1::End {}.encoded_len(), 0);
    Ok(())
}
