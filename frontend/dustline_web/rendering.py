"""Templates into responses, and the notice that a redirect carries to the next page."""

from datetime import datetime
from itertools import chain
from typing import Any
from urllib.parse import quote, unquote, urlencode

from fastapi import Request, Response
from fastapi.responses import HTMLResponse, RedirectResponse
from jinja2 import Environment, PackageLoader, StrictUndefined, pass_context
from jinja2.runtime import Context
from markupsafe import Markup
from pydantic_core import to_json

from dustline import formats
from dustline.services.secrets import new_secret
from dustline.store.base import now
from dustline_web import guards, navigation
from dustline_web.dependencies import SESSION_COOKIE, csrf_token

NOTICE_COOKIE = "dustline_notice"


@pass_context
def _money(context: Context, value: float | None, currency: str | None = None) -> str:
    return formats.money(value, currency or context["park"].currency)


@pass_context
def _rough_money(context: Context, value: float | None, currency: str | None = None) -> str:
    return formats.rough_money(value, currency or context["park"].currency)


@pass_context
def _money_range(context: Context, low: float, high: float, currency: str | None = None) -> str:
    return formats.money_range(low, high, currency or context["park"].currency)


@pass_context
def _moment(context: Context, value: datetime | None) -> str:
    park = context.get("park")
    return formats.moment(value, park.timezone if park else "UTC")


def _ago(value: datetime | None) -> str:
    return "never" if value is None else formats.age(now() - value)


def json_bytes(value: Any) -> bytes:
    """JSON for a script: NumPy and pandas values become plain ones, and NaN becomes null."""
    return to_json(value, inf_nan_mode="null", fallback=lambda array: array.tolist())


def _embedded_json(value: Any) -> Markup:
    """With no '<' left, no text can end the element that holds it."""
    return Markup(json_bytes(value).decode().replace("<", "\\u003c"))


templates = Environment(
    loader=PackageLoader("dustline_web"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
)
templates.filters |= {
    "number": formats.number,
    "percent": formats.percent,
    "loss": formats.loss,
    "loss_range": formats.loss_range,
    "counted": formats.count,
    "day": formats.day,
    "litres": formats.litres,
    "money": _money,
    "rough_money": _rough_money,
    "money_range": _money_range,
    "moment": _moment,
    "ago": _ago,
    "embedded_json": _embedded_json,
}
templates.globals |= {"navigation": navigation}


def render(request: Request, template: str, **context: Any) -> HTMLResponse:
    """A page. Pass `park` for the park's menu, currency, time zone and simulation label."""
    secret = request.cookies.get(SESSION_COOKIE) or new_secret()
    park = context.setdefault("park", None)
    base = f"/parks/{park.slug}" if park else ""
    menu = chain(*navigation.PARK_MENU.values()) if park else navigation.SITE_ENTRIES
    notice = unquote(request.cookies.get(NOTICE_COOKIE, ""))
    shared = {
        "request": request,
        "user": getattr(request.state, "user", None),
        "csrf": csrf_token(secret),
        "base": base,
        "current_entry": navigation.current(menu, request.url.path.removeprefix(base)),
        "notice": notice,
    }
    response = HTMLResponse(templates.get_template(template).render(shared | context))
    if basemap := context.get("basemap"):
        response.headers["Content-Security-Policy"] = guards.content_policy(basemap.origin)
    if notice:
        response.delete_cookie(NOTICE_COOKIE)
    if SESSION_COOKIE not in request.cookies:
        # Not a session yet: it only gives the sign-in form its CSRF token.
        set_session_cookie(request, response, secret)
    return response


def redirect(path: str, notice: str | None = None) -> Response:
    """The answer to a form that worked. `notice` is shown once, on the next page."""
    response = RedirectResponse(path, 303)
    if notice:
        response.set_cookie(NOTICE_COOKIE, quote(notice[:400], safe=""), max_age=60, httponly=True)
    return response


def to_sign_in(request: Request) -> Response:
    back = f"{request.url.path}?{request.url.query}".rstrip("?")
    return redirect("/sign-in" if back == "/" else f"/sign-in?{urlencode({'next': back})}")


def json_response(value: Any) -> Response:
    return Response(json_bytes(value), media_type="application/json")


def download(content: bytes | str, filename: str, media_type: str) -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(filename, safe='')}"
    return Response(content, media_type=media_type, headers={"Content-Disposition": disposition})


def set_session_cookie(request: Request, response: Response, secret: str) -> None:
    secure = guards.behind_tls(request.scope)
    response.set_cookie(SESSION_COOKIE, secret, httponly=True, samesite="lax", secure=secure)


def from_script(request: Request) -> bool:
    return "x-requested-with" in request.headers
