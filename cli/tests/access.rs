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
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, "\u{feff}sesame\r\n").unwrap();
    for service in [
        Service::start(&["--token-file", text(file.path())]),
        Service::after("export FBRS_TOKEN=sesame", &[]),
    ] {
        for options in
            [service.options(), service.options().token("sesam"), service.options().token("sesame2")]
        {
            assert_eq!(options.controllers().unwrap_err().kind, ErrorKind::Unauthenticated);
            assert_eq!(
                (options.check_health(), refusal(options)),
                (Ok(()), Some(ErrorKind::Unauthenticated))
            );
        }
        fbrs(&[
            "sim",
            "spacecraft",
            "--server",
            &service.url,
            "--lockstep",
            "--json",
            "--token-file",
            text(file.path()),
        ])
        .json();
    }
    run(Command::new(BINARY).arg("serve").env("FBRS_TOKEN", "")).assert_fails(2, "the token must be");
}

/// A self-signed certificate and its key.
fn identity(folder: &Path, name: &str) -> [PathBuf; 2] {
    let made = rcgen::generate_simple_self_signed(["127.0.0.1".to_owned()]).unwrap();
    [("pem", made.cert.pem()), ("key", made.signing_key.serialize_pem())].map(|(end, pem)| {
        let path = folder.join(format!("{name}.{end}"));
        std::fs::write(&path, pem).map(|()| path).unwrap()
    })
}

#[test]
fn wrong_certificates_are_refused_on_either_side() {
    let folder = tempfile::tempdir().unwrap();
    let [server, rig, stranger] = ["server", "rig", "stranger"].map(|name| identity(folder.path(), name));
    let tls = ["--tls-cert", text(&server[0]), "--tls-key", text(&server[1])];
    let (one_way, mutual) =
        (Service::start(&tls), Service::start(&[&tls[..], &["--tls-client-ca", text(&rig[0])]].concat()));
    let trusting = |service: &Service| service.options().tls_authority(&server[0]);
    assert_eq!(
        [refusal(trusting(&one_way)), refusal(trusting(&mutual).tls_identity(&rig[0], &rig[1]))],
        [None; 2]
    );
    for options in [
        one_way.options().tls_authority(&stranger[0]),
        trusting(&one_way).tls_server_name("elsewhere.test"),
        Options::new([one_way.url.replace("https", "http")]),
        trusting(&mutual),
        trusting(&mutual).tls_identity(&stranger[0], &stranger[1]),
    ] {
        assert_eq!(refusal(options), Some(ErrorKind::Unreachable));
    }
    fbrs(&["serve", "--tls-cert", text(&server[0]), "--tls-key", text(&rig[1])])
        .assert_fails(2, "does not go with the certificate");
}

#[cfg(target_os = "linux")]
#[test]
fn a_refused_real_time_option_names_the_missing_permission() {
    use std::os::unix::{fs::MetadataExt, process::CommandExt};
    // Root may do all of it, so the test steps down, with a copy of the program that anyone can run.
    let program = tempfile::Builder::new().tempfile().unwrap().into_temp_path();
    assert!(Command::new("install").args(["-m", "755", BINARY, text(&program)]).status().unwrap().success());
    for (options, permission) in [("--priority 50", "CAP_SYS_NICE"), ("--lock-memory", "CAP_IPC_LOCK")] {
        let mut command = Command::new("bash");
        command.args(["-c", &format!("ulimit -r 0 -l 64; exec {} serve {options}", text(&program))]);
        if program.metadata().unwrap().uid() == 0 {
            command.uid(65534);
        }
        run(&mut command).assert_fails(1, permission);
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_loop_runs_on_the_core_that_it_is_given() {
    let allowed = |status: &str| {
        status.lines().find_map(|line| line.strip_prefix("Cpus_allowed_list:")).unwrap().trim().to_owned()
    };
    let own = allowed(&std::fs::read_to_string("/proc/self/status").unwrap());
    let core = own.rsplit([',', '-']).next().unwrap();
    let service = Service::start(&["--cores", core]);
    let _control = service.options().open(Controller::named("diesel")).unwrap();
    let threads = files_in(Path::new(&format!("/proc/{}/task", service.child.id())));
    let loops = threads
        .iter()
        .filter_map(|thread| std::fs::read_to_string(thread.join("status")).ok())
        .filter(|status| status.contains("fbrs-loop"));
    assert_eq!(loops.map(|status| allowed(&status)).collect::<Vec<_>>(), [core]);
}
