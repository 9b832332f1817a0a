//! The `fbrs.v1` gRPC contract, and the records of a flight recording.
//!
//! Messages gain fields over time, so end every struct literal with `..Default::default()`.

/// The contract.
#[allow(missing_docs)]
pub mod v1 {
    pub use fbrs_messages::v1::*;

    tonic::include_proto!("fbrs.v1");
}

pub use fbrs_messages::recording;

/// The contract as an encoded `FileDescriptorSet`, for reflection.
pub const DESCRIPTORS: &[u8] = include_bytes!(concat!(env!("OUT_DIR"), "/contract.bin"));

/// The largest message that either side accepts.
pub const MAX_MESSAGE_BYTES: usize = 4 << 20;
