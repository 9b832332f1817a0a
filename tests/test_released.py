"""Programs written against release 0.1.0 work today. Each runs on that release's client too."""

import os
import pickle
import subprocess
import sys

import pytest
from conftest import ROOT, compile_c, identity

import fbrs

RELEASE = "8783966"
PROGRAMS = ROOT / "tests/released/python"


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    archive = subprocess.check_output(["git", "archive", RELEASE, "client", "examples"], cwd=ROOT)
    subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
    return folder


@pytest.fixture
def run_on_both(release):
    """What a Python program prints with the release's package, and with today's."""

    def run(*arguments):
        command = [sys.executable, *map(str, arguments)]
        with_release = {**os.environ, "PYTHONPATH": str(release / "client/python/src")}
        return [subprocess.check_output(command, env=env, text=True) for env in (with_release, os.environ)]

    return run


def test_the_two_clients_share_no_code(run_on_both):
    script = "import sys, fbrs; print('grpc' in sys.modules, 'fbrs._native' in sys.modules)"
    assert run_on_both("-c", script) == ["True False\n", "False True\n"]


def test_either_client_closes_the_same_loop_on_todays_server(run_on_both, url):
    then, now = run_on_both(PROGRAMS / "loop.py", url)
    assert "level 1.500" in then
    assert now == then


def test_mistakes_raise_the_same_classes(run_on_both, serve):
    gone = serve()
    gone.kill()
    then, now = run_on_both(PROGRAMS / "errors.py", serve(env={"FBRS_TOKEN": "open"}).url, gone.url)
    assert "raised nothing" not in then and "UnauthenticatedError Error PermissionError" in then
    assert now == then


def test_the_generated_messages_speak_to_todays_server(run_on_both, url):
    assert run_on_both(PROGRAMS / "contract.py", url) == ["unnamed SOURCE_OPTIMUM -0.500000\n"] * 2


def test_every_public_name_is_still_there(run_on_both):
    then, now = (set(printed.splitlines()) for printed in run_on_both(PROGRAMS / "names.py"))
    assert len(then) > 300
    # A parameter may become optional, but not the other way round.
    now |= {line.removesuffix("optional") + "required" for line in now if line.endswith(" optional")}
    assert then - now == set()


@pytest.mark.parametrize(("name", "opens"), [("rig.test", True), ("other.test", False)])
@pytest.mark.parametrize("extensions", [[], ["subjectAltName=DNS:rig.test"], ["basicConstraints=CA:FALSE"]])
def test_openssls_default_certificates_are_judged_alike(
    run_on_both, serve, tmp_path, extensions, name, opens
):
    cert, key = identity(tmp_path, "rig.test", *extensions)
    url = serve("--tls-cert", cert, "--tls-key", key).url
    script = f"""
import fbrs
try:
    print(bool(fbrs.Loop("f16", "{url}", tls=fbrs.Tls(ca="{cert}", server_name="{name}"))))
except fbrs.UnreachableError:
    print(False)
"""
    assert run_on_both("-c", script) == [f"{opens}\n"] * 2


def test_its_c_programs_run_on_todays_library(release, serve, tmp_path):
    url = serve().url
    gone = serve()
    gone.kill()
    source = release / "client/c"
    misuse = compile_c(source / "tests/misuse.c", tmp_path, source / "include")
    subprocess.run([misuse, url, gone.url], check=True)
    # A spacecraft far from its reference gets full torque about each axis.
    play = compile_c(source / "examples/play.c", tmp_path, source / "include")
    sample = "0 0 0 0.26 0.52 -0.35" + " 0" * 6
    played = subprocess.check_output([play, url, "spacecraft"], input=sample, text=True)
    assert [float(torque) for torque in played.split()[:3]] == pytest.approx([-1, -1, 1])


def test_a_controller_with_only_its_keys_travels_in_a_form_that_the_release_reads():
    schema = subprocess.check_output(
        ["git", "show", f"{RELEASE}:files/src/controller/schema.rs"], cwd=ROOT, text=True
    )
    controller = fbrs.Controller(
        1, 1, period=1, horizon=1, continuous=False, soft=False, priority=1, input_max=1, move_weight=1,
        rows=[fbrs.Row(1)], row_min=0, row_max=1, estimator=fbrs.Estimator(measured=[0]),
    )  # fmt: skip
    keys = controller._keys()
    for name in [key.split(".")[-1].lower() for key in keys] + list(keys["limits.rows"][0]):
        assert f"pub {name}:" in schema


def test_its_pickles_load(release):
    script = """
import pickle, sys, fbrs
controller = fbrs.Controller(1, 1, period=1, horizon=1, continuous=False, output_weight=1, input_weight=1)
model = fbrs.Model([[2]], [[1]], continuous=False)
pickle.dump((controller, model, fbrs.Tls(ca="ca.pem")), sys.stdout.buffer)
"""
    with_release = {**os.environ, "PYTHONPATH": str(release / "client/python/src")}
    controller, model, tls = pickle.loads(
        subprocess.check_output([sys.executable, "-c", script], env=with_release)
    )
    assert fbrs.Loop.local(controller).step(1, model=model).input == pytest.approx([-1])
    assert tls == fbrs.Tls(ca="ca.pem")
