//! The codec of the Run call.
//!
//! Two bytes on the wire can stand for an empty message that takes hundreds in memory. So a request's
//! lists of messages are counted before it is decoded.

use fbrs_proto::v1::{RunRequest, RunResponse};
use prost::Message;
use prost::bytes::Buf;
use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};
use tonic::Status;
use tonic::codec::{Codec, DecodeBuf, Decoder, EncodeBuf, Encoder};

/// Well above a definition with every signal named, or a resume with a full backlog.
const MAX_ENTRIES: usize = 8192;

/// The field numbers that lead from a request to each list of messages. `ANY` stands for every field.
const LISTS: [&[u32]; 6] = [
    &[OPEN, OPEN_DEFINITION, ANY],
    &[OPEN, OPEN_RESUME, ANY],
    &[OPEN, OPEN_DEFINITION, DEFINITION_TUNING, TUNING_KEYS],
    &[OPEN, OPEN_RESUME, RESUME_TUNING, TUNING_KEYS],
    &[OPEN, OPEN_RESUME, RESUME_UNANSWERED, SAMPLE_CHANGE, TUNING_KEYS],
    &[SAMPLE, SAMPLE_CHANGE, TUNING_KEYS],
];
const ANY: u32 = 0;
const OPEN: u32 = 1;
const SAMPLE: u32 = 2;
const OPEN_DEFINITION: u32 = 2;
const OPEN_RESUME: u32 = 6;
const DEFINITION_TUNING: u32 = 6;
const RESUME_TUNING: u32 = 2;
const RESUME_UNANSWERED: u32 = 4;
const SAMPLE_CHANGE: u32 = 11;
const TUNING_KEYS: u32 = 12;

/// The fields at the end of `path`. Damage ends the count, and is left for the decoder to report.
fn count_entries(mut bytes: &[u8], path: &[u32]) -> usize {
    let Some((&wanted, rest_of_path)) = path.split_first() else { return 0 };
    let mut count = 0;
    while count <= MAX_ENTRIES && !bytes.is_empty() {
        let Ok((number, kind)) = decode_key(&mut bytes) else { break };
        let is_wanted = wanted == number || wanted == ANY;
        if is_wanted && !rest_of_path.is_empty() && kind == WireType::LengthDelimited {
            let Ok(len) = decode_varint(&mut bytes) else { break };
            let Some((inner, after)) = bytes.split_at_checked(len as usize) else { break };
            count += count_entries(inner, rest_of_path);
            bytes = after;
        } else if skip_field(kind, number, &mut bytes, DecodeContext::default()).is_err() {
            break;
        } else if is_wanted && rest_of_path.is_empty() {
            count += 1;
        }
    }
    count
}

pub(super) struct RunCodec;

impl Codec for RunCodec {
    type Encode = RunResponse;
    type Decode = RunRequest;
    type Encoder = Self;
    type Decoder = Self;

    fn encoder(&mut self) -> Self {
        Self
    }
    fn decoder(&mut self) -> Self {
        Self
    }
}

impl Encoder for RunCodec {
    type Item = RunResponse;
    type Error = Status;

    fn encode(&mut self, response: RunResponse, buffer: &mut EncodeBuf<'_>) -> Result<(), Status> {
        response.encode(buffer).map_err(|error| Status::internal(error.to_string()))
    }
}

impl Decoder for RunCodec {
    type Item = RunRequest;
    type Error = Status;

    fn decode(&mut self, buffer: &mut DecodeBuf<'_>) -> Result<Option<RunRequest>, Status> {
        let bytes = buffer.copy_to_bytes(buffer.remaining());
        if bytes.len() > MAX_ENTRIES && LISTS.iter().any(|path| count_entries(&bytes, path) > MAX_ENTRIES) {
            let cause = format!("a request's lists have more than {MAX_ENTRIES} entries");
            return Err(Status::resource_exhausted(cause));
        }
        RunRequest::decode(bytes).map(Some).map_err(|error| Status::invalid_argument(error.to_string()))
    }
}
