"""Where the servers are, and what is needed to be let in."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ._errors import InvalidError

FilePath = str | os.PathLike[str]


@dataclass(frozen=True, kw_only=True)
class Tls:
    """PEM files: the authority that signed the servers' certificates, and this rig's own for mutual TLS."""

    ca: FilePath | None = None
    cert: FilePath | None = None
    key: FilePath | None = None
    server_name: str | None = None


def _url(address: str, tls: Tls | None) -> str:
    if address.startswith("unix:"):
        return address
    scheme = "https" if tls else "http"
    # grpcio's own prefixes say nothing that the host does not.
    parts = re.fullmatch(r"(?:(https?)://|(?:dns|ipv4|ipv6):(?!\d+$))?([^/\s]+)/?", address)
    if parts is None or (parts[1] == "http" and tls):
        raise InvalidError(f"server {address!r}: expected {scheme}://HOST:PORT or unix:PATH")
    return f"{parts[1] or scheme}://{parts[2]}"


def urls(server: str | Sequence[str], tls: Tls | None) -> dict[str, str]:
    """Each server's full URL, and its address as the user wrote it."""
    addresses = server.split(",") if isinstance(server, str) else server
    return {_url(address.strip(), tls): address.strip() for address in addresses}


def _readable(path: FilePath | None) -> Path | None:
    """Raises the usual OSError for a file that is not."""
    if not path:
        return None
    Path(path).open("rb").close()
    return Path(path)


def credentials(servers: Iterable[str], tls: Tls | None, token: str | None) -> dict[str, Any]:
    if token is not None and not re.fullmatch(r"[!-~]+", token.strip()):
        raise InvalidError("the token must be printable ASCII")
    tls = tls or Tls()
    if (tls.cert is None) != (tls.key is None):
        raise InvalidError("the TLS certificate and key go together")
    authority = tls.ca
    if not authority and all(url.startswith("https:") for url in servers):
        authority = os.environ.get("GRPC_DEFAULT_SSL_ROOTS_FILE_PATH")
    return {
        "token": token,
        "ca": _readable(authority),
        "cert": _readable(tls.cert),
        "key": _readable(tls.key),
        "server_name": tls.server_name or None,
    }
