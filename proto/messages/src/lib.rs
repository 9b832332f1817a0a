//! The messages of the `fbrs.v1` contract and of a flight recording, for code that has no transport.
//! `fbrs-proto` gives the same types together with the gRPC service.

/// The contract.
#[allow(missing_docs, clippy::large_enum_variant)]
pub mod v1 {
    include!(concat!(env!("OUT_DIR"), "/fbrs.v1.rs"));
}

/// The flight recorder's format.
pub mod recording {
    /// Its first version.
    #[allow(missing_docs, clippy::large_enum_variant)]
    pub mod v1 {
        include!(concat!(env!("OUT_DIR"), "/fbrs.recording.v1.rs"));
    }
}
