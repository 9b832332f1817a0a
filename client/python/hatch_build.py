"""Builds the extension, the `fbrs` command and the C library in one run of cargo, and puts them in the wheel.

Apart, each would compile the core again. FBRS_PROFILE=dev gives a quick build, and cargo's own variables
apply. To build for another platform, release/build sets FBRS_ZIG_TARGET and FBRS_WHEEL_PLATFORM.
"""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The stable interface of this Python, which pyo3's feature names too.
PYTHON_TAG = "cp310-abi3"
# An sdist has the workspace in this folder, with these parts of it.
SOURCES = "rust"
FOLDERS = ("cli", "client", "core", "examples", "plant-models", "proto", "server", "tests/released")
LIBRARY_SUFFIXES = (".so", ".dylib", ".dll")


def workspace(root: Path) -> Path:
    return root / SOURCES if (root / SOURCES).is_dir() else root.parents[1]


def rust_sources(top: Path) -> list[Path]:
    files = [top / "Cargo.toml", top / "Cargo.lock"]
    for name in FOLDERS:
        for folder, below, names in os.walk(top / name):
            below[:] = [own for own in below if own not in ("target", "__pycache__") and own[0] != "."]
            files += [Path(folder, own) for own in names]
    python = top / "client/python"
    return [
        file for file in files if not file.is_relative_to(python) or file.is_relative_to(python / "native")
    ]


def build(root: Path) -> dict[str, Path]:
    """The program and the shared libraries, under their targets' names."""
    if shutil.which("cargo") is None:
        raise RuntimeError("building fbrs needs Rust: see https://rustup.rs")
    target = os.environ.get("FBRS_ZIG_TARGET")
    command = ["cargo", "zigbuild", "--target", target] if target else ["cargo", "build"]
    command += ["--locked", "--package", "fbrs", "--package", "fbrs-c", "--package", "fbrs-python"]
    command += ["--profile", os.environ.get("FBRS_PROFILE", "wheel")]
    command += ["--message-format", "json-render-diagnostics"]
    # An extension takes Python's symbols from the process that loads it.
    environment = {**os.environ, "PYO3_BUILD_EXTENSION_MODULE": "1"}
    if "PYO3_PYTHON" not in environment:
        # The base, since pip's own environment is new each time and would have pyo3 built again.
        environment["PYO3_PYTHON"] = os.path.realpath(sys.executable)
    output = subprocess.run(command, cwd=root, env=environment, stdout=subprocess.PIPE, check=True).stdout

    built = {}
    for message in map(json.loads, output.splitlines()):
        if message["reason"] != "compiler-artifact":
            continue
        for file in message["filenames"]:
            if file == message["executable"] or file.endswith(LIBRARY_SUFFIXES):
                built[message["target"]["name"]] = Path(file)
    return built


class RustHook(BuildHookInterface[Any]):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        top = workspace(root)
        if self.target_name == "sdist":
            for file in rust_sources(top):
                build_data["force_include"][str(file)] = f"{SOURCES}/{file.relative_to(top).as_posix()}"
            return

        built = build(top)
        program = built["fbrs"]
        library = built["fbrs_c"]
        platform = os.environ.get("FBRS_WHEEL_PLATFORM", sysconfig.get_platform())
        platform = platform.replace("-", "_").replace(".", "_")
        extension = "fbrs/_native.pyd" if library.suffix == ".dll" else "fbrs/_native.abi3.so"
        if version == "editable":
            # A new file, since a running Python may have the old one mapped.
            (root / "src" / extension).unlink(missing_ok=True)
            shutil.copy(built["fbrs_python"], root / "src" / extension)
        else:
            build_data["force_include"][str(built["fbrs_python"])] = extension
        build_data["shared_scripts"][str(program)] = program.name
        # The command looks for the library in ../lib.
        build_data["shared_data"][str(library)] = f"lib/{library.name}"
        build_data["shared_data"][str(top / "client/c/include/fbrs.h")] = "include/fbrs.h"

        build_data["tag"] = f"{PYTHON_TAG}-{platform}"
        build_data["pure_python"] = False
