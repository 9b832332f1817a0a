//! An FMU's variables. Each type has value references of its own, counted from 0.

use crate::structs::source_number;
use fbrs_client::Source;
use std::ffi::{CString, c_int};

// The reals. The signals are the measurements, references, disturbances and inputs, in that order.
pub(super) const BUDGET: usize = 0;
pub(super) const ROUND_TRIP: usize = 1;
pub(super) const FIRST_SIGNAL: usize = 2;
// The integers.
pub(super) const STATUS: usize = 0;
pub(super) const FAULTY: usize = 1;
// The Booleans.
pub(super) const LATE: usize = 0;
pub(super) const TRIPPED: usize = 1;
pub(super) const RESET: usize = 2;

/// The strings, which are all parameters.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Setting {
    Server,
    TokenFile,
    TlsCa,
    TlsClientCert,
    TlsClientKey,
    TlsServerName,
}

impl Setting {
    /// In the order of their value references.
    pub const ALL: [Self; 6] = [
        Self::Server,
        Self::TokenFile,
        Self::TlsCa,
        Self::TlsClientCert,
        Self::TlsClientKey,
        Self::TlsServerName,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::Server => "server",
            Self::TokenFile => "token_file",
            Self::TlsCa => "tls_ca",
            Self::TlsClientCert => "tls_client_cert",
            Self::TlsClientKey => "tls_client_key",
            Self::TlsServerName => "tls_server_name",
        }
    }

    pub fn start(self) -> &'static str {
        if self == Self::Server { "http://127.0.0.1:50051" } else { "" }
    }
}

pub(super) fn real_parameter(reference: usize) -> Option<&'static str> {
    (reference == BUDGET).then_some("budget")
}

pub(super) fn string_parameter(reference: usize) -> Option<&'static str> {
    Setting::ALL.get(reference).map(|setting| setting.name())
}

/// The values of one instance, by type and value reference.
pub(super) struct Variables {
    pub reals: Vec<f64>,
    pub integers: [c_int; 2],
    pub booleans: [c_int; 3],
    pub strings: [CString; Setting::ALL.len()],
}

impl Variables {
    pub fn new(period: f64, signals: &[f64]) -> Self {
        let mut reals = vec![0.0; FIRST_SIGNAL];
        reals[BUDGET] = period;
        reals.extend_from_slice(signals);
        Self {
            reals,
            integers: [source_number(Source::Hold), 0],
            booleans: [false.into(); 3],
            strings: Setting::ALL.map(|setting| CString::new(setting.start()).unwrap_or_default()),
        }
    }

    /// None if it is empty, or is not UTF-8.
    pub fn setting(&self, setting: Setting) -> Option<&str> {
        self.strings[setting as usize].to_str().ok().filter(|text| !text.is_empty())
    }
}
