//! Compiles the C client as a rig would.

fn main() {
    for file in ["fbrs_udp.c", "fbrs_udp.h", "src/size.c"] {
        println!("cargo::rerun-if-changed={file}");
    }
    cc::Build::new().files(["fbrs_udp.c", "src/size.c"]).include(".").std("c99").compile("fbrs_udp");
}
