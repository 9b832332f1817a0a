"""The tutorial, cell by cell in a Jupyter kernel. Only its ports are changed."""

import os
import re
import shlex
import subprocess

import nbformat
from conftest import AMPLE, BUILD, ROOT, eventually, free_port
from nbclient import NotebookClient

TEXT = (ROOT / "docs/tutorial.md").read_text()


def test_the_tutorial_runs_and_prints_what_it_says(tmp_path):
    addresses = {usual: f"127.0.0.1:{free_port()}" for usual in ("127.0.0.1:50051", "127.0.0.1:9464")}
    text = TEXT
    for usual, free in addresses.items():
        text = text.replace(usual, free)
    listen, metrics = addresses.values()
    env = {**os.environ, "FBRS_LISTEN": listen, "FBRS_METRICS": metrics}

    notebook = nbformat.v4.new_notebook()
    client = NotebookClient(notebook, timeout=AMPLE, resources={"metadata": {"path": tmp_path}})
    servers = []
    shown = []
    try:
        with client.setup_kernel():
            for language, block in re.findall(r"```(\w+)\n(.*?)```", text, re.DOTALL):
                if language == "python":
                    notebook.cells.append(nbformat.v4.new_code_cell(block))
                    outputs = client.execute_cell(notebook.cells[-1], len(notebook.cells) - 1).outputs
                    assert [output for output in outputs if output.get("name") == "stderr"] == []
                    shown += [
                        kind for output in outputs for kind in output.get("data", ()) if kind != "text/plain"
                    ]
                elif language == "text":
                    printed = "".join(output.get("text", "") for output in outputs)
                    for line in block.splitlines():
                        assert re.search(f"(?m)^{re.escape(line).replace('…', '[0-9]+')}$", printed), printed
                else:
                    *first, last = ([BUILD / "fbrs", *shlex.split(line)[1:]] for line in block.splitlines())
                    for command in first:
                        subprocess.run(command, cwd=tmp_path, check=True)
                    servers.append(subprocess.Popen(last, cwd=tmp_path, env=env))
                    health = [BUILD / "fbrs", "health", "--server", listen]
                    eventually("it serves", lambda health=health: subprocess.call(health) == 0)
    finally:
        for server in servers:
            server.kill()
            server.wait()
    # The controller, and each figure once.
    assert shown == ["text/html", "image/png", "image/png", "image/png"]
