"""A real HTTP server on loopback, which records what it is asked and can be told to fail."""

import contextlib
import json
import re
import socket
import threading
import time
import zlib
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, unquote, urlsplit

PAGE = b"<!DOCTYPE html><html><head><title>Sorry</title></head><body><a href='/help'>Maintenance</a></body></html>"


@dataclass
class Asked:
    method: str
    target: str
    headers: object
    body: bytes
    at: float = field(default_factory=time.monotonic)
    sent: int = 0

    @property
    def path(self):
        return unquote(urlsplit(self.target).path)

    @property
    def query(self):
        return dict(parse_qsl(urlsplit(self.target).query))


@dataclass
class Reply:
    body: bytes = b""
    status: int = 200
    headers: dict = field(default_factory=dict)
    stop_at: int | None = None
    """After this many bytes the connection is cut, or with `stall` it falls silent."""
    stall: bool = False
    sized: bool = True


def as_json(value, status=200, **headers):
    return Reply(json.dumps(value).encode(), status, {"Content-Type": "application/json", **headers})


def as_file(asked, data, ranges=True):
    headers = {"ETag": f'"{len(data)}-{zlib.crc32(data[-4096:])}"'}
    span = re.fullmatch(r"bytes=(\d+)-(\d*)", asked.headers.get("Range", ""))
    if not (span and ranges):
        return Reply(data, 200, headers)
    first, last = int(span[1]), min(int(span[2] or len(data)), len(data) - 1)
    if first >= len(data):
        return Reply(b"", 416)
    return Reply(data[first : last + 1], 206, headers | {"Content-Range": f"bytes {first}-{last}/{len(data)}"})


class Server:
    """`answer` gives each reply. `fail` puts other replies in its place."""

    def __init__(self, tls=None):
        self.log, self.delay, self.most_at_once = [], 0, 0
        self._faults, self._active, self._lock, self._closing = [], 0, threading.Lock(), threading.Event()
        owner = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

            def do_GET(self):
                owner._serve(self)

            do_POST = do_GET

            def handle(self):
                with contextlib.suppress(OSError):
                    super().handle()

            def log_message(self, *_):
                pass

        class Listener(ThreadingHTTPServer):
            request_queue_size = 64

        self._server = Listener(("127.0.0.1", 0), Handler)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.url = f"http{'s' if tls else ''}://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()

    def answer(self, asked):
        return Reply(PAGE, 404)

    def close(self):
        self._closing.set()
        self._server.shutdown()
        self._server.server_close()

    def fail(self, pattern, reply, times=1):
        """`reply` is a Reply, or a function that makes one of the usual reply."""
        self._faults.append([pattern, reply, times])

    def mend(self):
        self._faults.clear()

    def asked(self, pattern):
        return [each for each in self.log if re.search(pattern, unquote(each.target))]

    def _serve(self, handler):
        body = handler.rfile.read(int(handler.headers.get("Content-Length", 0)))
        asked = Asked(handler.command, handler.path, handler.headers, body)
        with self._lock:
            self.log.append(asked)
            self._active += 1
            self.most_at_once = max(self.most_at_once, self._active)
            fault = next((f for f in self._faults if f[2] > 0 and re.search(f[0], unquote(asked.target))), None)
            if fault:
                fault[2] -= 1
        time.sleep(self.delay)
        reply = self.answer(asked) if not fault else fault[1](self.answer(asked)) if callable(fault[1]) else fault[1]
        with self._lock:
            self._active -= 1
        handler.send_response(reply.status)
        for name, value in (({"Content-Length": len(reply.body)} if reply.sized else {}) | reply.headers).items():
            handler.send_header(name, str(value))
        handler.end_headers()
        sent = memoryview(reply.body)[: reply.stop_at]
        asked.sent = len(sent)
        handler.wfile.write(sent)
        if reply.stall:
            self._closing.wait(60)
        handler.close_connection = reply.stop_at is not None or not reply.sized


@contextlib.contextmanager
def dead_address():
    """An address of our own at which nothing listens."""
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        yield f"http://127.0.0.1:{own.getsockname()[1]}"


def data_files(folder):
    """What a user sees in a folder, without the receipt."""
    found = (path.relative_to(folder) for path in Path(folder).rglob("*") if path.is_file())
    return sorted(each.as_posix() for each in found if not each.parts[0].startswith((".", "vegaview-")))
