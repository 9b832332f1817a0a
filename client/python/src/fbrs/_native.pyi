"""The Rust client, in plain values. It is built from client/python/native."""

from typing import Any, final

__all__ = ["Loop", "__version__"]
__version__: str

@final
class Loop:
    @staticmethod
    def remote(controller: str | bytes | dict[str, Any], settings: dict[str, Any]) -> Loop: ...
    @staticmethod
    def local(controller: str | bytes | dict[str, Any]) -> Loop: ...
    def state(self) -> dict[str, Any]: ...
    def step(
        self,
        measurement: list[float],
        reference: list[float],
        disturbance: list[float],
        budget: float | None,
        extras: dict[str, Any] | None,
    ) -> dict[str, Any]: ...
    def close(self) -> None: ...
