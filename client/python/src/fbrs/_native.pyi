"""The Rust client. It is built from client/python/native."""

from typing import Any, final

from numpy.typing import ArrayLike

__all__ = ["Loop", "__version__", "read_controller"]
__version__: str

def read_controller(path: str) -> bytes: ...

@final
class Loop:
    @staticmethod
    def remote(
        controller: str | bytes | dict[str, Any], solver: dict[str, Any], settings: dict[str, Any]
    ) -> Loop: ...
    @staticmethod
    def local(controller: str | bytes | dict[str, Any], solver: dict[str, Any]) -> Loop: ...
    @property
    def initial_input(self) -> list[float]: ...
    def state(self) -> dict[str, Any]: ...
    def step(
        self,
        measurement: ArrayLike,
        reference: ArrayLike | None,
        disturbance: ArrayLike | None,
        applied: list[float],
        budget: float | None,
        extras: dict[str, Any] | None,
    ) -> tuple[dict[str, Any], list[float]]: ...
    def reset_trip(self) -> None: ...
    def close(self) -> None: ...
