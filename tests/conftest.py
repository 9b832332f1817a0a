"""Real servers on loopback. Build the workspace first, or set FBRS_BUILD to a folder with its outputs."""

import os
import subprocess
import threading
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
BUILD = Path(os.environ.get("FBRS_BUILD", ROOT / "target/debug"))
CONTROLLERS = ROOT / "examples/controllers"


def fbrs_command(*arguments):
    return subprocess.run(
        [BUILD / "fbrs", *map(str, arguments)], capture_output=True, text=True, check=True
    ).stdout


class Server:
    def __init__(self, *options, listen="127.0.0.1:0", metrics="127.0.0.1:0", env=None):
        command = [
            BUILD / "fbrs",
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
        threading.Thread(target=self.process.stderr.read, daemon=True).start()

    def kill(self):
        self.process.kill()
        self.process.wait()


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


def compile_c(source, folder):
    program = folder / source.stem
    flags = ["-std=c11", "-Wall", "-Wextra", "-Werror", "-pedantic", f"-I{ROOT}/client/c/include"]
    link = [f"-L{BUILD}/deps", f"-Wl,-rpath,{BUILD}/deps", "-lfbrs_c"]
    subprocess.run(["gcc", *flags, source, "-o", program, *link], check=True)
    return program
