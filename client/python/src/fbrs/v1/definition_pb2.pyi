from google.protobuf.internal import containers as _containers
from google.protobuf.internal import enum_type_wrapper as _enum_type_wrapper
from google.protobuf import descriptor as _descriptor
from google.protobuf import message as _message
from typing import ClassVar as _ClassVar, Iterable as _Iterable, Mapping as _Mapping, Optional as _Optional, Union as _Union

DESCRIPTOR: _descriptor.FileDescriptor

class Formulation(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
    __slots__ = ()
    FORMULATION_UNSPECIFIED: _ClassVar[Formulation]
    FORMULATION_CONDENSED: _ClassVar[Formulation]
    FORMULATION_RICCATI: _ClassVar[Formulation]
FORMULATION_UNSPECIFIED: Formulation
FORMULATION_CONDENSED: Formulation
FORMULATION_RICCATI: Formulation

class Definition(_message.Message):
    __slots__ = ("name", "period_seconds", "model", "horizon", "blocks", "tuning", "output_softness", "rows", "riccati_terminal", "targets", "operating_point", "estimator", "formulation", "states", "inputs", "outputs", "disturbances", "keys")
    NAME_FIELD_NUMBER: _ClassVar[int]
    PERIOD_SECONDS_FIELD_NUMBER: _ClassVar[int]
    MODEL_FIELD_NUMBER: _ClassVar[int]
    HORIZON_FIELD_NUMBER: _ClassVar[int]
    BLOCKS_FIELD_NUMBER: _ClassVar[int]
    TUNING_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_SOFTNESS_FIELD_NUMBER: _ClassVar[int]
    ROWS_FIELD_NUMBER: _ClassVar[int]
    RICCATI_TERMINAL_FIELD_NUMBER: _ClassVar[int]
    TARGETS_FIELD_NUMBER: _ClassVar[int]
    OPERATING_POINT_FIELD_NUMBER: _ClassVar[int]
    ESTIMATOR_FIELD_NUMBER: _ClassVar[int]
    FORMULATION_FIELD_NUMBER: _ClassVar[int]
    STATES_FIELD_NUMBER: _ClassVar[int]
    INPUTS_FIELD_NUMBER: _ClassVar[int]
    OUTPUTS_FIELD_NUMBER: _ClassVar[int]
    DISTURBANCES_FIELD_NUMBER: _ClassVar[int]
    KEYS_FIELD_NUMBER: _ClassVar[int]
    name: str
    period_seconds: float
    model: Model
    horizon: int
    blocks: _containers.RepeatedScalarFieldContainer[int]
    tuning: Tuning
    output_softness: _containers.RepeatedCompositeFieldContainer[Softness]
    rows: _containers.RepeatedCompositeFieldContainer[Row]
    riccati_terminal: bool
    targets: bool
    operating_point: OperatingPoint
    estimator: Estimator
    formulation: Formulation
    states: _containers.RepeatedCompositeFieldContainer[Signal]
    inputs: _containers.RepeatedCompositeFieldContainer[Signal]
    outputs: _containers.RepeatedCompositeFieldContainer[Signal]
    disturbances: _containers.RepeatedCompositeFieldContainer[Signal]
    keys: str
    def __init__(self, name: _Optional[str] = ..., period_seconds: _Optional[float] = ..., model: _Optional[_Union[Model, _Mapping]] = ..., horizon: _Optional[int] = ..., blocks: _Optional[_Iterable[int]] = ..., tuning: _Optional[_Union[Tuning, _Mapping]] = ..., output_softness: _Optional[_Iterable[_Union[Softness, _Mapping]]] = ..., rows: _Optional[_Iterable[_Union[Row, _Mapping]]] = ..., riccati_terminal: bool = ..., targets: bool = ..., operating_point: _Optional[_Union[OperatingPoint, _Mapping]] = ..., estimator: _Optional[_Union[Estimator, _Mapping]] = ..., formulation: _Optional[_Union[Formulation, str]] = ..., states: _Optional[_Iterable[_Union[Signal, _Mapping]]] = ..., inputs: _Optional[_Iterable[_Union[Signal, _Mapping]]] = ..., outputs: _Optional[_Iterable[_Union[Signal, _Mapping]]] = ..., disturbances: _Optional[_Iterable[_Union[Signal, _Mapping]]] = ..., keys: _Optional[str] = ...) -> None: ...

class Signal(_message.Message):
    __slots__ = ("name", "unit")
    NAME_FIELD_NUMBER: _ClassVar[int]
    UNIT_FIELD_NUMBER: _ClassVar[int]
    name: str
    unit: str
    def __init__(self, name: _Optional[str] = ..., unit: _Optional[str] = ...) -> None: ...

class Matrix(_message.Message):
    __slots__ = ("rows", "cols", "values")
    ROWS_FIELD_NUMBER: _ClassVar[int]
    COLS_FIELD_NUMBER: _ClassVar[int]
    VALUES_FIELD_NUMBER: _ClassVar[int]
    rows: int
    cols: int
    values: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, rows: _Optional[int] = ..., cols: _Optional[int] = ..., values: _Optional[_Iterable[float]] = ...) -> None: ...

class Model(_message.Message):
    __slots__ = ("continuous", "a", "b", "c", "e", "f", "delay")
    CONTINUOUS_FIELD_NUMBER: _ClassVar[int]
    A_FIELD_NUMBER: _ClassVar[int]
    B_FIELD_NUMBER: _ClassVar[int]
    C_FIELD_NUMBER: _ClassVar[int]
    E_FIELD_NUMBER: _ClassVar[int]
    F_FIELD_NUMBER: _ClassVar[int]
    DELAY_FIELD_NUMBER: _ClassVar[int]
    continuous: bool
    a: Matrix
    b: Matrix
    c: Matrix
    e: Matrix
    f: Matrix
    delay: int
    def __init__(self, continuous: bool = ..., a: _Optional[_Union[Matrix, _Mapping]] = ..., b: _Optional[_Union[Matrix, _Mapping]] = ..., c: _Optional[_Union[Matrix, _Mapping]] = ..., e: _Optional[_Union[Matrix, _Mapping]] = ..., f: _Optional[_Union[Matrix, _Mapping]] = ..., delay: _Optional[int] = ...) -> None: ...

class Tuning(_message.Message):
    __slots__ = ("output_weight", "input_weight", "move_weight", "input_min", "input_max", "move_min", "move_max", "output_min", "output_max", "row_min", "row_max", "keys")
    class KeysEntry(_message.Message):
        __slots__ = ("key", "value")
        KEY_FIELD_NUMBER: _ClassVar[int]
        VALUE_FIELD_NUMBER: _ClassVar[int]
        key: str
        value: Matrix
        def __init__(self, key: _Optional[str] = ..., value: _Optional[_Union[Matrix, _Mapping]] = ...) -> None: ...
    OUTPUT_WEIGHT_FIELD_NUMBER: _ClassVar[int]
    INPUT_WEIGHT_FIELD_NUMBER: _ClassVar[int]
    MOVE_WEIGHT_FIELD_NUMBER: _ClassVar[int]
    INPUT_MIN_FIELD_NUMBER: _ClassVar[int]
    INPUT_MAX_FIELD_NUMBER: _ClassVar[int]
    MOVE_MIN_FIELD_NUMBER: _ClassVar[int]
    MOVE_MAX_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_MIN_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_MAX_FIELD_NUMBER: _ClassVar[int]
    ROW_MIN_FIELD_NUMBER: _ClassVar[int]
    ROW_MAX_FIELD_NUMBER: _ClassVar[int]
    KEYS_FIELD_NUMBER: _ClassVar[int]
    output_weight: Matrix
    input_weight: Matrix
    move_weight: Matrix
    input_min: _containers.RepeatedScalarFieldContainer[float]
    input_max: _containers.RepeatedScalarFieldContainer[float]
    move_min: _containers.RepeatedScalarFieldContainer[float]
    move_max: _containers.RepeatedScalarFieldContainer[float]
    output_min: _containers.RepeatedScalarFieldContainer[float]
    output_max: _containers.RepeatedScalarFieldContainer[float]
    row_min: _containers.RepeatedScalarFieldContainer[float]
    row_max: _containers.RepeatedScalarFieldContainer[float]
    keys: _containers.MessageMap[str, Matrix]
    def __init__(self, output_weight: _Optional[_Union[Matrix, _Mapping]] = ..., input_weight: _Optional[_Union[Matrix, _Mapping]] = ..., move_weight: _Optional[_Union[Matrix, _Mapping]] = ..., input_min: _Optional[_Iterable[float]] = ..., input_max: _Optional[_Iterable[float]] = ..., move_min: _Optional[_Iterable[float]] = ..., move_max: _Optional[_Iterable[float]] = ..., output_min: _Optional[_Iterable[float]] = ..., output_max: _Optional[_Iterable[float]] = ..., row_min: _Optional[_Iterable[float]] = ..., row_max: _Optional[_Iterable[float]] = ..., keys: _Optional[_Mapping[str, Matrix]] = ...) -> None: ...

class Softness(_message.Message):
    __slots__ = ("hard", "priority")
    HARD_FIELD_NUMBER: _ClassVar[int]
    PRIORITY_FIELD_NUMBER: _ClassVar[int]
    hard: bool
    priority: int
    def __init__(self, hard: bool = ..., priority: _Optional[int] = ...) -> None: ...

class Row(_message.Message):
    __slots__ = ("state", "input", "softness")
    STATE_FIELD_NUMBER: _ClassVar[int]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    SOFTNESS_FIELD_NUMBER: _ClassVar[int]
    state: _containers.RepeatedScalarFieldContainer[float]
    input: _containers.RepeatedScalarFieldContainer[float]
    softness: Softness
    def __init__(self, state: _Optional[_Iterable[float]] = ..., input: _Optional[_Iterable[float]] = ..., softness: _Optional[_Union[Softness, _Mapping]] = ...) -> None: ...

class OperatingPoint(_message.Message):
    __slots__ = ("state", "input", "output", "disturbance")
    STATE_FIELD_NUMBER: _ClassVar[int]
    INPUT_FIELD_NUMBER: _ClassVar[int]
    OUTPUT_FIELD_NUMBER: _ClassVar[int]
    DISTURBANCE_FIELD_NUMBER: _ClassVar[int]
    state: _containers.RepeatedScalarFieldContainer[float]
    input: _containers.RepeatedScalarFieldContainer[float]
    output: _containers.RepeatedScalarFieldContainer[float]
    disturbance: _containers.RepeatedScalarFieldContainer[float]
    def __init__(self, state: _Optional[_Iterable[float]] = ..., input: _Optional[_Iterable[float]] = ..., output: _Optional[_Iterable[float]] = ..., disturbance: _Optional[_Iterable[float]] = ...) -> None: ...

class Estimator(_message.Message):
    __slots__ = ("measured", "measurement_noise", "process_noise", "disturbance_noise", "disturbances")
    class Disturbances(int, metaclass=_enum_type_wrapper.EnumTypeWrapper):
        __slots__ = ()
        DISTURBANCES_UNSPECIFIED: _ClassVar[Estimator.Disturbances]
        DISTURBANCES_INPUT: _ClassVar[Estimator.Disturbances]
        DISTURBANCES_OUTPUT: _ClassVar[Estimator.Disturbances]
        DISTURBANCES_NONE: _ClassVar[Estimator.Disturbances]
    DISTURBANCES_UNSPECIFIED: Estimator.Disturbances
    DISTURBANCES_INPUT: Estimator.Disturbances
    DISTURBANCES_OUTPUT: Estimator.Disturbances
    DISTURBANCES_NONE: Estimator.Disturbances
    MEASURED_FIELD_NUMBER: _ClassVar[int]
    MEASUREMENT_NOISE_FIELD_NUMBER: _ClassVar[int]
    PROCESS_NOISE_FIELD_NUMBER: _ClassVar[int]
    DISTURBANCE_NOISE_FIELD_NUMBER: _ClassVar[int]
    DISTURBANCES_FIELD_NUMBER: _ClassVar[int]
    measured: _containers.RepeatedScalarFieldContainer[int]
    measurement_noise: _containers.RepeatedScalarFieldContainer[float]
    process_noise: _containers.RepeatedScalarFieldContainer[float]
    disturbance_noise: float
    disturbances: Estimator.Disturbances
    def __init__(self, measured: _Optional[_Iterable[int]] = ..., measurement_noise: _Optional[_Iterable[float]] = ..., process_noise: _Optional[_Iterable[float]] = ..., disturbance_noise: _Optional[float] = ..., disturbances: _Optional[_Union[Estimator.Disturbances, str]] = ...) -> None: ...
