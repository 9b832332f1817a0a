"""What users install works outside the checkout. The git URL gives the last commit, not the working tree."""

import json
import os
import re
import shutil
import subprocess
import sys
import zipfile

import pytest
from conftest import AMPLE, ROOT, Server

import fbrs

# Without optimisation, since the packaging is what is tested. A build in a folder of its own cannot replace
# the program that other tests run.
BUILD = {**os.environ, "FBRS_PROFILE": "dev", "CARGO_TARGET_DIR": str(ROOT / "target/python")}


def install(package, folder):
    subprocess.run([sys.executable, "-m", "venv", folder / "venv"], check=True)
    python = folder / "venv/bin/python"
    subprocess.run([python, "-m", "pip", "-q", "install", package], env=BUILD, check=True)
    return python


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "pip", "-q", "wheel", "--no-deps", "-w", folder, ROOT / "client/python"]
    subprocess.run(build, env=BUILD, check=True)
    (wheel,) = folder.glob("fbrs-*-cp310-abi3-*.whl")
    return install(f"{wheel}[plot]", folder)


def test_one_install_gives_the_readmes_plot_the_command_and_the_c_library(from_wheel, tmp_path):
    venv = from_wheel.parents[1]

    def run(*command):
        return subprocess.check_output(command, cwd=tmp_path, env={"PATH": f"{venv}/bin"}, text=True)

    script = re.search(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)[1]
    assert len(script.splitlines()) < 15
    assert float(run("python", "-c", script + "print(run['angle'][-1])")) == pytest.approx(-0.5, abs=0.01)
    assert (tmp_path / "pendulum.png").read_bytes().startswith(b"\x89PNG")

    summary = json.loads(run("fbrs", "demo", "pendulum.toml", "--lockstep", "--json"))
    assert (summary["steps"], summary["fallbacks"]) == (100, 0)
    run("fbrs", "fmu", "pendulum.toml", "-o", "pendulum.fmu")
    packed = zipfile.ZipFile(tmp_path / "pendulum.fmu").read("binaries/linux64/fbrs.so")
    assert packed == (venv / "lib/libfbrs_c.so").read_bytes()

    link = [f"-I{venv}/include", f"-L{venv}/lib", f"-Wl,-rpath,{venv}/lib", "-lfbrs_c"]
    subprocess.run(["gcc", ROOT / "client/c/examples/play.c", "-o", tmp_path / "play", *link], check=True)
    server = Server("--controllers", tmp_path, program=venv / "bin/fbrs")
    try:
        play = [tmp_path / "play", server.url, "pendulum", "10000"]
        played = subprocess.check_output(play, input=b"0 0 3\n" * 50).splitlines()
        assert max(float(line.split()[0]) for line in played) == pytest.approx(10)
    finally:
        server.kill()


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_pip_gives_a_typed_package_that_closes_a_loop(source, url, tmp_path, request):
    if source == "wheel":
        python = request.getfixturevalue("from_wheel")
    else:
        python = install(f"git+{ROOT.as_uri()}#subdirectory=client/python", tmp_path)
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
    (installed,) = python.parents[1].glob("lib/*/site-packages/fbrs")
    assert (installed / "py.typed").exists() and (installed / "_native.pyi").exists()


def test_an_sdist_holds_the_whole_workspace(tmp_path):
    hatchling = [sys.executable, "-m", "hatchling"]
    subprocess.run(
        [*hatchling, "build", "-t", "sdist", "-d", tmp_path], cwd=ROOT / "client/python", check=True
    )
    subprocess.run(
        ["tar", "-xf", next(tmp_path.glob("*.tar.gz")), "--strip-components=1"], cwd=tmp_path, check=True
    )
    version = subprocess.check_output([*hatchling, "metadata", "version"], cwd=tmp_path, text=True)
    assert version.strip() == fbrs.__version__ and (tmp_path / "src/fbrs/_simulate.py").exists()
    subprocess.run(["cargo", "tree", "--locked", "--workspace"], cwd=tmp_path / "rust", check=True)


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
    # It has no library beside it.
    subprocess.run([tmp_path / "bin/fbrs", "fmu", "slide", "-o", tmp_path / "slide.fmu"], check=True)
    assert "sources/fbrs_udp.c" in zipfile.ZipFile(tmp_path / "slide.fmu").namelist()
