"""The Python package installs from a wheel and from a git URL, with nothing but pip."""

import subprocess
import sys

from conftest import ROOT


def test_a_wheel_and_a_git_url_each_give_a_typed_package_that_closes_a_loop(url, tmp_path):
    pip = [sys.executable, "-m", "pip", "--quiet"]
    subprocess.run([*pip, "wheel", "--no-deps", "-w", tmp_path, ROOT / "client/python"], check=True)
    sources = {
        "wheel": next(tmp_path.glob("*.whl")),
        "git": f"git+{ROOT.as_uri()}#subdirectory=client/python",
    }
    script = f"import fbrs; print(fbrs.__file__, fbrs.Loop('f16', '{url}', budget=20).step([0] * 5).source)"
    for name, source in sources.items():
        subprocess.run([*pip, "install", "--no-deps", "--target", tmp_path / name, source], check=True)
        printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path / name, text=True)
        assert printed == f"{tmp_path / name}/fbrs/__init__.py optimum\n"
        assert (tmp_path / name / "fbrs/py.typed").exists()
