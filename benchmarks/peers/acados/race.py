"""Times the candidates against each other."""

import json
import math
import subprocess

import numpy as np
from candidates import Candidate

# After each heat the slower half drops out, so that most runs go to the closest rivals.
RUNS_IN_HEATS = [5, 10, 20]


class Timing:
    """Each step's least time over the runs so far, since other work on the machine only adds to it."""

    def __init__(self, candidate: Candidate) -> None:
        self.candidate = candidate
        self.runs: list[list[float]] = []

    def run(self) -> None:
        replay = subprocess.run(self.candidate.command, check=True, stdout=subprocess.PIPE)
        step_us = json.loads(replay.stdout)["step_us"]
        # The first step is many iterations, so it counts only if there is no other.
        self.runs.append(step_us[1:] or step_us)

    def least_us(self) -> np.ndarray:
        return np.min(self.runs, axis=0)

    def mean_us(self) -> float:
        return float(self.least_us().mean())


def fastest(candidates: list[Candidate]) -> Candidate:
    timings = [Timing(candidate) for candidate in candidates]
    rivals = len(timings)
    for runs in RUNS_IN_HEATS:
        timings[:rivals] = rank(timings[:rivals], runs)
        rivals = math.ceil(rivals / 2)
    print(" mean µs  worst µs  excess cost  setting")
    for timing in timings:
        times = f"{timing.mean_us():8.1f}  {timing.least_us().max():8.1f}"
        print(f"{times}  {timing.candidate.excess_cost:11.1e}  {timing.candidate.setting}")
    return timings[0].candidate


def rank(timings: list[Timing], runs: int) -> list[Timing]:
    # They take turns, so that a slow spell falls on all alike.
    for _ in range(runs):
        for timing in timings:
            timing.run()
    return sorted(timings, key=Timing.mean_us)
