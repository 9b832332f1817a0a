"""A closed loop with no server."""

import warnings
from typing import Any

from . import _native
from ._arrays import flag, optional_flag, positive, whole
from ._bench import is_fmu, set_plant, starting_input, test_of, with_key
from ._controller import Controller, Method
from ._description import Description, description_from, names_of
from ._errors import DivergenceWarning, InvalidError, RefusalWarning
from ._link import FilePath
from ._progress import Progress
from ._request import in_the_users_terms, overrides, request
from ._run import Run, run_from
from ._signals import Course, Sampling, Values, deviations, length, periods_until, values

_MOST_STEPS = 10**9
# Seconds between looks at Ctrl-C.
_SLICE = 0.05


def simulate(
    controller: FilePath | Controller,
    plant: Any = None,
    *,
    steps: int | None = None,
    duration: float | None = None,
    initial_state: Values | None = None,
    initial_input: Values | None = None,
    reference: Course | None = None,
    disturbance: Course | None = None,
    input_disturbance: Course | None = None,
    output_disturbance: Course | None = None,
    measurement_noise_std: Values | None = None,
    process_noise_std: Values | None = None,
    seed: int | None = None,
    preview: bool | None = None,
    insight: bool = False,
    progress: bool | None = None,
    method: Method | None = None,
    warm_start: bool | None = None,
) -> Run:
    """Closes the loop with the server's own code, and returns every step.

    `controller` is a `Controller`, its file, or a built-in one's name. The `plant` is its model by default.
    It may be a `Plant` that differs from the model, another controller or linear system, a function `f(x, u)`
    that gives the next state, a `FunctionPlant`, or an FMU's file.

    The other arguments mean what the keys of `[scenario]` mean, and what is left out stays as the
    controller's scenario has it. A reference or disturbance is constant, or has a row for each step, or
    values from times on as in `{0: 1, 5: 2}`, or is a function of the time. Any values can go by name, as in
    `{"level": {0: 1, 5: 2}}`.

    `preview` shows the controller what is coming. `insight` keeps each step's, for `run.insight(step)`. A run
    of over a second shows a progress bar in a terminal or a notebook. Ctrl-C stops it.
    """
    requested = request(controller)
    with in_the_users_terms(controller):
        bench = _native.Bench(requested, overrides(method, warm_start))
    described = description_from(bench.description())

    test = test_of(controller, requested)
    first_input = values("initial_input", initial_input, names_of(described.inputs))
    if first_input is not None and not isinstance(test, str):
        test["scenario.initial_input"] = starting_input(test, first_input, len(first_input))
    if preview is not None:
        test = with_key(test, "preview", "mpc.preview", flag("preview", preview))
    if is_fmu(plant) and (initial_state is not None or process_noise_std is not None):
        raise InvalidError("plant: an FMU takes no process noise, and its start only from the scenario")
    set_plant(bench, test, plant, described)

    courses = {
        "reference": (reference, names_of(described.references)),
        "disturbance": (disturbance, names_of(described.disturbances)),
        "input_disturbance": (input_disturbance, names_of(described.inputs)),
        "output_disturbance": (output_disturbance, names_of(described.outputs)),
    }
    lengths = [length(argument, given, names) for argument, (given, names) in courses.items() if names]
    # So few numbers are a value for the wrong signals, such as a whole state for one output, and not a run.
    widest = max(len(bench.states), len(described.outputs), len(described.inputs))
    long_enough = [rows for rows in lengths if rows is not None and rows > widest]
    count = _count_steps(steps, duration, described) or min(long_enough, default=bench.steps)
    bench.check_room(count)
    has_preview = not isinstance(test, str) and test.get("mpc.preview")
    sampling = Sampling(described.period, count, bench.preview_periods if has_preview else 0)

    states = [name for name, _unit in bench.states]
    measurements = names_of(described.measurements)
    settings = {
        argument: sampling.rows(argument, given, names) for argument, (given, names) in courses.items()
    }
    simulation = bench.start(
        {
            **settings,
            "initial_state": values("initial_state", initial_state, states),
            "initial_input": first_input,
            "measurement_noise_std": deviations("measurement_noise_std", measurement_noise_std, measurements),
            "process_noise_std": deviations("process_noise_std", process_noise_std, states),
            "seed": None if seed is None else whole("seed", seed, 0, 2**63),
        },
        count,
        sampling.ahead,
        flag("insight", insight),
    )
    _drive(simulation, count, optional_flag("progress", progress))
    run = run_from(simulation.finish(), bench.states)
    _warn_of(run)
    return run


def _count_steps(steps: int | None, duration: float | None, described: Description) -> int | None:
    if duration is None:
        return None if steps is None else whole("steps", steps, 1, _MOST_STEPS)
    if steps is not None:
        raise InvalidError("give either steps or duration")
    periods = float(periods_until(positive("duration", duration), described.period))
    if periods > _MOST_STEPS:
        raise InvalidError(f"duration is {duration}, which is more than {_MOST_STEPS} periods")
    return max(1, int(periods))


def _drive(simulation: _native.Simulation, steps: int, progress: bool | None) -> None:
    with Progress("step", progress) as bar:
        done: int | None = 0
        while done is not None:
            bar.show(done, steps)
            done = simulation.advance(_SLICE)


def _warn_of(run: Run) -> None:
    if run.diverged:
        warnings.warn(
            f"the plant diverged, so the run ends after {len(run)} steps", DivergenceWarning, stacklevel=3
        )
    elif run.refusals:
        step, field, cause = run.refusals[0]
        message = f"step {step}: {field}: {cause} ({len(run.refusals)} in run.refusals)"
        warnings.warn(message, RefusalWarning, stacklevel=3)
