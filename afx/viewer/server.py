"""The page's server. It listens on loopback, and answers only requests that have its token, host and origin."""

from __future__ import annotations

import json
import secrets
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlsplit

from afx.basics.errors import InputError
from afx.contracts.blame import MethodFailed
from afx.viewer.pdf import as_pdf
from afx.viewer.pieces import Look
from afx.viewer.session import Session

HOST = "127.0.0.1"
_LARGEST_CORRECTION, _LARGEST_PAGE = 2**14, 2**24  # bytes
_TYPES = {".html": "text/html", ".js": "text/javascript", ".css": "text/css"}
_HEADERS = {
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; connect-src 'self'; img-src data:; "
    "style-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-store",
}


class Server(ThreadingHTTPServer):
    request_queue_size = 64  # the page asks for all its scripts at once

    def __init__(self, port: int) -> None:
        """Port 0 takes any free one. Set `session` before serving."""
        try:
            super().__init__((HOST, port), _Handler)
        except (OSError, OverflowError):
            raise InputError(f"Port {port} cannot be used. Choose another with --port, or leave it out.") from None
        self.token = secrets.token_urlsafe(24)
        self.session: Session
        self.files = {path.name: path for path in (Path(__file__).parent / "static").iterdir()}
        self.files[""] = self.files["index.html"]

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
        query = dict(parse_qsl(url.query))
        try:
            return self._send(HTTPStatus.OK, self._result(name, query))
        except (InputError, MethodFailed) as error:
            status, problem = HTTPStatus.BAD_REQUEST, str(error)
        except (KeyError, ValueError, TypeError, RecursionError):
            status, problem = HTTPStatus.BAD_REQUEST, "The request is not one of the viewer's."
        except OSError as error:
            status = HTTPStatus.INTERNAL_SERVER_ERROR
            file = error.filename2 or error.filename
            problem = f"{error.strerror} ({file}). If a spreadsheet has that file open, close it."
        return self._send(status, {"error": self.server.session.names.in_message(problem, query.get("name", ""))})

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
                return session.listing(hide_labels=query.get("hide_labels") == "true")
            case "GET", "corrections":
                return session.corrections(query["name"])
            case "GET", "recording":
                return session.recording(query["name"])
            case "GET", "results":
                return session.results(query["name"], wait=query.get("wait") == "true")
            case "GET", "traces":
                span = float(query["start"]), float(query["end"])
                look = Look(query.get("lead", ""), query.get("beside", ""))
                return session.traces(query["name"], span, look, raw=query.get("raw") == "true")
            case "POST", "save" | "undo" | "redo":
                body = self._body(_LARGEST_CORRECTION)
                return session.change(query["name"], name, str(body["id"]), body.get("rows", ()))
            case "POST", "pdf":
                return as_pdf(self._body(_LARGEST_PAGE))
        raise KeyError(name)

    def _body(self, most_bytes: int) -> dict[str, Any]:
        if not 0 < (size := int(self.headers["Content-Length"])) <= most_bytes:
            raise ValueError(size)
        return dict(json.loads(self.rfile.read(size)))

    def _send(self, status: HTTPStatus, content: Any) -> None:
        if isinstance(content, Path):
            body, kind = content.read_bytes(), f"{_TYPES[content.suffix]}; charset=utf-8"
        elif isinstance(content, bytes):
            body, kind = content, "application/pdf"
        else:
            body, kind = json.dumps(content, separators=(",", ":")).encode(), "application/json"
        with suppress(ConnectionError):  # the page has moved on
            self.send_response(status)
            for name, value in (_HEADERS | {"Content-Type": kind, "Content-Length": len(body)}).items():
                self.send_header(name, str(value))
            self.end_headers()
            self.wfile.write(body)
