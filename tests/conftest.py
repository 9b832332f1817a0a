"""Real servers on loopback. Build the workspace first, or set FBRS_BUILD to a folder with its outputs."""

import os
import signal
import socket
import subprocess
import threading
import time
import urllib.request
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BUILD = Path(os.environ.get("FBRS_BUILD", ROOT / "target/debug"))
CONTROLLERS = ROOT / "examples/controllers"
# Seconds that only a fault, and no slow machine, can use up.
AMPLE = 60


def fbrs_command(*arguments):
    return subprocess.run(
        [BUILD / "fbrs", *map(str, arguments)], capture_output=True, text=True, check=True
    ).stdout


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Server:
    def __init__(
        self,
        *options,
        listen="127.0.0.1:0",
        metrics="127.0.0.1:0",
        env=None,
        program=BUILD / "fbrs",
        inside=(),
    ):
        command = [
            *inside,
            program,
            "serve",
            "--listen",
            listen,
            "--metrics",
            metrics,
            *map(str, options),
        ]
        self.process = subprocess.Popen(
            command, stderr=subprocess.PIPE, text=True, env={**os.environ, **(env or {})}
        )
        self.metrics = self.process.stderr.readline().split()[-1]
        self.url = self.process.stderr.readline().split()[-1]
        self.udp = [self.process.stderr.readline().split()[-1] for option in options if option == "--udp"]
        self.log = []
        threading.Thread(target=self.log.extend, args=[self.process.stderr], daemon=True).start()

    def wait_for_log(self, words):
        eventually(words, lambda: any(words in line for line in self.log))

    def kill(self):
        self.process.kill()
        self.process.wait()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)
        # It returns once every thread has stopped.
        os.waitid(os.P_PID, self.process.pid, os.WSTOPPED)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)


@pytest.fixture
def serve():
    servers = []

    def start(*options, **settings):
        servers.append(Server(*options, **settings))
        return servers[-1]

    yield start
    for server in servers:
        server.kill()


@pytest.fixture
def url(serve):
    return serve().url


@pytest.fixture
def start():
    """Starts programs, and kills them after the test."""
    processes = []

    def run(*command, **settings):
        processes.append(subprocess.Popen(list(map(str, command)), stdout=subprocess.PIPE, **settings))
        return processes[-1]

    yield run
    for process in processes:
        process.kill()
        process.wait()


def eventually(what, holds):
    deadline = time.monotonic() + AMPLE
    while time.monotonic() < deadline:
        try:
            if holds():
                return
        except OSError:
            pass  # What is asked may not be listening yet.
        time.sleep(0.05)
    pytest.fail(f"never: {what}")


def scrape(server):
    return urllib.request.urlopen(server.metrics).read().decode()


def total(page, name, label=""):
    """The sum of the series of this name that have these words in their labels."""
    lines = [line for line in page.splitlines() if line.startswith(name + "{") and label in line]
    return sum(float(line.split()[-1]) for line in lines)


def metric(server, name, label=""):
    return total(scrape(server), name, label)


def identity(folder, name, *extensions):
    """A self-signed certificate and its key."""
    cert = folder / f"{name}.pem"
    key = folder / f"{name}.key"
    command = ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes"]
    command += ["-days", "2", "-subj", f"/O=Rigs/CN={name}", "-out", cert, "-keyout", key]
    for extension in extensions:
        command += ["-addext", extension]
    subprocess.run(command, check=True, capture_output=True)
    return cert, key


def compile_c(source, folder, include=ROOT / "client/c/include"):
    program = folder / source.stem
    flags = ["-std=c11", "-Wall", "-Wextra", "-Werror", "-pedantic", f"-I{include}"]
    link = [f"-L{BUILD}/deps", f"-Wl,-rpath,{BUILD}/deps", "-lfbrs_c"]
    subprocess.run(["gcc", *flags, source, "-o", program, *link], check=True)
    return program


UDP = ROOT / "client/udp"
STRICT_C = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Wshadow", "-Werror", f"-I{UDP}"]
SANITIZERS = ["-g", "-O1", "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"]


def compile_with_udp(source, folder, *flags):
    program = folder / source.stem
    subprocess.run(
        ["gcc", *STRICT_C, *(flags or SANITIZERS), source, UDP / "fbrs_udp.c", "-o", program], check=True
    )
    return program
