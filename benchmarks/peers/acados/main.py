"""Finds acados' fastest setting for a controller file, and prints the command that replays it."""

import argparse
import hashlib
import json
import os
import shutil
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path
from typing import TextIO

import tomllib
from candidates import Candidate, build_candidates
from equations import Refusal
from loop import LoopFailure
from problem import Problem
from race import fastest


def parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="benchmarks/acados")
    commands = parser.add_subparsers(dest="command", required=True)
    tune = commands.add_parser("tune", help=__doc__, description=__doc__)
    tune.add_argument("--again", action="store_true", help="time the compiled settings and choose again")
    tune.add_argument("file", type=Path, help="a controller file with equations and a scenario")
    return parser.parse_args(words)


def take_stdout() -> TextIO:
    """Keeps stdout for the answer. Whatever else is printed, by make and acados too, goes to stderr."""
    answer = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    return answer


def cache_folder(work: Path, file: Path) -> Path:
    # The programs hold absolute paths, so a moved checkout builds anew.
    digest = hashlib.sha256(os.fsencode(work))
    sources = sorted(path for path in Path(__file__).parent.iterdir() if path.is_file())
    for path in [file, *sources]:
        digest.update(path.read_bytes())
    return work / digest.hexdigest()[:16]


def tune(work: Path, file: Path, again: bool) -> str:
    problem = Problem(file.read_text(encoding="utf-8"))
    folder = cache_folder(work, file)
    built = folder / "candidates.json"
    choice = folder / "choice.json"
    if not built.exists():
        # An interrupted build may have left part of itself.
        shutil.rmtree(folder, ignore_errors=True)
        candidates = build_candidates(problem, folder)
        built.write_text(json.dumps([asdict(candidate) for candidate in candidates]))
    if again or not choice.exists():
        best = fastest([Candidate(**fields) for fields in json.loads(built.read_text())])
        seconds = round(best.compile_seconds, 2)
        answer = {"setting": best.setting, "compile_seconds": seconds, "command": best.command}
        choice.write_text(json.dumps(answer))
    return choice.read_text()


def main() -> None:
    work = Path(sys.argv[1])
    arguments = parse(sys.argv[2:])
    with take_stdout() as answer:
        try:
            print(tune(work, arguments.file, arguments.again), file=answer)
        except (Refusal, LoopFailure, OSError, tomllib.TOMLDecodeError, subprocess.SubprocessError) as error:
            sys.exit(f"{arguments.file}: {error}")


if __name__ == "__main__":
    main()
