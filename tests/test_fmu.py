"""The FMU with a library, for gRPC, and the one with source, for UDP, behave alike in FMPy."""

import struct
import subprocess
import zipfile
from pathlib import Path

import fmpy
import numpy as np
import pytest
from conftest import AMPLE, BUILD, CONTROLLERS, SANITIZERS, STRICT_C, UDP, fbrs_command
from fmpy.validation import validate_fmu
from fmus import Fmu

SLIDE = CONTROLLERS / "slide.toml"
FMI_HEADERS = f"-isystem{Path(fmpy.__file__).parent / 'c-code'}"
FAILS = "failed with status 3"


@pytest.fixture(params=["library", "source"])
def slide(request, serve, tmp_path):
    server = serve("--udp", f"{SLIDE}@127.0.0.1:0")
    address = server.url if request.param == "library" else server.udp[0]
    return lambda **settings: Fmu(SLIDE, tmp_path, address, **settings)


def test_the_fmu_validates_and_closes_a_loop_at_a_finer_step_than_its_period(slide):
    fmu = slide()
    assert validate_fmu(str(fmu.path)) == []
    fmu.slave.exitInitializationMode()
    x = np.zeros(2)
    inputs = []
    step = 0.01
    for k in range(1000):
        fmu.slave.setReal(fmu.references("x1", "x2", "ref_y1"), [*x, 4])
        fmu.slave.doStep(k * step, step)
        inputs += fmu.slave.getReal(fmu.references("u1"))
        x += step * np.array([x[1], 2 * inputs[-1] - 0.4 * x[1]])
    assert x[0] == pytest.approx(4, abs=1e-3)
    # Each input is held for the ten steps of its period.
    assert inputs[:20] == pytest.approx([0.1] * 10 + [0.2] * 10)
    assert fmu.slave.getInteger(fmu.references("status")) == [1]
    assert fmu.slave.getReal(fmu.references("round_trip"))[0] > 0
    with pytest.raises(Exception, match="failed with status 3"):
        fmu.slave.doStep(10, 0.2)
    with pytest.raises(Exception, match="failed with status 3"):
        fmu.slave.getReal([999])
    fmu.slave.freeInstance()


def test_a_refusal_is_logged_when_it_begins_if_the_host_asks_for_that(slide):
    def lines_for(positions):
        fmu.log.clear()
        for position in positions:
            fmu.slave.setReal(fmu.references("x1"), [position])
            status = fmu.slave.fmi2DoStep(fmu.slave.component, 0.1 * next(steps), 0.1, True)
            assert status == (1 if np.isnan(position) else 0)
        return [line.split(":")[0] for line in fmu.log]

    fmu = slide(is_logging=False)
    fmu.slave.exitInitializationMode()
    steps = iter(range(100))
    two_faults = [0, np.nan, np.nan, np.nan, 0, np.nan, np.nan]
    assert lines_for(two_faults) == []
    fmu.slave.setDebugLogging(True, [])
    assert lines_for(two_faults) == ["logStatusWarning"] * 2
    fmu.slave.setDebugLogging(False, ["logStatusWarning"])
    assert lines_for(two_faults) == []

    with pytest.raises(Exception, match=FAILS):
        fmu.slave.setDebugLogging(True, ["logNothing"])
    assert [line.split(":")[0] for line in fmu.log] == ["logStatusError"]
    fmu.slave.setDebugLogging(False, ["logStatusError"])
    with pytest.raises(Exception, match=FAILS):
        fmu.slave.getReal([999])
    assert len(fmu.log) == 1
    fmu.slave.freeInstance()


def test_a_parameter_that_is_changed_too_late_is_an_error_until_a_reset(slide):
    fmu = slide()
    slave = fmu.slave
    slave.exitInitializationMode()
    (server,) = slave.getString(fmu.references("server"))
    slave.setString(fmu.references("server"), [server.decode()])
    with pytest.raises(Exception, match=FAILS):
        slave.setString(fmu.references("server"), ["127.0.0.1:1"])
    with pytest.raises(Exception, match=FAILS):
        slave.setReal(fmu.references("x1", "budget"), [3, 1])
    assert fmu.log == [
        f"logStatusError: {name} is fixed once the FMU has been initialised" for name in ("server", "budget")
    ]
    assert slave.getReal(fmu.references("x1", "budget")) == [0, AMPLE]

    slave.reset()
    slave.setString(fmu.references("server"), [server.decode()])
    slave.setReal(fmu.references("budget", "ref_y1"), [AMPLE / 2, 4])
    slave.enterInitializationMode()
    slave.exitInitializationMode()
    slave.doStep(0, 0.1)
    assert slave.getReal(fmu.references("u1")) == pytest.approx([0.1])
    slave.freeInstance()


def test_the_source_fmu_refuses_a_controller_with_as_many_signals_under_other_names(serve, tmp_path):
    other = tmp_path / "other.toml"
    other.write_text(SLIDE.read_text() + '[signals]\nstates = ["x2", "x1"]\n')
    fmu = Fmu(SLIDE, tmp_path, serve("--udp", f"{other}@127.0.0.1:0").udp[0])
    with pytest.raises(Exception, match=FAILS):
        fmu.slave.exitInitializationMode()
    assert "other signals" in fmu.log[0]
    fmu.slave.freeInstance()


def test_the_source_fmu_exports_only_fmis_names_and_is_clean_under_the_sanitizers(serve, tmp_path):
    port = serve("--udp", f"{SLIDE}@127.0.0.1:0").udp[0]
    fbrs_command("fmu", SLIDE, "--udp", port, "-o", tmp_path / "packed.fmu")
    source = Path(fmpy.extract(tmp_path / "packed.fmu", tmp_path / "fmu")) / "sources/fbrs_fmu.c"
    description = fmpy.read_model_description(tmp_path / "fmu")
    compiler = ["gcc", *STRICT_C, FMI_HEADERS, source]

    # FMPy's headers leave the prefix off, so this asks for what the standard's would put on.
    prefix = subprocess.check_output(
        [*compiler[:-1], "-E", "-include", source, "-"], input=b"FMI2_FUNCTION_PREFIX"
    )
    assert prefix.split()[-1].decode() == description.coSimulation.modelIdentifier + "_"
    subprocess.run([*compiler, "-O2", "-DFBRS_UDP_NO_SOCKETS", "-c", "-o", tmp_path / "fmu.o"], check=True)
    names = subprocess.check_output(["nm", "--defined-only", "-gj", tmp_path / "fmu.o"], text=True).split()
    assert len(names) == 34 and all(name.startswith("fmi2") for name in names)

    subprocess.run([*compiler, *SANITIZERS, UDP / "tests/fmu_host.c", "-o", tmp_path / "host"], check=True)
    assert subprocess.check_output([tmp_path / "host", description.guid, ""], text=True) == "position 4.000\n"


def elf(machine):
    return b"\x7fELF".ljust(18, b"\0") + struct.pack("<H", machine)


def portable_executable(machine):
    return b"MZ".ljust(0x3C, b"\0") + struct.pack("<I4sH", 0x40, b"PE", machine)


def test_a_library_goes_in_the_folder_of_its_own_architecture(tmp_path):
    libraries = {
        "linux64/fbrs.so": (BUILD / "deps/libfbrs_c.so").read_bytes(),
        "linux32/fbrs.so": elf(3),
        "aarch64-linux/fbrs.so": elf(183),
        "win32/fbrs.dll": portable_executable(0x14C),
        "win64/fbrs.dll": portable_executable(0x8664),
        "aarch64-darwin/fbrs.dylib": struct.pack("<II", 0xFEEDFACF, 0x100000C),
    }
    command = [BUILD / "fbrs", "fmu", "slide", "-o", tmp_path / "all.fmu"]
    for index, contents in enumerate(libraries.values()):
        (tmp_path / f"{index}.so").write_bytes(contents)
        command += ["--library", tmp_path / f"{index}.so"]
    subprocess.run(command, check=True)
    for path, contents in libraries.items():
        assert zipfile.ZipFile(tmp_path / "all.fmu").read(f"binaries/{path}") == contents
    for library, cause in [(tmp_path / "1.so", "second library"), (SLIDE, "expected a .so")]:
        refused = subprocess.run([*command, "--library", library], capture_output=True, text=True)
        assert refused.returncode == 2 and cause in refused.stderr
