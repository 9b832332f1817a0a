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
const MAX_FIELDS: usize = 8192;
/// The field numbers that lead to lists of messages: Open.definition and Open.resume.
const PATHS: [[u32; 2]; 2] = [[1, 2], [1, 6]];

/// The fields of the message at `path`. Damage ends the count, and is left for the decoder to report.
fn count_fields(mut bytes: &[u8], path: &[u32]) -> usize {
    let mut count = 0;
    while let (false, Ok((number, kind))) = (count > MAX_FIELDS || bytes.is_empty(), decode_key(&mut bytes)) {
        if kind == WireType::LengthDelimited && path.first() == Some(&number) {
            let Some((inner, rest)) =
                decode_varint(&mut bytes).ok().and_then(|len| bytes.split_at_checked(len as usize))
            else {
                break;
            };
            (count, bytes) = (count + count_fields(inner, &path[1..]), rest);
        } else if skip_field(kind, number, &mut bytes, DecodeContext::default()).is_ok() {
            count += usize::from(path.is_empty());
        } else {
            break;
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
        if bytes.len() > MAX_FIELDS && PATHS.iter().any(|path| count_fields(&bytes, path) > MAX_FIELDS) {
            return Err(Status::resource_exhausted(format!(
                "open: its lists have more than {MAX_FIELDS} entries"
            )));
        }
        RunRequest::decode(bytes).map(Some).map_err(|error| Status::invalid_argument(error.to_string()))
    }
}
