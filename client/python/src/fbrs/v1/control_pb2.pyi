from fbrs.v1 import definition_pb2 as _definition_pb2
from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Source(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    SOURCE_UNSPECIFIED: _ClassVar[Source]
    SOURCE_OPTIMUM: _ClassVar[Source]
    SOURCE_ITERATE: _ClassVar[Source]
    SOURCE_PLAN: _ClassVar[Source]
    SOURCE_HOLD: _ClassVar[Source]

class SolverStatus(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    SOLVER_STATUS_UNSPECIFIED: _ClassVar[SolverStatus]
    SOLVER_STATUS_SOLVED: _ClassVar[SolverStatus]
    SOLVER_STATUS_INFEASIBLE: _ClassVar[SolverStatus]
    SOLVER_STATUS_UNBOUNDED: _ClassVar[SolverStatus]
    SOLVER_STATUS_ITERATION_LIMIT: _ClassVar[SolverStatus]
    SOLVER_STATUS_TIME_LIMIT: _ClassVar[SolverStatus]
    SOLVER_STATUS_STALLED: _ClassVar[SolverStatus]
SOURCE_UNSPECIFIED: Source
SOURCE_OPTIMUM: Source
SOURCE_ITERATE: Source
SOURCE_PLAN: Source
SOURCE_HOLD: Source
SOLVER_STATUS_UNSPECIFIED: SolverStatus
SOLVER_STATUS_SOLVED: SolverStatus
SOLVER_STATUS_INFEASIBLE: SolverStatus
SOLVER_STATUS_UNBOUNDED: SolverStatus
SOLVER_STATUS_ITERATION_LIMIT: SolverStatus
SOLVER_STATUS_TIME_LIMIT: SolverStatus
SOLVER_STATUS_STALLED: SolverStatus

class RunRequest(_message.Message):
    __slots__ = ("open", "sample", "feedback")
    OPEN_FIELD_NUMBER: _ClassVar[int]
    SAMPLE_FIELD_NUMBER: _ClassVar[int]
    FEEDBACK_FIELD_NUMBER: _ClassVar[int]
    open: Open
    sample: Sample
    feedback: Feedback
    def __init__(self, open: _Optional[_Union[Open, _Mapping]] = ..., sample: _Optional[_Union[Sample, _Mapping]] = ..., feedback: _Optional[_Union[Feedback, _Mapping]] = ...) -> None: ...

class RunResponse(_message.Message):
    __slots__ = ("opened", "reply")
    OPENED_FIELD_NUMBER: _ClassVar[int]
    REPLY_FIELD_NUMBER: _ClassVar[int]
    opened: Opened
    reply: Reply
    def __init__(self, opened: _Optional[_Union[Opened, _Mapping]] = ..., reply: _Optional[_Union[Reply, _Mapping]] = ...) -> None: ...

class Open(_message.Message):
    __slots__ = ("name", "definition", "file", "interval_seconds", "plan_length", "resume", "solver")
    NAME_FIELD_NUMBER: _ClassVar[int]
    DEFINITION_FIELD_NUMBER: _ClassVar[int]
    FILE_FIELD_NUMBER: _ClassVar[int]
    INTERVAL_SECONDS_FIELD_NUMBER: _ClassVar[int]
    PLAN_LENGTH_FIELD_NUMBER: _ClassVar[int]
    RESUME_FIELD_NUMBER: _ClassVar[int]
    SOLVER_FIELD_NUMBER: _ClassVar[int]
    name: str
    definition: _definition_pb2.Definition
    file: bytes
    interval_seconds: float
    plan_length: int
    resume: Resume
    solver: SolverOptions
    def __init__(self, name: _Optional[str] = ..., definition: _Optional[_Union[_definition_pb2.Definition, _Mapping]] = ..., file: _Optional[bytes] = ..., interval_seconds: _Optional[float] = ..., plan_length: _Optional[int] = ..., resume: _Optional[_Union[Resume, _Mapping]] = ..., solver: _Optional[_Union[SolverOptions, _Mapping]] = ...) -> None: ...

class SolverOptions(_message.Message):
    __slots__ = ("method", "tolerance", "max_iterations", "warm_start")
    class Method(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        METHOD_UNSPECIFIED: _ClassVar[SolverOptions.Method]
        METHOD_AUTO: _ClassVar[SolverOptions.Method]
        METHOD_SMOOTHED: _ClassVar[SolverOptions.Method]
        METHOD_PLAIN: _ClassVar[SolverOptions.Method]
        METHOD_SEMISMOOTH: _ClassVar[SolverOptions.Method]
    METHOD_UNSPECIFIED: SolverOptions.Method
    METHOD_AUTO: SolverOptions.Method
    METHOD_SMOOTHED: SolverOptions.Method
    METHOD_PLAIN: SolverOptions.Method
    METHOD_SEMISMOOTH: SolverOptions.Method
    METHOD_FIELD_NUMBER: _ClassVar[int]
    TOLERANCE_FIELD_NUMBER: _ClassVar[int]
    MAX_ITERATIONS_FIELD_NUMBER: _ClassVar[int]
    WARM_START_FIELD_NUMBER: _ClassVar[int]
    method: SolverOptions.Method
    tolerance: float
    max_iterations: int
    warm_start: bool
    def __init__(self, method: _Optional[_Union[SolverOptions.Method, str]] = ..., tolerance: _Optional[float] = ..., max_iterations: _Optional[int] = ..., warm_start: bool = ...) -> None: ...

class Resume(_message.Message):
    __slots__ = ("memory", "tuning", "model", "unanswered", "safety")
    MEMORY_FIELD_NUMBER: _ClassVar[int]
    TUNING_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    UNANSWERED_FIELD_NUMBER: _ClassVar[int]
    SAFETY_FIELD_NUMBER: _ClassVar[int]
    memory: Memory
    tuning: _definition_pb2.Tuning
    model: ModelUpdate
    unanswered: _containers.RepeatedCompositeFieldContainer[Sample]
    safety: Safety
    def __init__(self, memory: _Optional[_Union[Memory, _Mapping]] = ..., tuning: _Optional[_Union[_definition_pb2.Tuning, _Mapping]] = ..., model: _Optional[_Union[ModelUpdate, _Mapping]] = ..., unanswered: _Optional[_Iterable[_Union[Sample, _Mapping]]] = ..., safety: _Optional[_Union[Safety, _Mapping]] = ...) -> None: ...

class Memory(_message.Message):
    __slots__ = ("step", "values", "details")
    STEP_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    DETAILS_FIELD_NUMBER: _ClassVar[int]
    step: int
    values: _containers.RepeatedScalarFieldContainer[float]
    details: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, step: _Optional[int] = ..., values: _Optional[_Iterable[float]] = ..., details: _Optional[_Iterable[float]] = ...) -> None: ...

class Opened(_message.Message):
    __slots__ = ("controller", "initial_input", "refusals")
    CONTROLLER_FIELD_NUMBER: _ClassVar[int]
    INITIAL_INPUT_FIELD_NUMBER: _ClassVar[int]
    REFUSALS_FIELD_NUMBER: _ClassVar[int]
    controller: Description
    initial_input: _containers.RepeatedScalarFieldContainer[float]
    refusals: _containers.RepeatedCompositeFieldContainer[Refusal]
    def __init__(self, controller: _Optional[_Union[Description, _Mapping]] = ..., initial_input: _Optional[_Iterable[float]] = ..., refusals: _Optional[_Iterable[_Union[Refusal, _Mapping]]] = ...) -> None: ...

class Description(_message.Message):
    __slots__ = ("name", "period_seconds", "measurements", "inputs", "references", "disturbances", "outputs", "tuning", "nominal_reference", "nominal_disturbance", "horizon", "preview_periods", "states", "solver", "safety", "fixed_keys", "unsure_keys", "preview_keys", "weighted", "state_signals")
    NAME_FIELD_NUMBER: _ClassVar[int]
    PERIOD_SECONDS_FIELD_NUMBER: _ClassVar[int]
    MEASUREMENTS_FIELD_NUMBER: _ClassVar[int]
    INPUTS_FIELD_NUMBER: _ClassVar[int]
    REFERENCES_FIELD_NUMBER: _ClassVar[int]
    DISTURBANCES_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    TUNING_FIELD_NUMBER: _ClassVar[int]
    NOMINAL_REFERENCE_FIELD_NUMBER: _ClassVar[int]
    NOMINAL_DISTURBANCE_FIELD_NUMBER: _ClassVar[int]
    HORIZON_FIELD_NUMBER: _ClassVar[int]
    PREVIEW_PERIODS_FIELD_NUMBER: _ClassVar[int]
    STATES_FIELD_NUMBER: _ClassVar[int]
    SOLVER_FIELD_NUMBER: _ClassVar[int]
    SAFETY_FIELD_NUMBER: _ClassVar[int]
    FIXED_KEYS_FIELD_NUMBER: _ClassVar[int]
    UNSURE_KEYS_FIELD_NUMBER: _ClassVar[int]
    PREVIEW_KEYS_FIELD_NUMBER: _ClassVar[int]
    WEIGHTED_FIELD_NUMBER: _ClassVar[int]
    STATE_SIGNALS_FIELD_NUMBER: _ClassVar[int]
    name: str
    period_seconds: float
    measurements: _containers.RepeatedCompositeFieldContainer[_definition_pb2.Signal]
    inputs: _containers.RepeatedCompositeFieldContainer[_definition_pb2.Signal]
    references: _containers.RepeatedCompositeFieldContainer[_definition_pb2.Signal]
    disturbances: _containers.RepeatedCompositeFieldContainer[_definition_pb2.Signal]
    outputs: _containers.RepeatedCompositeFieldContainer[_definition_pb2.Signal]
    tuning: _definition_pb2.Tuning
    nominal_reference: _containers.RepeatedScalarFieldContainer[float]
    nominal_disturbance: _containers.RepeatedScalarFieldContainer[float]
    horizon: int
    preview_periods: int
    states: int
    solver: SolverOptions
    safety: Safety
    fixed_keys: _containers.RepeatedScalarFieldContainer[str]
    unsure_keys: _containers.RepeatedScalarFieldContainer[str]
    preview_keys: _containers.RepeatedScalarFieldContainer[str]
    weighted: _containers.RepeatedScalarFieldContainer[bool]
    state_signals: _containers.RepeatedCompositeFieldContainer[_definition_pb2.Signal]
    def __init__(self, name: _Optional[str] = ..., period_seconds: _Optional[float] = ..., measurements: _Optional[_Iterable[_Union[_definition_pb2.Signal, _Mapping]]] = ..., inputs: _Optional[_Iterable[_Union[_definition_pb2.Signal, _Mapping]]] = ..., references: _Optional[_Iterable[_Union[_definition_pb2.Signal, _Mapping]]] = ..., disturbances: _Optional[_Iterable[_Union[_definition_pb2.Signal, _Mapping]]] = ..., outputs: _Optional[_Iterable[_Union[_definition_pb2.Signal, _Mapping]]] = ..., tuning: _Optional[_Union[_definition_pb2.Tuning, _Mapping]] = ..., nominal_reference: _Optional[_Iterable[float]] = ..., nominal_disturbance: _Optional[_Iterable[float]] = ..., horizon: _Optional[int] = ..., preview_periods: _Optional[int] = ..., states: _Optional[int] = ..., solver: _Optional[_Union[SolverOptions, _Mapping]] = ..., safety: _Optional[_Union[Safety, _Mapping]] = ..., fixed_keys: _Optional[_Iterable[str]] = ..., unsure_keys: _Optional[_Iterable[str]] = ..., preview_keys: _Optional[_Iterable[str]] = ..., weighted: _Optional[_Iterable[bool]] = ..., state_signals: _Optional[_Iterable[_Union[_definition_pb2.Signal, _Mapping]]] = ...) -> None: ...

class Safety(_message.Message):
    __slots__ = ("input", "after", "latch", "measurement_min", "measurement_max", "largest_jump", "longest_freeze", "longest_missing")
    INPUT_FIELD_NUMBER: _ClassVar[int]
    AFTER_FIELD_NUMBER: _ClassVar[int]
    LATCH_FIELD_NUMBER: _ClassVar[int]
    MEASUREMENT_MIN_FIELD_NUMBER: _ClassVar[int]
    MEASUREMENT_MAX_FIELD_NUMBER: _ClassVar[int]
    LARGEST_JUMP_FIELD_NUMBER: _ClassVar[int]
    LONGEST_FREEZE_FIELD_NUMBER: _ClassVar[int]
    LONGEST_MISSING_FIELD_NUMBER: _ClassVar[int]
    input: _containers.RepeatedScalarFieldContainer[float]
    after: int
    latch: bool
    measurement_min: _containers.RepeatedScalarFieldContainer[float]
    measurement_max: _containers.RepeatedScalarFieldContainer[float]
    largest_jump: _containers.RepeatedScalarFieldContainer[float]
    longest_freeze: _containers.RepeatedScalarFieldContainer[float]
    longest_missing: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, input: _Optional[_Iterable[float]] = ..., after: _Optional[int] = ..., latch: bool = ..., measurement_min: _Optional[_Iterable[float]] = ..., measurement_max: _Optional[_Iterable[float]] = ..., largest_jump: _Optional[_Iterable[float]] = ..., longest_freeze: _Optional[_Iterable[float]] = ..., longest_missing: _Optional[_Iterable[float]] = ...) -> None: ...

class Sample(_message.Message):
    __slots__ = ("step", "measurement", "missing", "reference", "disturbance", "input_reference", "applied", "budget_seconds", "sent_seconds", "feedback", "change", "model", "tripped", "reset", "previews", "insight", "holds")
    class PreviewsEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Preview
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Preview, _Mapping]] = ...) -> None: ...
    STEP_FIELD_NUMBER: _ClassVar[int]
    MEASUREMENT_FIELD_NUMBER: _ClassVar[int]
    MISSING_FIELD_NUMBER: _ClassVar[int]
    REFERENCE_FIELD_NUMBER: _ClassVar[int]
    DISTURBANCE_FIELD_NUMBER: _ClassVar[int]
    INPUT_REFERENCE_FIELD_NUMBER: _ClassVar[int]
    APPLIED_FIELD_NUMBER: _ClassVar[int]
    BUDGET_SECONDS_FIELD_NUMBER: _ClassVar[int]
    SENT_SECONDS_FIELD_NUMBER: _ClassVar[int]
    FEEDBACK_FIELD_NUMBER: _ClassVar[int]
    CHANGE_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    TRIPPED_FIELD_NUMBER: _ClassVar[int]
    RESET_FIELD_NUMBER: _ClassVar[int]
    PREVIEWS_FIELD_NUMBER: _ClassVar[int]
    INSIGHT_FIELD_NUMBER: _ClassVar[int]
    HOLDS_FIELD_NUMBER: _ClassVar[int]
    step: int
    measurement: _containers.RepeatedScalarFieldContainer[float]
    missing: _containers.RepeatedScalarFieldContainer[int]
    reference: _containers.RepeatedScalarFieldContainer[float]
    disturbance: _containers.RepeatedScalarFieldContainer[float]
    input_reference: _containers.RepeatedScalarFieldContainer[float]
    applied: _containers.RepeatedScalarFieldContainer[float]
    budget_seconds: float
    sent_seconds: float
    feedback: Feedback
    change: _definition_pb2.Tuning
    model: ModelUpdate
    tripped: bool
    reset: bool
    previews: _containers.MessageMap[str, Preview]
    insight: bool
    holds: bool
    def __init__(self, step: _Optional[int] = ..., measurement: _Optional[_Iterable[float]] = ..., missing: _Optional[_Iterable[int]] = ..., reference: _Optional[_Iterable[float]] = ..., disturbance: _Optional[_Iterable[float]] = ..., input_reference: _Optional[_Iterable[float]] = ..., applied: _Optional[_Iterable[float]] = ..., budget_seconds: _Optional[float] = ..., sent_seconds: _Optional[float] = ..., feedback: _Optional[_Union[Feedback, _Mapping]] = ..., change: _Optional[_Union[_definition_pb2.Tuning, _Mapping]] = ..., model: _Optional[_Union[ModelUpdate, _Mapping]] = ..., tripped: bool = ..., reset: bool = ..., previews: _Optional[_Mapping[str, Preview]] = ..., insight: bool = ..., holds: bool = ...) -> None: ...

class Preview(_message.Message):
    __slots__ = ("values",)
    VALUES_FIELD_NUMBER: _ClassVar[int]
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, values: _Optional[_Iterable[float]] = ...) -> None: ...

class Feedback(_message.Message):
    __slots__ = ("round_trip_seconds", "missed")
    ROUND_TRIP_SECONDS_FIELD_NUMBER: _ClassVar[int]
    MISSED_FIELD_NUMBER: _ClassVar[int]
    round_trip_seconds: _containers.RepeatedScalarFieldContainer[float]
    missed: int
    def __init__(self, round_trip_seconds: _Optional[_Iterable[float]] = ..., missed: _Optional[int] = ...) -> None: ...

class ModelUpdate(_message.Message):
    __slots__ = ("a", "b", "offset", "continuous")
    A_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    OFFSET_FIELD_NUMBER: _ClassVar[int]
    CONTINUOUS_FIELD_NUMBER: _ClassVar[int]
    a: _containers.RepeatedScalarFieldContainer[float]
    b: _containers.RepeatedScalarFieldContainer[float]
    offset: _containers.RepeatedScalarFieldContainer[float]
    continuous: bool
    def __init__(self, a: _Optional[_Iterable[float]] = ..., b: _Optional[_Iterable[float]] = ..., offset: _Optional[_Iterable[float]] = ..., continuous: bool = ...) -> None: ...

class Reply(_message.Message):
    __slots__ = ("step", "input", "source", "plan", "status", "iterations", "residual", "slack", "solve_seconds", "turnaround_seconds", "skipped", "refusals", "tuning", "memory", "prepare_seconds", "planned", "tripped", "faulty", "output_min", "output_max", "input_min", "input_max", "insight")
    STEP_FIELD_NUMBER: _ClassVar[int]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    SOURCE_FIELD_NUMBER: _ClassVar[int]
    PLAN_FIELD_NUMBER: _ClassVar[int]
    STATUS_FIELD_NUMBER: _ClassVar[int]
    ITERATIONS_FIELD_NUMBER: _ClassVar[int]
    RESIDUAL_FIELD_NUMBER: _ClassVar[int]
    SLACK_FIELD_NUMBER: _ClassVar[int]
    SOLVE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    TURNAROUND_SECONDS_FIELD_NUMBER: _ClassVar[int]
    SKIPPED_FIELD_NUMBER: _ClassVar[int]
    REFUSALS_FIELD_NUMBER: _ClassVar[int]
    TUNING_FIELD_NUMBER: _ClassVar[int]
    MEMORY_FIELD_NUMBER: _ClassVar[int]
    PREPARE_SECONDS_FIELD_NUMBER: _ClassVar[int]
    PLANNED_FIELD_NUMBER: _ClassVar[int]
    TRIPPED_FIELD_NUMBER: _ClassVar[int]
    FAULTY_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_MIN_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_MAX_FIELD_NUMBER: _ClassVar[int]
    INPUT_MIN_FIELD_NUMBER: _ClassVar[int]
    INPUT_MAX_FIELD_NUMBER: _ClassVar[int]
    INSIGHT_FIELD_NUMBER: _ClassVar[int]
    step: int
    input: _containers.RepeatedScalarFieldContainer[float]
    source: Source
    plan: _containers.RepeatedScalarFieldContainer[float]
    status: SolverStatus
    iterations: int
    residual: float
    slack: float
    solve_seconds: float
    turnaround_seconds: float
    skipped: int
    refusals: _containers.RepeatedCompositeFieldContainer[Refusal]
    tuning: _definition_pb2.Tuning
    memory: Memory
    prepare_seconds: float
    planned: int
    tripped: bool
    faulty: _containers.RepeatedScalarFieldContainer[int]
    output_min: _containers.RepeatedScalarFieldContainer[float]
    output_max: _containers.RepeatedScalarFieldContainer[float]
    input_min: _containers.RepeatedScalarFieldContainer[float]
    input_max: _containers.RepeatedScalarFieldContainer[float]
    insight: Insight
    def __init__(self, step: _Optional[int] = ..., input: _Optional[_Iterable[float]] = ..., source: _Optional[_Union[Source, str]] = ..., plan: _Optional[_Iterable[float]] = ..., status: _Optional[_Union[SolverStatus, str]] = ..., iterations: _Optional[int] = ..., residual: _Optional[float] = ..., slack: _Optional[float] = ..., solve_seconds: _Optional[float] = ..., turnaround_seconds: _Optional[float] = ..., skipped: _Optional[int] = ..., refusals: _Optional[_Iterable[_Union[Refusal, _Mapping]]] = ..., tuning: _Optional[_Union[_definition_pb2.Tuning, _Mapping]] = ..., memory: _Optional[_Union[Memory, _Mapping]] = ..., prepare_seconds: _Optional[float] = ..., planned: _Optional[int] = ..., tripped: bool = ..., faulty: _Optional[_Iterable[int]] = ..., output_min: _Optional[_Iterable[float]] = ..., output_max: _Optional[_Iterable[float]] = ..., input_min: _Optional[_Iterable[float]] = ..., input_max: _Optional[_Iterable[float]] = ..., insight: _Optional[_Union[Insight, _Mapping]] = ...) -> None: ...

class Insight(_message.Message):
    __slots__ = ("estimated_state", "estimated_outputs", "input_disturbance", "output_disturbance", "state_disturbance", "seconds", "states", "outputs", "inputs", "active")
    ESTIMATED_STATE_FIELD_NUMBER: _ClassVar[int]
    ESTIMATED_OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    INPUT_DISTURBANCE_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_DISTURBANCE_FIELD_NUMBER: _ClassVar[int]
    STATE_DISTURBANCE_FIELD_NUMBER: _ClassVar[int]
    SECONDS_FIELD_NUMBER: _ClassVar[int]
    STATES_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    INPUTS_FIELD_NUMBER: _ClassVar[int]
    ACTIVE_FIELD_NUMBER: _ClassVar[int]
    estimated_state: _containers.RepeatedScalarFieldContainer[float]
    estimated_outputs: _containers.RepeatedScalarFieldContainer[float]
    input_disturbance: _containers.RepeatedScalarFieldContainer[float]
    output_disturbance: _containers.RepeatedScalarFieldContainer[float]
    state_disturbance: _containers.RepeatedScalarFieldContainer[float]
    seconds: _containers.RepeatedScalarFieldContainer[float]
    states: _containers.RepeatedScalarFieldContainer[float]
    outputs: _containers.RepeatedScalarFieldContainer[float]
    inputs: _containers.RepeatedScalarFieldContainer[float]
    active: _containers.RepeatedCompositeFieldContainer[ActiveLimit]
    def __init__(self, estimated_state: _Optional[_Iterable[float]] = ..., estimated_outputs: _Optional[_Iterable[float]] = ..., input_disturbance: _Optional[_Iterable[float]] = ..., output_disturbance: _Optional[_Iterable[float]] = ..., state_disturbance: _Optional[_Iterable[float]] = ..., seconds: _Optional[_Iterable[float]] = ..., states: _Optional[_Iterable[float]] = ..., outputs: _Optional[_Iterable[float]] = ..., inputs: _Optional[_Iterable[float]] = ..., active: _Optional[_Iterable[_Union[ActiveLimit, _Mapping]]] = ...) -> None: ...

class ActiveLimit(_message.Message):
    __slots__ = ("kind", "index", "upper", "stages", "crossing")
    class Kind(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        KIND_UNSPECIFIED: _ClassVar[ActiveLimit.Kind]
        KIND_INPUT: _ClassVar[ActiveLimit.Kind]
        KIND_MOVE: _ClassVar[ActiveLimit.Kind]
        KIND_OUTPUT: _ClassVar[ActiveLimit.Kind]
        KIND_ROW: _ClassVar[ActiveLimit.Kind]
    KIND_UNSPECIFIED: ActiveLimit.Kind
    KIND_INPUT: ActiveLimit.Kind
    KIND_MOVE: ActiveLimit.Kind
    KIND_OUTPUT: ActiveLimit.Kind
    KIND_ROW: ActiveLimit.Kind
    KIND_FIELD_NUMBER: _ClassVar[int]
    INDEX_FIELD_NUMBER: _ClassVar[int]
    UPPER_FIELD_NUMBER: _ClassVar[int]
    STAGES_FIELD_NUMBER: _ClassVar[int]
    CROSSING_FIELD_NUMBER: _ClassVar[int]
    kind: ActiveLimit.Kind
    index: int
    upper: bool
    stages: _containers.RepeatedScalarFieldContainer[int]
    crossing: float
    def __init__(self, kind: _Optional[_Union[ActiveLimit.Kind, str]] = ..., index: _Optional[int] = ..., upper: bool = ..., stages: _Optional[_Iterable[int]] = ..., crossing: _Optional[float] = ...) -> None: ...

class Refusal(_message.Message):
    __slots__ = ("step", "part", "field", "cause")
    class Part(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        PART_UNSPECIFIED: _ClassVar[Refusal.Part]
        PART_SAMPLE: _ClassVar[Refusal.Part]
        PART_CHANGE: _ClassVar[Refusal.Part]
        PART_MODEL: _ClassVar[Refusal.Part]
    PART_UNSPECIFIED: Refusal.Part
    PART_SAMPLE: Refusal.Part
    PART_CHANGE: Refusal.Part
    PART_MODEL: Refusal.Part
    STEP_FIELD_NUMBER: _ClassVar[int]
    PART_FIELD_NUMBER: _ClassVar[int]
    FIELD_FIELD_NUMBER: _ClassVar[int]
    CAUSE_FIELD_NUMBER: _ClassVar[int]
    step: int
    part: Refusal.Part
    field: str
    cause: str
    def __init__(self, step: _Optional[int] = ..., part: _Optional[_Union[Refusal.Part, str]] = ..., field: _Optional[str] = ..., cause: _Optional[str] = ...) -> None: ...

class ListControllersRequest(_message.Message):
    __slots__ = ()
    def __init__(self) -> None: ...

class ListControllersResponse(_message.Message):
    __slots__ = ("controllers",)
    CONTROLLERS_FIELD_NUMBER: _ClassVar[int]
    controllers: _containers.RepeatedCompositeFieldContainer[Description]
    def __init__(self, controllers: _Optional[_Iterable[_Union[Description, _Mapping]]] = ...) -> None: ...
