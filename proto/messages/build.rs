//! Compiles the messages with protox, so that no `protoc` is needed.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=../fbrs");
    let descriptors = protox::compile(["fbrs/recording/v1/recording.proto"], [".."])?;
    // Ordered maps, so that equal messages have equal bytes.
    prost_build::Config::new().btree_map(["."]).compile_fds(descriptors)?;
    Ok(())
}
