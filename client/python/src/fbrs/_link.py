"""One stream to one server."""

import os
import queue
import re
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import grpc

from ._errors import Error, ExhaustedError, InvalidError, UnauthenticatedError, UnreachableError
from .v1 import control_pb2

# Samples that may wait for the connection.
SEND_QUEUE = 32

FilePath = str | os.PathLike[str]
Inbox = queue.SimpleQueue[tuple["Link", control_pb2.RunResponse | Error]]

_REFUSALS: dict[grpc.StatusCode, type[Error]] = {
    grpc.StatusCode.INVALID_ARGUMENT: InvalidError,
    grpc.StatusCode.NOT_FOUND: InvalidError,
    grpc.StatusCode.UNAUTHENTICATED: UnauthenticatedError,
    grpc.StatusCode.PERMISSION_DENIED: UnauthenticatedError,
    grpc.StatusCode.RESOURCE_EXHAUSTED: ExhaustedError,
    grpc.StatusCode.OUT_OF_RANGE: ExhaustedError,
}


@dataclass(frozen=True, kw_only=True)
class Tls:
    """PEM files: the authority that signed the servers' certificates, and this rig's own for mutual TLS."""

    ca: FilePath | None = None
    cert: FilePath | None = None
    key: FilePath | None = None
    server_name: str | None = None


class Address:
    """A server, and what is needed to be let in."""

    def __init__(self, url: str, tls: Tls | None, token: str | None) -> None:
        self.url = url = url.strip()
        parts = re.fullmatch(r"(?:(https?)://)?([^/\s]+)/?", url)
        if url.startswith("unix:"):
            self.target, secure = url, False
        elif parts is None or (parts[1] == "http" and tls):
            scheme = "https" if tls else "http"
            raise InvalidError(f"server {url!r}: expected {scheme}://HOST:PORT or unix:PATH")
        else:
            self.target, secure = parts[2], parts[1] == "https" or tls is not None
        if token is not None and not re.fullmatch(r"[!-~]+", token.strip()):
            raise InvalidError("the token must be printable ASCII")
        self.metadata = (("authorization", f"Bearer {token.strip()}"),) if token else ()
        # A connection of its own gives the loop a server thread of its own.
        self.options: list[tuple[str, int | str]] = [
            ("grpc.use_local_subchannel_pool", 1),
            ("grpc.enable_http_proxy", 0),
            ("grpc.enable_retries", 0),
        ]
        if url.startswith("unix:"):
            # Otherwise the path is sent as the host name, which HTTP/2 forbids.
            self.options.append(("grpc.default_authority", "localhost"))
        self.credentials = self._credentials(tls or Tls()) if secure else None

    def _credentials(self, tls: Tls) -> grpc.ChannelCredentials:
        if (tls.cert is None) != (tls.key is None):
            raise InvalidError("the TLS certificate and key go together")
        if tls.server_name:
            self.options.append(("grpc.ssl_target_name_override", tls.server_name))
        ca, key, cert = (Path(path).read_bytes() if path else None for path in (tls.ca, tls.key, tls.cert))
        return grpc.ssl_channel_credentials(ca, key, cert)

    def channel(self) -> grpc.Channel:
        if self.credentials:
            return grpc.secure_channel(self.target, self.credentials, self.options)
        return grpc.insecure_channel(self.target, self.options)


class Link:
    """Connects in the background. All that arrives, and then why the stream ended, goes to the inbox."""

    def __init__(self, address: Address, opening: control_pb2.Open, inbox: Inbox) -> None:
        self._requests: queue.SimpleQueue[control_pb2.RunRequest | None] = queue.SimpleQueue()
        self._requests.put(control_pb2.RunRequest(open=opening))
        self._channel = address.channel()
        run = self._channel.stream_stream(
            "/fbrs.v1.Control/Run",
            control_pb2.RunRequest.SerializeToString,
            control_pb2.RunResponse.FromString,
        )
        requests = (request for request in iter(self._requests.get, None) if request is not None)
        self._call = run(requests, metadata=address.metadata)
        self._reader = threading.Thread(
            target=self._read, args=(self._call, address.url, inbox), name="fbrs", daemon=True
        )
        self._reader.start()

    def _read(self, responses: Iterator[control_pb2.RunResponse], url: str, inbox: Inbox) -> None:
        ending: Error = UnreachableError(f"cannot reach {url}: it ended the loop")
        try:
            for response in responses:
                inbox.put((self, response))
        except grpc.RpcError as error:
            kind = _REFUSALS.get(error.code())
            ending = (
                kind(f"{url} refused: {error.details()}")
                if kind
                else UnreachableError(f"cannot reach {url}: {error.details()}")
            )
        inbox.put((self, ending))
        self._requests.put(None)
        self._channel.close()

    def has_room(self) -> bool:
        return self._requests.qsize() < SEND_QUEUE

    def send(self, request: control_pb2.RunRequest) -> None:
        self._requests.put(request)

    def close(self, patience: float = 0.0) -> None:
        """Ends the stream, giving the server `patience` seconds to end it first."""
        self._requests.put(None)
        self._reader.join(patience)
        self._call.cancel()
        self._reader.join(patience)
