"""Arrows point one way: between crates, and between the files of one crate or package."""

import ast
import collections
import graphlib
import re
import subprocess

import pytest
from conftest import ROOT

MANIFESTS = subprocess.check_output(["git", "ls-files", "*/Cargo.toml"], cwd=ROOT, text=True).split()
CRATES = [name.removesuffix("/Cargo.toml") for name in MANIFESTS]


def leaves(tree):
    """The paths of a use tree: `a::{b, c::d}` gives a::b and a::c::d."""
    group = re.search(r"((?:\w+::)*)\{([^{}]*)\}", tree)
    if not group:
        return [tuple(part.split(" as ")[0].strip().split("::")) for part in tree.split(",") if part.strip()]
    spread = ",".join(group[1] + part.strip() for part in group[2].split(",") if part.strip())
    return leaves(tree[: group.start()] + spread + tree[group.end() :])


class Crate:
    def __init__(self, folder):
        self.code = {}
        for file in folder.rglob("*.rs"):
            module = file.relative_to(folder).with_suffix("").parts
            if module[-1] in ("mod", "lib", "main"):
                module = module[:-1]
            without_tests = re.split(r"#\[cfg\((?:all\()?test", file.read_text())[0]
            self.code[module] = re.sub(r"(?m)^\s*//.*", "", without_tests)

    def uses(self, module):
        trees = re.findall(r"\buse\s+([^;<]+);", self.code[module])
        return [path for tree in trees for path in leaves(tree)]

    def home(self, module, path):
        """The file that defines what `path` names, through any re-exports. None if it is another crate's."""
        if path[0] not in ("crate", "super", "self") and (*module, path[0]) not in self.code:
            return None
        for part in path:
            if part == "crate":
                module = ()
            elif part == "super":
                module = module[:-1]
            elif (*module, part) in self.code:
                module = (*module, part)
            elif part != "self":
                passed_on = [used for used in self.uses(module) if used[-1] == part and used != path]
                return self.home(module, passed_on[0]) if passed_on else module
        return module

    def imports(self, module):
        inline = re.findall(r"\b\w+(?:::\w+)+", re.sub(r"\buse\s+[^;<]+;", "", self.code[module]))
        paths = self.uses(module) + [tuple(path.split("::")) for path in inline]
        return {self.home(module, path) for path in paths} - {None, module}


def circle(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1]
    return None


def rust_circle(folder):
    """A circle among a crate's files, or else among its top modules, each with all that is under it."""
    crate = Crate(folder)
    files = {module: crate.imports(module) for module in crate.code}
    top_modules = collections.defaultdict(set)
    for module, imports in files.items():
        top_modules[module[:1]] |= {other[:1] for other in imports} - {module[:1]}
    return circle(files) or circle(top_modules)


@pytest.mark.parametrize("crate", CRATES)
def test_no_rust_imports_go_in_a_circle(crate):
    assert rust_circle(ROOT / crate / "src") is None


def test_a_circle_is_seen_through_a_re_export(tmp_path):
    (tmp_path / "lib.rs").write_text("mod a; mod b; pub use a::{A, Other}; pub use b::B;")
    (tmp_path / "a.rs").write_text("use crate::{B as Renamed}; pub struct A;")
    (tmp_path / "b.rs").write_text("pub struct B;")
    assert rust_circle(tmp_path) is None
    (tmp_path / "b.rs").write_text("pub struct B(Box<crate::A>);")
    assert set(rust_circle(tmp_path)) == {("a",), ("b",)}


def test_no_python_imports_go_in_a_circle():
    graph = {}
    for file in (ROOT / "client/python/src/fbrs").glob("*.py"):
        nodes = ast.walk(ast.parse(file.read_text()))
        graph[file.stem] = {node.module for node in nodes if isinstance(node, ast.ImportFrom) and node.level}
    assert graph["__init__"] and circle(graph) is None


def test_the_core_has_no_transport():
    packages = [f"--package=fbrs-{folder.name}" for folder in (ROOT / "core").iterdir()]
    command = ["cargo", "tree", "--locked", "--prefix=none", "--edges=normal,build", *packages]
    needed = {
        line.split()[0] for line in subprocess.check_output(command, cwd=ROOT, text=True).splitlines() if line
    }
    assert "nalgebra" in needed and not needed & {"tonic", "tokio", "hyper"}
