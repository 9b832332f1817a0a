//! Compiles the messages with protox, so that no `protoc` is needed.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    println!("cargo::rerun-if-changed=../fbrs");
    let descriptors = protox::compile(["fbrs/recording/v1/recording.proto"], [".."])?;
    // Ordered maps, so that equal messages have equal bytes.
    let mut config = prost_build::Config::new();
    config.btree_map(["."]);
    // Few replies have one, and all are moved about.
    config.boxed(".fbrs.v1.Reply.insight");
    config.compile_fds(descriptors)?;
    Ok(())
}
