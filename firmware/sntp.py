"""Asks a time server, with the checks of RFC 4330, section 5.

MicroPython's own `ntptime` reads a rate-limit reply, or any zero, as 7 February 2036.
"""

import os
import socket
import struct

TIMEOUT_SECONDS = 2
SECONDS_FROM_1900_TO_1970 = 2_208_988_800
RATE_LIMIT_SECONDS = 64


class TimeServerError(Exception):
    def __init__(self, reason: str, retry_after: int = 0) -> None:
        super().__init__(reason)
        self.retry_after = retry_after


def unix_time(host: str, port: int = 123) -> int:
    nonce = os.urandom(8)  # Sent as the transmit time, which the server must echo.
    address = socket.getaddrinfo(host, port, socket.AF_INET)[0][-1]
    link = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    try:
        link.settimeout(TIMEOUT_SECONDS)
        link.sendto(b"\x23" + bytes(39) + nonce, address)  # Version 4, from a client.
        reply = link.recv(48)
    finally:
        link.close()
    if len(reply) < 48 or reply[0] & 7 != 4 or reply[24:32] != nonce:
        raise TimeServerError("the time server's reply is not an answer to this request")
    leap_indicator, stratum = reply[0] >> 6, reply[1]
    seconds = struct.unpack("!I", reply[40:44])[0]
    if stratum == 0:
        raise TimeServerError("the time server asks for fewer requests", RATE_LIMIT_SECONDS)
    if leap_indicator == 3 or stratum > 15 or seconds == 0:
        raise TimeServerError("the time server does not know the time")
    # The count of seconds starts again from zero in 2036.
    return (seconds - SECONDS_FROM_1900_TO_1970) % (1 << 32)
