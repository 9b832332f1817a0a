//! Compiles the service with protox, so that no `protoc` is needed.

use prost::Message;
use std::path::Path;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=fbrs");
    let contract = protox::compile(["fbrs/v1/control.proto"], ["."])?;
    std::fs::write(Path::new(&std::env::var("OUT_DIR")?).join("contract.bin"), contract.encode_to_vec())?;
    tonic_prost_build::configure()
        .build_transport(false)
        .extern_path(".fbrs.v1", "::fbrs_messages::v1")
        .compile_fds(contract)?;
    Ok(())
}
