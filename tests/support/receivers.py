"""Loopback servers that receive alerts: SMTP, and a webhook."""

import email
import email.policy
import json
import socket
import ssl
import subprocess
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

from dustline.sources.mail import MailServer
from tests.support.needs import program
from tests.support.servers import in_background

LOOPBACK = "127.0.0.1"
SENDER = "dustline@example.org"


class Mailbox:
    """Keeps what it is sent. `refusals` are given to the next recipients, one each."""

    def __init__(self):
        self.messages, self.recipients, self.refusals = [], [], []
        self.port = None

    def server(self, security="none", **login):
        return MailServer(LOOPBACK, self.port, security, SENDER, **login)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if self.refusals:
            return self.refusals.pop(0)
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.recipients += envelope.rcpt_tos
        self.messages.append(
            email.message_from_bytes(envelope.content, policy=email.policy.default)
        )
        return "250 OK"


class _OnOwnSocket(Controller):
    def __init__(self, handler, listener, **options):
        self.listener = listener
        port = listener.getsockname()[1]
        super().__init__(
            handler, LOOPBACK, port, server_hostname="test", ready_timeout=60, **options
        )

    def _create_server(self):
        return self.loop.create_server(
            self._factory_invoker, sock=self.listener, ssl=self.ssl_context
        )


@contextmanager
def smtp_server(password=None, refusal=None, **options):
    def check(server, session, envelope, mechanism, login):
        right = login.password.decode() == password
        return AuthResult(success=right, handled=False, message=None if right else refusal)

    mailbox = Mailbox()
    listener = socket.create_server((LOOPBACK, 0))
    controller = _OnOwnSocket(mailbox, listener, authenticator=check, **options)
    mailbox.port = controller.port
    controller.start()
    try:
        yield mailbox
    finally:
        controller.stop()


def self_signed(folder):
    """A server's TLS context for the loopback address, and the certificate that vouches for it."""
    certificate, key = folder / "certificate.pem", folder / "key.pem"
    arguments = (
        "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 1 -subj /CN=test"
    )
    names = ["-addext", f"subjectAltName=IP:{LOOPBACK}", "-out", certificate, "-keyout", key]
    subprocess.run(
        [program("openssl"), *arguments.split(), *names], check=True, capture_output=True
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    return context, certificate


class _Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        body = self.rfile.read(int(self.headers["Content-Length"]))
        self.server.requests.append((self.headers, body))
        usual = self.chat_answer(json.loads(body))
        self.send_response(self.server.statuses.pop(0) if self.server.statuses else usual)
        self.send_header("Location", f"{self.server.url}/moved")
        self.end_headers()

    def do_HEAD(self):
        self.send_error(404)

    def chat_answer(self, payload):
        if self.path.startswith("/services/"):
            if not payload.get("text"):
                return 400  # Slack's no_text.
            self.server.posted.append(payload["text"])
            return 200
        if "/workflows/" in self.path:
            # Teams accepts anything, and its workflow then posts only the cards.
            for attachment in payload.get("attachments", []):
                if attachment["contentType"] == "application/vnd.microsoft.card.adaptive":
                    self.server.posted.append(attachment["content"])
            return 202
        return 204

    def log_message(self, *arguments):
        pass


@contextmanager
def webhook_server():
    """Keeps its `requests` as (headers, body), and answers with `statuses` and then 204.

    At `slack_url` and `teams_url` it acts as those do, and keeps what they would show in `posted`.
    """
    with in_background(ThreadingHTTPServer((LOOPBACK, 0), _Hook)) as server:
        server.requests, server.statuses = [], []
        origin, server.posted = f"http://{LOOPBACK}:{server.server_port}", []
        server.url = f"{origin}/hooks/private-token"
        server.slack_url = f"{origin}/services/T0/B0/private-token"
        server.teams_url = f"{origin}/workflows/1/triggers/manual/paths/invoke?sig=private-token"
        yield server


@contextmanager
def dead_port(*, listening):
    """A port of ours that refuses connections, or accepts them and says nothing."""
    with socket.socket() as held:
        held.bind((LOOPBACK, 0))
        if listening:
            held.listen()
        yield held.getsockname()[1]
