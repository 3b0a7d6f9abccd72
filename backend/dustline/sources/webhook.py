"""JSON messages, signed as the Standard Webhooks specification says."""

import base64
import hmac
import json
import secrets
import time
from collections.abc import Mapping
from typing import Any

import httpx

from dustline.errors import SourceError

TIMEOUT_S = 15.0
_PREFIX = "whsec_"
_WITHDRAWN = (401, 403, 404, 410)


def new_secret() -> str:
    return _PREFIX + base64.b64encode(secrets.token_bytes(32)).decode()


def signature(secret: str, message_id: str, timestamp: int, body: bytes) -> str:
    key = base64.b64decode(secret.removeprefix(_PREFIX))
    digest = hmac.digest(key, f"{message_id}.{timestamp}.".encode() + body, "sha256")
    return f"v1,{base64.b64encode(digest).decode()}"


def send(url: str, secret: str, payload: Mapping[str, Any], message_id: str) -> None:
    """POST the payload. The answer's body is never read, and no redirect is followed.

    Errors leave out the address, which often holds a secret of the receiver's.
    """
    body, timestamp = json.dumps(payload).encode(), int(time.time())
    headers = {
        "Content-Type": "application/json",
        "User-Agent": "Dustline",
        "webhook-id": message_id,
        "webhook-timestamp": str(timestamp),
        "webhook-signature": signature(secret, message_id, timestamp, body),
    }
    status = _status("POST", url, content=body, headers=headers)
    if 300 <= status < 400:
        raise SourceError(f"The webhook redirects ({status}); give its final address instead.")
    if status >= 400:
        withdrawn = " Its address may have been withdrawn." if status in _WITHDRAWN else ""
        raise SourceError(f"The webhook answered {status}.{withdrawn}", transient=status != 410)


def check(url: str) -> None:
    """Reach the receiver's host, without the path that would set the webhook off."""
    address = httpx.URL(url)
    _status("HEAD", f"{address.scheme}://{address.netloc.decode()}/")


def _status(method: str, url: str, **request: Any) -> int:
    try:
        with httpx.stream(method, url, timeout=TIMEOUT_S, **request) as answer:
            return answer.status_code
    except httpx.TimeoutException as error:
        raise SourceError("The webhook did not answer in time.", transient=True) from error
    except httpx.ProxyError as error:
        raise SourceError("The proxy refused to reach the webhook.", transient=True) from error
    except httpx.HTTPError as error:
        untrusted = "CERTIFICATE_VERIFY_FAILED" in str(error)
        problem = "has a certificate that is not trusted" if untrusted else "cannot be reached"
        raise SourceError(f"The webhook {problem}.", transient=True) from error
