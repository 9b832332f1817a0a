//! The two kinds of certificate that a named authority excuses, and all that it does not.

use fbrs_client::Options;
use fbrs_server::{Config, Server, Tls};
use rcgen::{
    BasicConstraints, CertificateParams, DnType, GeneralSubtree, IsCa, Issuer, KeyPair, NameConstraints,
};

fn params(common_name: &str, alternative_names: &[&str], is_authority: bool) -> CertificateParams {
    let mut params =
        CertificateParams::new(alternative_names.iter().map(|&name| name.into()).collect::<Vec<_>>())
            .unwrap();
    params.distinguished_name.push(DnType::CommonName, common_name);
    if is_authority {
        params.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    }
    params
}

/// Whether a rig that trusts `authority` takes a server with this certificate for `rig.test`.
fn is_trusted(certificate: &str, key: &KeyPair, authority: &str) -> bool {
    let folder = tempfile::tempdir().unwrap();
    let mut tls = Tls::default();
    tls.certificate = folder.path().join("server.pem");
    tls.key = folder.path().join("server.key");
    let trusted = folder.path().join("authority.pem");
    std::fs::write(&tls.certificate, certificate).unwrap();
    std::fs::write(&tls.key, key.serialize_pem()).unwrap();
    std::fs::write(&trusted, authority).unwrap();
    let mut config = Config::ephemeral();
    config.tls = Some(tls);
    let server = Server::start(config).unwrap();
    Options::new(server.urls()).tls_authority(trusted).tls_server_name("rig.test").controllers().is_ok()
}

#[test]
fn an_authority_may_serve_with_its_own_certificate_if_that_is_the_named_one_and_in_date() {
    let key = KeyPair::generate().unwrap();
    let own = params("rig.test", &[], true).self_signed(&key).unwrap().pem();
    assert!(is_trusted(&own, &key, &own));

    let impostor_key = KeyPair::generate().unwrap();
    let impostor = params("rig.test", &["rig.test"], true).self_signed(&impostor_key).unwrap().pem();
    assert!(!is_trusted(&impostor, &impostor_key, &own));

    let mut expired = params("rig.test", &[], true);
    expired.not_after = rcgen::date_time_ymd(2001, 1, 1);
    let expired = expired.self_signed(&key).unwrap().pem();
    assert!(!is_trusted(&expired, &key, &expired));
}

#[test]
fn a_common_name_counts_only_if_it_is_signed_and_there_is_no_dns_name() {
    let issuer_key = KeyPair::generate().unwrap();
    let issuer = params("authority", &[], true);
    let authority = issuer.self_signed(&issuer_key).unwrap().pem();
    let issuer = Issuer::new(issuer, issuer_key);
    let key = KeyPair::generate().unwrap();
    let signed = |params: CertificateParams| params.signed_by(&key, &issuer).unwrap().pem();
    assert!(is_trusted(&signed(params("RIG.test", &[], false)), &key, &authority));
    assert!(!is_trusted(&signed(params("other.test", &[], false)), &key, &authority));
    assert!(!is_trusted(&signed(params("rig.test", &["other.test"], false)), &key, &authority));
    assert!(is_trusted(&signed(params("rig.test", &["127.0.0.1"], false)), &key, &authority));
    assert!(is_trusted(&signed(params("*.test", &[], false)), &key, &authority));
    assert!(!is_trusted(&signed(params("*.rig.test", &[], false)), &key, &authority));
    let pinned = signed(params("rig.test", &["rig.test"], false));
    assert!(is_trusted(&pinned, &key, &pinned));
    let unsigned = params("rig.test", &[], false).self_signed(&key).unwrap().pem();
    assert!(!is_trusted(&unsigned, &key, &authority));
}

#[test]
fn a_common_name_does_not_slip_past_an_authoritys_limits_on_names() {
    let issuer_key = KeyPair::generate().unwrap();
    let mut issuer = params("authority", &[], true);
    let permitted_subtrees = vec![GeneralSubtree::DnsName("lab.test".into())];
    issuer.name_constraints = Some(NameConstraints { permitted_subtrees, excluded_subtrees: Vec::new() });
    let authority = issuer.self_signed(&issuer_key).unwrap().pem();
    let key = KeyPair::generate().unwrap();
    let outside = params("rig.test", &[], false).signed_by(&key, &Issuer::new(issuer, issuer_key)).unwrap();
    assert!(!is_trusted(&outside.pem(), &key, &authority));
}
