import json
from dataclasses import asdict
from email.utils import formatdate
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from dustline.readers.logger_messages import read_message
from tests.support.firmware import START
from tests.support.servers import in_background


class Handler(BaseHTTPRequestHandler):
    """Judges items as Dustline does, by a clock that stands at `server.now`."""

    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.posts.append(json.loads(body))
        message = read_message(body, self.server.now)
        self.server.stored += [reading.time_ms // 1000 - START for reading in message.readings]
        receipt = {
            "accepted": len(message.readings) + len(message.bursts),
            "duplicates": 0,
            "rejected": [asdict(rejection) for rejection in message.rejected],
        }
        status, headers, text = self.server.answer or (200, {}, json.dumps(receipt))
        self.send_response(status)
        for name, value in {"content-length": len(text), **headers}.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(text.encode())

    def date_time_string(self, timestamp=None):
        return formatdate(self.server.now, usegmt=True)

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with in_background(HTTPServer(("127.0.0.1", 0), Handler)) as server:
        server.posts, server.stored, server.answer, server.tls = [], [], None, None
        server.now = START + 500
        server.url = f"http://127.0.0.1:{server.server_port}"
        accept = server.get_request

        def get_request():
            connection, address = accept()
            if server.tls:
                connection = server.tls.wrap_socket(connection, server_side=True)
            return connection, address

        server.get_request = get_request
        yield server
