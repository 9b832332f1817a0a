# The tools for building for other platforms. It is sourced, in the checkout's folder.

GLIBC=2.28
VERSION=$(sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)
export CARGO_TARGET_DIR=${CARGO_TARGET_DIR:-$PWD/target/cross}

python3 -m venv target/cross-tools
export PATH=$PWD/target/cross-tools/bin:$PATH
pip install --quiet -r release/requirements.txt

# Gets a target's standard library. A toolchain that is not rustup's builds it from its rust-src.
use_target() {
    if [[ -d $(rustc --print target-libdir --target "$1") ]]; then
        return
    elif [[ $(rustc --print sysroot) == "$(rustup show home 2>/dev/null)"/toolchains/* ]]; then
        rustup target add "$1"
    else
        export RUSTC_BOOTSTRAP=1 CARGO_UNSTABLE_BUILD_STD=std,panic_unwind
    fi
}
