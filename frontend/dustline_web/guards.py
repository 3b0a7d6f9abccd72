"""Middleware: what holds for every request and response."""

from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.exceptions import HTTPException
from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from dustline.services.accounts.credentials import CredentialKind, actor_for
from dustline.settings import settings
from dustline.store import database
from dustline_web.dependencies import SESSION_COOKIE

MAX_BODY_MB = 4

# Plotly sets style attributes, and adds two <style> elements: an empty one, and one for its maps.
_PLOTLY_STYLES = (
    "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU=' "
    "'sha256-ji27qzEtxXZW+7dun6UwjHXJ18e6WAin1VvNtkzIE/o='"
)


def content_policy(image_origin: str = "") -> str:
    return "; ".join(
        [
            "default-src 'none'",
            "script-src 'self'",
            f"style-src 'self' {_PLOTLY_STYLES}",
            "style-src-attr 'unsafe-inline'",
            f"img-src 'self' data: blob: {image_origin}".rstrip(),
            "connect-src 'self'",
            "form-action 'self'",
            "base-uri 'none'",
            "frame-ancestors 'none'",
        ]
    )


def behind_tls(scope: Scope) -> bool:
    return scope["scheme"] == "https" or (settings().public_url or "").startswith("https:")


class ResponseHeaders:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.setdefault("Content-Security-Policy", content_policy())
                static = scope["path"].startswith("/static/")
                headers.setdefault("Cache-Control", "no-cache" if static else "no-store")
                headers["X-Content-Type-Options"] = "nosniff"
                headers["Referrer-Policy"] = "strict-origin"
                if behind_tls(scope):
                    headers["Strict-Transport-Security"] = "max-age=31536000"
                # fetch() would follow a redirect itself, and use up the notice meant for the page.
                if message["status"] == 303 and "x-requested-with" in Headers(scope=scope):
                    message["status"] = 200
            await send(message)

        await self.app(scope, receive, send_with_headers)


class BodyLimit:
    """Refuses a body as soon as it is known to be too large. Only uploads may be large."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        headers = Headers(scope=scope)
        upload = headers.get("content-type", "").startswith("multipart/form-data")
        limit_mb = (
            settings().max_upload_mb if upload and "/parks/" in scope["path"] else MAX_BODY_MB
        )
        declared = headers.get("content-length", "")
        received = 0

        vouched_for = False

        async def check(size: int) -> None:
            nonlocal vouched_for
            if size > limit_mb * 2**20:
                raise HTTPException(413, f"This is larger than the limit of {limit_mb} MB.")
            # A route looks at its caller only after the body is in, which is late for a large one.
            if size > MAX_BODY_MB * 2**20 and not vouched_for:
                if not await run_in_threadpool(_has_credentials, Request(scope)):
                    raise HTTPException(401, "Sign in, or send a token, to upload a file.")
                vouched_for = True

        async def receive_within_limit() -> Message:
            nonlocal received
            await check(int(declared) if declared.isdecimal() else 0)
            message = await receive()
            received += len(message.get("body", b""))
            await check(received)
            return message

        await self.app(scope, receive_within_limit, send)


def _has_credentials(request: Request) -> bool:
    token = request.headers.get("authorization", "").partition(" ")[2]
    cookie = request.cookies.get(SESSION_COOKIE, "")
    with database.session() as db:
        return bool(
            actor_for(db, CredentialKind.TOKEN, token)
            or actor_for(db, CredentialKind.SESSION, cookie)
        )
