"""Posts readings to the server. MicroPython's `requests` does not check certificates; this does."""

import json
import socket

import tls

TIMEOUT_SECONDS = 6
LONGEST_REPLY = 16_384


class NotAcknowledgedError(Exception):
    def __init__(self, reason: str, retry_after: int = 0) -> None:
        super().__init__(reason)
        self.retry_after = retry_after


class Uplink:
    def __init__(self, config: dict, feed_watchdog: "Callable[[], None]") -> None:
        scheme, rest = config["server"].rstrip("/").split("://")
        authority, _, prefix = rest.partition("/")
        self._host, _, port = authority.partition(":")
        self._port = int(port or (443 if scheme == "https" else 80))
        self._feed_watchdog = feed_watchdog
        path = ("/" + prefix if prefix else "") + "/api/v1/readings"
        token = config["token"]
        self._head = (
            f"POST {path} HTTP/1.0\r\nHost: {authority}\r\nAuthorization: Bearer {token}\r\n"
            + "Content-Type: application/json\r\nContent-Length: "
        )
        self._tls = None
        if scheme == "https":
            self._tls = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
            self._tls.verify_mode = tls.CERT_REQUIRED
            with open(config["ca_file"], "rb") as file:
                self._tls.load_verify_locations(file.read())

    def send(self, lines: "list[bytes]") -> "list[dict]":
        """Post lines of the outbox and return those rejected. Raises unless all are counted."""
        bursts = [line for line in lines if b'"rate_hz"' in line]
        readings = [line for line in lines if b'"rate_hz"' not in line]
        body = [b'{"readings":[', b",".join(readings), b'],"bursts":[', b",".join(bursts), b"]}"]
        status, retry_after, text = self._post(body)
        if status == 422 and b"is not JSON" in text:
            # Damage that MicroPython's lenient parser let through would block the queue for ever.
            return [{"reason": "the file is damaged"}]
        if status != 200:
            raise NotAcknowledgedError(f"the server answered {status}", retry_after)
        # A captive portal also says 200, so only a reply that counts every item is believed.
        try:
            reply = json.loads(text)
            answered = reply["accepted"] + reply["duplicates"] + len(reply["rejected"])
        except (ValueError, KeyError, TypeError):
            answered = -1
        if answered != len(lines):
            raise NotAcknowledgedError("the reply is not an acknowledgement")
        return reply["rejected"]

    def _post(self, body: "list[bytes]") -> "tuple[int, int, bytes]":
        self._feed_watchdog()
        family, _, _, _, address = socket.getaddrinfo(self._host, self._port, socket.AF_INET)[0]
        plain = stream = socket.socket(family, socket.SOCK_STREAM)
        try:
            plain.settimeout(TIMEOUT_SECONDS)
            self._feed_watchdog()
            plain.connect(address)
            if self._tls:
                self._feed_watchdog()
                stream = self._tls.wrap_socket(plain, server_hostname=self._host)
            head = self._head + str(sum(len(part) for part in body)) + "\r\n\r\n"
            for part in [head.encode()] + body:  # noqa: RUF005 (MicroPython cannot unpack here)
                self._feed_watchdog()
                if part and stream.write(part) != len(part):
                    raise NotAcknowledgedError("the connection stalled")
            return self._reply(stream)
        finally:
            stream.close()
            plain.close()

    def _reply(self, stream: "Stream") -> "tuple[int, int, bytes]":
        self._feed_watchdog()
        words = (stream.readline() or b"").split()
        if len(words) < 2 or not words[1].isdigit():
            raise NotAcknowledgedError("the server did not answer")
        numbers = {}
        while line := (stream.readline() or b"").strip():
            name, _, value = line.partition(b":")
            if value.strip().isdigit():
                numbers[name.lower()] = int(value.strip().decode())
        self._feed_watchdog()
        length = min(numbers.get(b"content-length", LONGEST_REPLY), LONGEST_REPLY)
        return int(words[1].decode()), numbers.get(b"retry-after", 0), stream.read(length) or b""
