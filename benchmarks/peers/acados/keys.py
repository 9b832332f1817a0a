"""The keys of a controller file that the benchmark understands."""

from typing import Any

import numpy as np
import tomllib
from equations import Refusal

PLAIN = {"name", "period"}
TABLES = {
    "signals": {"states", "inputs", "outputs"},
    "model": {"integrator", "substeps", "equations", "parameters"},
    "operating_point": {"state", "input"},
    "mpc": {"horizon", "output_weight", "input_weight", "move_weight", "terminal_weight", "stage_cost"},
    "limits": {"input_min", "input_max", "output_min", "output_max"},
    "scenario": {"steps", "initial_state", "initial_input", "reference"},
}


class Keys:
    """A file's values by dotted name."""

    def __init__(self, text: str) -> None:
        self.values: dict[str, Any] = {}
        for name, value in tomllib.loads(text).items():
            if name in PLAIN:
                self.values[name] = value
            elif name in TABLES and isinstance(value, dict):
                self.add_table(name, value)
            else:
                raise Refusal(f"the key `{name}` is not supported")

    def add_table(self, table: str, values: dict[str, Any]) -> None:
        for name, value in values.items():
            if name not in TABLES[table]:
                known = ", ".join(sorted(TABLES[table]))
                raise Refusal(f"the key `{table}.{name}` is not supported; [{table}] may have {known}")
            self.values[f"{table}.{name}"] = value

    def get(self, key: str, default: Any = None) -> Any:
        value = self.values.get(key, default)
        if value is None:
            raise Refusal(f"`{key}` is missing")
        return value

    def count(self, key: str) -> int:
        value = self.get(key)
        if not isinstance(value, int) or value < 1:
            raise Refusal(f"`{key}` must be a whole number above zero")
        return value

    def names(self, key: str) -> list[str]:
        return [signal["name"] if isinstance(signal, dict) else signal for signal in self.get(key)]

    def vector(self, key: str, default: np.ndarray) -> np.ndarray:
        return numbers(key, self.get(key, default), [default.shape])

    def weight(self, key: str, default: np.ndarray) -> np.ndarray:
        weight = numbers(key, self.get(key, default), [default.shape, default.shape[:1]])
        return np.diag(weight) if weight.ndim == 1 else weight


def numbers(key: str, value: Any, shapes: list[tuple[int, ...]]) -> np.ndarray:
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        raise Refusal(f"`{key}` must hold numbers") from None
    if array.shape not in shapes:
        raise Refusal(f"`{key}` must have {shapes[0][0]} entries")
    return array
