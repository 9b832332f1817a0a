//! Tokens, certificates, and the permissions that the real-time options need.
#![cfg(unix)]

mod support;

use fbrs_client::{Controller, ErrorKind, Options};
use std::path::{Path, PathBuf};
use std::process::Command;
use support::*;

fn refusal(options: Options) -> Option<ErrorKind> {
    options.open(Controller::named("spacecraft")).err().map(|error| error.kind)
}

#[test]
fn only_the_right_token_opens_a_loop_but_health_needs_none() {
    let file = file_with("\u{feff}sesame\r\n");
    let token_file = text(file.path());
    let from_file = Service::start(&["--token-file", token_file]);
    let from_environment = Service::after("export FBRS_TOKEN=sesame", &[]);
    for service in [from_file, from_environment] {
        let tokenless = service.options();
        for options in [tokenless.clone().token("sesam"), tokenless.clone().token("sesame2"), tokenless] {
            assert_eq!(options.controllers().unwrap_err().kind, ErrorKind::Unauthenticated);
            assert_eq!(options.check_health(), Ok(()));
            assert_eq!(refusal(options), Some(ErrorKind::Unauthenticated));
        }
        let ran =
            fbrs(&["sim", "spacecraft", "--server", &service.url, "--lockstep", "--token-file", token_file]);
        assert_eq!(ran.status, 0, "{}", ran.err);
    }
    run(Command::new(BINARY).arg("serve").env("FBRS_TOKEN", "")).assert_fails(2, "the token must be");
}

/// A self-signed certificate and its key.
struct Identity {
    certificate: PathBuf,
    key: PathBuf,
}

impl Identity {
    fn new(folder: &Path, name: &str) -> Self {
        let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
        let certificate = folder.join(format!("{name}.pem"));
        let key = folder.join(format!("{name}.key"));
        std::fs::write(&certificate, made.cert.pem()).unwrap();
        std::fs::write(&key, made.signing_key.serialize_pem()).unwrap();
        Self { certificate, key }
    }
}

#[test]
fn wrong_certificates_are_refused_on_either_side() {
    let folder = tempfile::tempdir().unwrap();
    let server = Identity::new(folder.path(), "server");
    let rig = Identity::new(folder.path(), "rig");
    let stranger = Identity::new(folder.path(), "stranger");
    let tls = ["--tls-cert", text(&server.certificate), "--tls-key", text(&server.key)];
    let one_way = Service::start(&tls);
    let mutual = Service::start(&[&tls[..], &["--tls-client-ca", text(&rig.certificate)]].concat());

    let trusting = |service: &Service| service.options().tls_authority(&server.certificate);
    assert_eq!(refusal(trusting(&one_way)), None);
    assert_eq!(refusal(trusting(&mutual).tls_identity(&rig.certificate, &rig.key)), None);
    for options in [
        one_way.options().tls_authority(&stranger.certificate),
        trusting(&one_way).tls_server_name("elsewhere.test"),
        Options::new([one_way.url.replace("https", "http")]),
        trusting(&mutual),
        trusting(&mutual).tls_identity(&stranger.certificate, &stranger.key),
    ] {
        assert_eq!(refusal(options), Some(ErrorKind::Unreachable));
    }
    fbrs(&["serve", "--tls-cert", text(&server.certificate), "--tls-key", text(&rig.key)])
        .assert_fails(2, "does not go with the certificate");
}

#[cfg(target_os = "linux")]
#[test]
fn a_refused_real_time_option_names_the_missing_permission() {
    use std::os::unix::{fs::MetadataExt, process::CommandExt};
    const ROOT: u32 = 0;
    const NOBODY: u32 = 65534;
    // Root may do all of it, so the test steps down, with a copy of the program that anyone can run.
    let program = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    assert!(Command::new("install").args(["-m", "755", BINARY, text(&program)]).status().unwrap().success());
    for (options, permission) in [("--priority 50", "CAP_SYS_NICE"), ("--lock-memory", "CAP_IPC_LOCK")] {
        let mut command = Command::new("bash");
        command.args(["-c", &format!("ulimit -r 0 -l 64; exec {} serve {options}", text(&program))]);
        if program.metadata().unwrap().uid() == ROOT {
            command.uid(NOBODY);
        }
        run(&mut command).assert_fails(1, permission);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_loop_runs_on_the_core_that_it_is_given() {
    let allowed_cores = |status: &str| {
        status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap().trim().to_owned()
    };
    let own_cores = allowed_cores(&std::fs::read_to_string("/proc/self/status").unwrap());
    let last_core = own_cores.rsplit([',', '-']).next().unwrap();
    let service = Service::start(&["--cores", last_core]);
    let _control = service.options().open(Controller::named("diesel")).unwrap();

    let threads = files_in(Path::new(&format!("/proc/{}/task", service.child.id())));
    let cores_of_loops: Vec<_> = threads
        .iter()
        .filter_map(|thread| std::fs::read_to_string(thread.join("status")).ok())
        .filter(|status| status.contains("fbrs-loop"))
        .map(|status| allowed_cores(&status))
        .collect();
    assert_eq!(cores_of_loops, [last_core]);
}
