"""The page's server. It listens on loopback, and answers only requests that have its token, host and origin."""

from __future__ import annotations

import json
import secrets
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from afx.contracts.blame import MethodFailed
from afx.errors import InputError
from afx.viewer.session import Session

HOST = "127.0.0.1"
_LARGEST_REQUEST = 2**14
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css", ".json": "application/json"}
_HEADERS = {
    # Plotly writes its own styles, and draws a map as a picture.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; img-src data: blob:; "
    "style-src 'self' 'unsafe-inline'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Server(ThreadingHTTPServer):
    def __init__(self, port: int) -> None:
        """Port 0 takes any free one. Set `session` before serving."""
        try:
            super().__init__((HOST, port), _Handler)
        except (OSError, OverflowError):
            raise InputError(f"Port {port} cannot be used. Choose another with --port, or leave it out.") from None
        self.token = secrets.token_urlsafe(24)
        self.session: Session
        self.files = {path.name: path for path in (Path(__file__).parent / "static").iterdir()}
        self.files |= {"": self.files["index.html"], "plotly.js": _plotly()}

    @property
    def address(self) -> str:
        return f"http://{HOST}:{self.server_port}/{self.token}/"


class _Handler(BaseHTTPRequestHandler):
    server: Server
    timeout = 60

    def do_GET(self) -> None:
        self._answer()

    def do_POST(self) -> None:
        self._answer()

    def log_message(self, *_: Any) -> None:
        """Each address holds the token."""

    def _answer(self) -> None:
        url = urlsplit(self.path)
        token, _, name = url.path.removeprefix("/").partition("/")
        if not self._is_own_page(token):
            return self._send(HTTPStatus.FORBIDDEN, {"error": "Open the address that `afx view` printed."})
        if self.command == "GET" and (file := self.server.files.get(name)):
            return self._send(HTTPStatus.OK, file)
        try:
            return self._send(HTTPStatus.OK, self._result(name, dict(parse_qsl(url.query))))
        except (InputError, MethodFailed) as error:
            return self._send(HTTPStatus.BAD_REQUEST, {"error": str(error)})
        except (KeyError, ValueError, TypeError, RecursionError):
            return self._send(HTTPStatus.BAD_REQUEST, {"error": "The request is not one of the viewer's."})
        except OSError as error:
            problem = f"{error.strerror} ({error.filename}). If a spreadsheet has that file open, close it."
            return self._send(HTTPStatus.INTERNAL_SERVER_ERROR, {"error": problem})

    def _is_own_page(self, token: str) -> bool:
        """The host's name is checked against DNS rebinding. Its port is not, since an SSH tunnel may change it."""
        host = self.headers.get("Host", "")
        return (
            secrets.compare_digest(token.encode(), self.server.token.encode())
            and host.rpartition(":")[0] in (HOST, "localhost")
            and self.headers.get("Origin", f"http://{host}") == f"http://{host}"
        )

    def _result(self, name: str, query: dict[str, str]) -> Any:
        session = self.server.session
        match self.command, name:
            case "GET", "records":
                return session.listing(blind=query.get("blind") == "true")
            case "GET", "recording":
                return session.recording(query["name"])
            case "GET", "traces":
                return session.traces(
                    query["name"], float(query["start"]), float(query["end"]), query.get("beside", "")
                )
            case "POST", "correct" | "undo" if 0 < (size := int(self.headers["Content-Length"])) <= _LARGEST_REQUEST:
                session.change(dict(json.loads(self.rfile.read(size))), undo=name == "undo")
                return {}
        raise KeyError(name)

    def _send(self, status: HTTPStatus, content: Any) -> None:
        is_file = isinstance(content, Path)
        body = content.read_bytes() if is_file else json.dumps(content, separators=(",", ":")).encode()
        kind = _TYPES[content.suffix if is_file else ".json"]
        with suppress(ConnectionError):  # the page has moved on
            self.send_response(status)
            for name, value in (
                _HEADERS | {"Content-Type": f"{kind}; charset=utf-8", "Content-Length": len(body)}
            ).items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)


def _plotly() -> Path:
    """The library ships its JavaScript. Its Python is not needed."""
    if not ((spec := find_spec("plotly")) and spec.origin):
        raise InputError("The viewer draws with Plotly. Install it with `pip install plotly`.")
    return Path(spec.origin).parent / "package_data" / "plotly.min.js"
