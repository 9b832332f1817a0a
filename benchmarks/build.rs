//! Compiles the peers that `./run` has unpacked, each with its authors' flags and for this CPU.

use std::path::{Path, PathBuf};

const FAST_MATH: [&str; 3] = ["-fassociative-math", "-fno-signed-zeros", "-fno-trapping-math"];
const AMD_FUNCTIONS: [&str; 11] = [
    "order",
    "1",
    "2",
    "aat",
    "control",
    "defaults",
    "info",
    "post_tree",
    "postorder",
    "preprocess",
    "valid",
];

fn sources(folder: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(folder)
        .unwrap_or_else(|_| panic!("{} is missing: start the benchmark with ./run", folder.display()));
    entries
        .flatten()
        .map(|entry| entry.path())
        .filter(|path| path.extension().is_some_and(|end| end == "c"))
        .collect()
}

fn build() -> cc::Build {
    let mut build = cc::Build::new();
    build.opt_level(3).flag("-march=native").define("NDEBUG", None).warnings(false).cargo_warnings(false);
    build
}

fn daqp(root: &Path) {
    build()
        .flags(FAST_MATH)
        .include(root.join("daqp/csrc/include"))
        .files(sources(&root.join("daqp/csrc/src")))
        .file("peers/daqp.c")
        .compile("daqp");
}

fn quadprog(root: &Path) {
    // Some of quadprog's helpers have names that other libraries use too.
    build()
        .flags(FAST_MATH)
        .define("cholesky", "quadprog_cholesky")
        .files(sources(&root.join("quadprog/quadprog")))
        .compile("quadprog");
}

fn ecos(root: &Path) {
    let ecos = root.join("ecos/ecos");
    let headers = ["include", "external/amd/include", "external/ldl/include", "external/SuiteSparse_config"]
        .map(|folder| ecos.join(folder));
    let files =
        ["src", "external/amd/src", "external/ldl/src"].map(|folder| sources(&ecos.join(folder))).concat();
    let mut ecos = build();
    // OSQP links its own copy of AMD.
    for name in AMD_FUNCTIONS {
        ecos.define(&format!("amd_l_{name}"), &*format!("ecos_amd_l_{name}"));
        ecos.define(&format!("amd_l{name}"), &*format!("ecos_amd_l{name}"));
    }
    ecos.define("DLONG", None)
        .define("LDL_LONG", None)
        .define("CTRLC", "0")
        .includes(headers)
        .files(files)
        .file("peers/ecos.c")
        .compile("ecos");
}

fn piqp(root: &Path) {
    let eigen = root.join("eigen/cmeel.prefix/include/eigen3");
    build()
        .cpp(true)
        .std("c++17")
        .include(eigen)
        .include(root.join("piqp/include"))
        .file("peers/piqp.cpp")
        .compile("piqp");
}

fn hpipm(root: &Path) {
    let acados = root.join("acados").canonicalize().expect("start the benchmark with ./run");
    build()
        .include(acados.join("include/hpipm/include"))
        .include(acados.join("include/blasfeo/include"))
        .file("peers/hpipm.c")
        .compile("peer_hpipm");
    let libraries = acados.join("lib");
    println!("cargo::rustc-link-search=native={}", libraries.display());
    println!("cargo::rustc-link-arg=-Wl,-rpath,{}", libraries.display());
    println!("cargo::rustc-link-lib=dylib=hpipm");
    println!("cargo::rustc-link-lib=dylib=blasfeo");
}

fn main() {
    for file in ["daqp.c", "ecos.c", "hpipm.c", "piqp.cpp", "requirements.txt"] {
        println!("cargo::rerun-if-changed=peers/{file}");
    }
    if std::env::var_os("CARGO_FEATURE_PEERS").is_none() {
        return;
    }
    let root = Path::new("target/peers");
    daqp(root);
    quadprog(root);
    ecos(root);
    piqp(root);
    hpipm(root);
}
