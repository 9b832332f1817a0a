"""Controllers defined in Python. Each becomes the keys of a controller file, and is read like one."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, fields
from typing import Any, Literal

from numpy.typing import ArrayLike

from ._arrays import Names, items
from ._changes import Model as Model  # Pickles from release 0.1 look for it here.
from ._changes import Tuning
from ._display import controller_html
from ._errors import InvalidError
from ._file import DEFAULT_NAME, Source, read, tidy, write
from ._keys import Changes, Keys
from ._link import FilePath
from ._loading import fields_from
from ._parts import Estimator, Row, Safety, Slack, Table
from ._systems import fields_of
from ._transfer import Transfer
from ._translating import keys_from

Method = Literal["auto", "smoothed", "plain", "semismooth"]


@dataclass(frozen=True, eq=False, repr=False)
class Controller(Tuning):
    """MPC of x⁺ = Ax + Bu + Ed and y = Cx + Du + Fd, or of dx/dt = Ax + Bu + Ed if `continuous`.

    Or else of a `transfer` matrix, or nonlinear MPC of `equations`, which need the names of the `inputs`.

    `stages` has a row for each stage, as in `{"output_weight": [[1], [1], [10]]}`. `schedule` has values from
    times on, as in `{"repeat": 86400, "input_cost": [(0, 0.1), (25200, 0.3)]}`. `scenario` is the test that
    `fbrs.simulate` and `fbrs demo` run by default, as in `{"steps": 200, "reference": {0: [1], 5: [2]}}`.
    `fbrs.campaign` draws from its `"vary"`, and checks the `requirements`, as in `{"rms_error_max": [0.1]}`.

    A field means what the key of a controller file means. `other_keys` sets any key by its path, in
    place of its field: `other_keys={"mpc.horizon": 20}`.
    """

    A: ArrayLike | None = None
    B: ArrayLike | None = None
    C: ArrayLike | None = None
    _: KW_ONLY
    period: float
    horizon: int
    continuous: bool | None = None
    name: str = DEFAULT_NAME
    E: ArrayLike | None = None
    F: ArrayLike | None = None
    delay: int = 0
    blocks: Sequence[int] = ()
    soft: bool | Sequence[bool] = True
    priority: int | Sequence[int] = 0
    rows: Sequence[Row] = ()
    terminal_weight: Literal["none", "riccati"] | ArrayLike = "none"
    targets: bool | None = None
    formulation: Literal["auto", "condensed", "riccati"] = "auto"
    estimator: Estimator | None = None
    operating_state: ArrayLike | None = None
    operating_input: ArrayLike | None = None
    operating_output: ArrayLike | None = None
    operating_disturbance: ArrayLike | None = None
    states: Names = ()
    inputs: Names = ()
    outputs: Names = ()
    disturbances: Names = ()
    stage_lengths: Sequence[int] = ()
    slacks: Sequence[Slack] = ()
    slack: Sequence[str | None] = ()
    slack_scale: ArrayLike | None = None
    method: Method | None = None
    tolerance: float | None = None
    max_iterations: int | None = None
    warm_start: bool | None = None
    safety: Safety | None = None
    other_keys: Mapping[str, Any] | None = None
    equations: str | None = None
    tables: Mapping[str, Table] | None = None
    integrator: Literal["auto", "rk4", "implicit"] | None = None
    substeps: int | None = None
    steps_per_stage: int | None = None
    stage_cost: str | None = None
    sqp_iterations: int | None = None
    D: ArrayLike | None = None
    transfer: Sequence[Transfer] = ()
    stages: Mapping[str, ArrayLike] | None = None
    schedule: Mapping[str, Changes | float] | None = None
    preview: bool = False
    scenario: Mapping[str, Any] | None = None
    requirements: Mapping[str, Any] | None = None

    def __post_init__(self) -> None:
        lacking = [name for name in ("A", "B", "continuous") if getattr(self, name) is None]
        has_transfer = bool(items("transfer", self.transfer, Transfer))
        if self.equations is None and not has_transfer and lacking:
            raise TypeError(f"a Controller needs equations, a transfer matrix, or else {', '.join(lacking)}")

    @classmethod
    def from_system(
        cls,
        system: Any,
        *,
        horizon: int,
        period: float | None = None,
        dead_time: ArrayLike | None = None,
        **options: Any,
    ) -> "Controller":
        """From a python-control or SciPy system. A discrete one brings its own period.

        A transfer function has no state that a rig could measure, so it gets an estimator by default. It
        may have a `dead_time` in seconds: one for all entries, or a matrix with a row for each output.
        """
        if not hasattr(system, "A"):
            options.setdefault("estimator", Estimator())
        return cls(horizon=horizon, **fields_of(system, period, dead_time, options))

    @classmethod
    def from_sympy(
        cls,
        dynamics: Any,
        *,
        inputs: Any,
        period: float,
        horizon: int,
        states: Any = None,
        outputs: Any = None,
        disturbances: Any = (),
        parameters: Mapping[Any, Any] | None = None,
        stage_cost: Any = None,
        continuous: bool = True,
        **options: Any,
    ) -> "Controller":
        """From SymPy expressions for each state's rate, or for its next value if not `continuous`.

        `dynamics` maps each state to its expression, or lists them in the order of `states`. A signal is a
        symbol or a name, alone or in a pair with its unit. `outputs` lists signals, or maps names to
        expressions. A symbol `t` or `time` that is no signal or parameter is the time.
        """
        from ._sympy import translate

        model = translate(
            dynamics,
            states=states,
            inputs=inputs,
            outputs=outputs,
            disturbances=disturbances,
            parameters=parameters,
            stage_cost=stage_cost,
            tables=options.get("tables") or (),
        )
        return cls(period=period, horizon=horizon, **model.fields(continuous), **options)

    @classmethod
    def from_casadi(
        cls,
        function: Any,
        *,
        period: float,
        horizon: int,
        states: Names = (),
        inputs: Names = (),
        outputs: Any = None,
        disturbances: Names = (),
        parameters: Mapping[str, float] | ArrayLike | None = None,
        stage_cost: Any = None,
        continuous: bool = True,
        **options: Any,
    ) -> "Controller":
        """From a CasADi function of (x, u[, d][, p]) for the rates, or the next state if not `continuous`.

        Of three arguments, the last is d if `disturbances` is given and p if `parameters` is. Names go in
        order, and default to the symbols' own. Parameters with just those names may be in any order.

        A second result is the outputs, which `outputs` may name. Otherwise `outputs` lists signals, or is a
        function of the same arguments, as `stage_cost` is.
        """
        from ._casadi import translate

        model = translate(
            function,
            states=states,
            inputs=inputs,
            outputs=outputs,
            disturbances=disturbances,
            parameters=parameters,
            stage_cost=stage_cost,
        )
        return cls(period=period, horizon=horizon, **model.fields(continuous), **options)

    @classmethod
    def load(cls, path: FilePath) -> "Controller":
        """From a controller file, with the numbers of any matrix files that it refers to."""
        parsed = read(path)
        controller = cls(**fields_from(parsed["tables"], parsed["outputs"]))
        # No field, so that a changed copy does without it.
        object.__setattr__(controller, "_source", Source(parsed["text"], controller._file_keys()))
        return controller

    def save(self, path: FilePath) -> None:
        """Writes the controller file, once it is known to open. One that was loaded keeps its comments.

        With no `name` of its own, it is served under that of the file.
        """
        write(path, self._file_keys(), vars(self).get("_source"))

    def __eq__(self, other: object) -> bool:
        """Whether the two have the same file."""
        if not isinstance(other, Controller):
            return NotImplemented
        try:
            return self._file_keys() == other._file_keys()
        except InvalidError:
            return self is other

    def __hash__(self) -> int:
        return hash((self.other_keys or {}).get("period", self.period))

    def __repr__(self) -> str:
        given = []
        for field in fields(self):
            value = getattr(self, field.name)
            if type(value) is not type(field.default) or value != field.default:
                given.append(f"{field.name}={value!r}")
        return f"Controller({', '.join(given)})"

    def _repr_html_(self) -> str:
        return controller_html(self._file_keys)

    def _checked_keys(self) -> Keys:
        try:
            return self._keys()
        except (AttributeError, TypeError, ValueError) as error:
            raise InvalidError(f"controller: {error}") from error

    def _file_keys(self) -> Keys:
        return tidy(self._checked_keys())

    def _keys(self) -> Keys:
        return keys_from(self)
