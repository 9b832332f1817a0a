"""What users install works outside the checkout. The git URL gives the last commit, not the working tree."""

import json
import os
import shutil
import subprocess
import sys

import pytest
from conftest import AMPLE, ROOT

# Without optimisation and with one build folder, since the packaging is what is tested.
BUILD = {**os.environ, "FBRS_PROFILE": "dev", "CARGO_TARGET_DIR": str(ROOT / "target")}


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_gives_a_typed_package_that_closes_a_loop(source, url, tmp_path):
    package = f"git+{ROOT.as_uri()}#subdirectory=client/python"
    if source == "wheel":
        build = [
            sys.executable,
            "-m",
            "pip",
            "-q",
            "wheel",
            "--no-deps",
            "-w",
            tmp_path,
            ROOT / "client/python",
        ]
        subprocess.run(build, env=BUILD, check=True)
        (package,) = tmp_path.glob("fbrs-*-cp310-abi3-*.whl")
    subprocess.run([sys.executable, "-m", "venv", tmp_path / "venv"], check=True)
    python = tmp_path / "venv/bin/python"
    subprocess.run([python, "-m", "pip", "-q", "install", package], env=BUILD, check=True)

    script = f"""
import fbrs, fbrs.v1.control_pb2
controller = fbrs.Controller(0.9, 1, period=1, continuous=False, horizon=5, output_weight=1, move_weight=1)
for loop in (fbrs.Loop(controller, "{url}", budget={AMPLE}), fbrs.Loop.local(controller)):
    x = 0
    for _ in range(50):
        x = 0.9 * x + loop.step(x, reference=2).input[0]
    print(round(x, 6))
"""
    assert subprocess.check_output([python, "-c", script], cwd=tmp_path, text=True) == "2.0\n2.0\n"
    (installed,) = tmp_path.glob("venv/lib/*/site-packages/fbrs")
    assert (installed / "py.typed").exists() and (installed / "_native.pyi").exists()


def test_cargo_installs_a_program_that_closes_a_loop(tmp_path):
    # A folder of its own, so that this build cannot replace the program that other tests run.
    # Cargo would take what it built from an earlier commit of this URL to be up to date.
    for fingerprint in (ROOT / "target/install").glob("debug/.fingerprint/fbrs-*"):
        shutil.rmtree(fingerprint)
    build = ["--locked", "--debug", "--target-dir", ROOT / "target/install"]
    install = ["cargo", "install", "-q", "--git", ROOT.as_uri(), "fbrs", "--root", tmp_path, *build]
    subprocess.run(install, cwd=tmp_path, check=True)
    demo = [tmp_path / "bin/fbrs", "demo", "diesel", "--lockstep", "--steps", "100", "--json"]
    summary = json.loads(subprocess.check_output(demo, cwd=tmp_path))
    assert (summary["steps"], summary["fallbacks"]) == (100, 0)
