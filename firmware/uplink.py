"""Posts readings to the server. MicroPython's `requests` does not check certificates; this does."""

import json
import socket

import tls

TIMEOUT_SECONDS = 6
LONGEST_REPLY = 16_384
MONTHS = b"Mar Apr May Jun Jul Aug Sep Oct Nov Dec Jan Feb"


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
            + "User-Agent: Dustline-logger\r\nContent-Type: application/json\r\nContent-Length: "
        )
        self._tls = None
        if scheme == "https":
            self._tls = tls.SSLContext(tls.PROTOCOL_TLS_CLIENT)
            self._tls.verify_mode = tls.CERT_REQUIRED
            names = config["ca_file"]
            for name in [names] if isinstance(names, str) else names:
                with open(name, "rb") as file:
                    certificate = file.read()
                self._tls.load_verify_locations(certificate)
                if not _is_root(certificate):
                    print("WARNING:", name, "is not a root certificate: it may fail at a renewal")

    def send(self, lines: "list[bytes]") -> "tuple[list[dict], int | None]":
        """The rejections and the server's time. Raises unless the reply counts every line."""
        bursts = [line for line in lines if b'"rate_hz"' in line]
        readings = [line for line in lines if b'"rate_hz"' not in line]
        body = [b'{"readings":[', b",".join(readings), b'],"bursts":[', b",".join(bursts), b"]}"]
        status, headers, text = self._post(body)
        if status == 422 and b"is not JSON" in text:
            # Damage that MicroPython's lenient parser let through would block the queue for ever.
            return [{"reason": "the file is damaged"}], None
        if status != 200:
            raise NotAcknowledgedError(
                f"the server answered {status}", _number(headers, b"retry-after", 0)
            )
        # A captive portal also says 200, so only a reply that counts every item is believed.
        try:
            reply = json.loads(text)
            answered = reply["accepted"] + reply["duplicates"] + len(reply["rejected"])
        except (ValueError, KeyError, TypeError):
            answered = -1
        if answered != len(lines):
            raise NotAcknowledgedError("the reply is not an acknowledgement")
        return reply["rejected"], _unix_time(headers.get(b"date", b""))

    def _post(self, body: "list[bytes]") -> "tuple[int, dict, bytes]":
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

    def _reply(self, stream: "Stream") -> "tuple[int, dict, bytes]":
        self._feed_watchdog()
        words = (stream.readline() or b"").split()
        if len(words) < 2 or not words[1].isdigit():
            raise NotAcknowledgedError("the server did not answer")
        headers = {}
        while line := (stream.readline() or b"").strip():
            name, _, value = line.partition(b":")
            headers[name.lower()] = value.strip()
        self._feed_watchdog()
        length = min(_number(headers, b"content-length", LONGEST_REPLY), LONGEST_REPLY)
        return int(words[1].decode()), headers, stream.read(length) or b""


def _number(headers: dict, name: bytes, default: int) -> int:
    value = headers.get(name, b"")
    return int(value.decode()) if value.isdigit() else default


def _unix_time(date: bytes) -> "int | None":
    """From HTTP's `Sat, 20 Dec 2025 03:06:41 GMT`. Years start in March, so leap days come last."""
    try:
        _, day_text, month_name, year_text, clock, _ = date.split()
        hour, minute, second = (int(part) for part in clock.decode().split(":"))
        month = MONTHS.index(month_name) // 4
        year, day = int(year_text.decode()) - (month >= 10), int(day_text.decode())
    except ValueError:
        return None
    days = 365 * year + year // 4 - year // 100 + year // 400 + (153 * month + 2) // 5 + day
    return (days - 719_469) * 86_400 + 3600 * hour + 60 * minute + second


def _is_root(certificate: bytes) -> bool:
    """Whether a DER certificate's issuer is its own subject (RFC 5280, 4.1)."""
    if certificate[0] != 0x30:
        return True  # PEM, which newer MicroPython reads too, is not looked into.
    position = _element(certificate, _element(certificate, 0)[0])[0]
    fields: list = []
    while len(fields) < 5:  # Serial number, algorithm, issuer, validity, subject.
        start, end = _element(certificate, position)
        if certificate[position] != 0xA0:  # The version, which may be left out.
            fields.append(certificate[start:end])
        position = end
    return fields[2] == fields[4]


def _element(der: bytes, position: int) -> "tuple[int, int]":
    """Where the content of the DER element at `position` starts and ends."""
    start, length = position + 2, der[position + 1]
    if length > 127:
        start += length - 128
        length = int.from_bytes(der[position + 2 : start], "big")
    return start, start + length
