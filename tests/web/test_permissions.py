"""Every route, read from the app's own table, against every kind of caller.

The rules are stated here and not read from the code. A new route falls under the strictest rule
for its address until it is named below.
"""

import re

import pytest
from fastapi.testclient import TestClient

from dustline.services.access import SYSTEM, Role
from dustline.services.accounts import users
from tests.support.clients import client_for, routes, web_app
from tests.support.parks import add_park

CALLERS = ["nobody", "device", "outsider", "viewer", "operator", "manager", "admin", "root"]
PARK = r"(/api/v1)?/parks/\{slug\}"

# The first rule that matches "METHOD /path" names the least caller who gets in.
RULES = [
    (r"GET /(healthz|readyz|docs|api/v1/docs|api/v1/openapi.json|vendor/.*)", "nobody"),
    (r"\w+ /(sign-in|sign-in/demo|sign-out|first-admin|choose-password)", "nobody"),
    (r"POST /api/v1/readings", "only device"),
    (r"GET /metrics", "only prometheus"),
    (r"GET /|\w+ /account.*|GET /api/v1/parks", "outsider"),
    (rf"\w+ {PARK}/people", "admin"),
    (rf"POST {PARK}/settings/removal", "root"),
    (rf"PUT {PARK}|\w+ {PARK}/settings.*|POST {PARK}/setup/(open-meteo|costs|soiling)", "manager"),
    (rf"POST {PARK}/feeds/[^/]+/pull", "operator"),
    (rf"(POST|PUT|DELETE) {PARK}/feeds.*|GET {PARK}/feeds/(new|[^/]+/preview)", "root"),
    (rf"(POST|DELETE) {PARK}/(report/.*|months/.*|cleanings/repricing|methods/.*)", "manager"),
    (rf"POST {PARK}/plan/what-if", "operator"),
    (rf"(POST|DELETE) {PARK}/(plan|exclusions).*|GET {PARK}/plan/[^/]+/add", "manager"),
    (rf"DELETE {PARK}/devices/[^/]+|POST {PARK}/devices/[^/]+/removal", "manager"),
    (r"GET /parks/[^/]+/(imports.*|devices/[^/]+/settings)", "operator"),
    (rf"GET {PARK}.*", "viewer"),
    (rf"\w+ {PARK}.*", "operator"),
    (r".*", "root"),
]


def admitted(method, path):
    least = next(who for pattern, who in RULES if re.fullmatch(pattern, f"{method} {path}"))
    return [least[5:]] if least.startswith("only ") else CALLERS[CALLERS.index(least) :]


def address(path):
    # No such thing exists, so an admitted caller changes nothing.
    return re.sub(r"\{\w+\}", "987654", path.replace("{slug}", "thar"))


def is_refusal(answer):
    return (
        answer.status_code in (401, 403)
        or answer.headers.get("location", "").startswith("/sign-in")
        or (answer.status_code == 404 and "no park named" in answer.text)
    )


@pytest.fixture
def callers(db, park, client, dustline):
    found = {role: client(role) for role in CALLERS[3:]}
    outsider = users.add(db, "outsider", by=SYSTEM)
    users.set_role(db, add_park(db, slug="gobi"), outsider, Role.ADMIN, by=SYSTEM)
    token = dustline("device", "add", "thar", "north", "--plot", "A1").out.strip()
    assert token
    device = TestClient(web_app(), headers={"Authorization": f"Bearer {token}"})
    return found | {"nobody": client(), "device": device, "outsider": client_for(db, outsider)}


@pytest.mark.sqlite_only
def test_every_route_admits_exactly_those_that_it_should(callers):
    wrong = []
    checked = [route for route in routes() if "nobody" not in admitted(*route)]
    for method, path in checked:
        for name, caller in callers.items():
            answer = caller.request(method, address(path), follow_redirects=False)
            if is_refusal(answer) == (name in admitted(method, path)):
                wrong.append(f"{method} {path} as {name}: {answer.status_code}")
    assert len(checked) > 100
    assert not wrong, "\n".join(wrong)


@pytest.mark.sqlite_only
def test_no_form_is_accepted_without_its_csrf_token_or_from_another_site(client, park):
    root = client("root")
    forms = [(method, path) for method, path in routes() if method != "GET" and "/api/" not in path]
    for method, path in forms:
        for forged in ({"X-CSRF-Token": "a guess"}, {"Sec-Fetch-Site": "cross-site"}):
            answer = root.request(method, address(path), headers=forged)
            assert (path, answer.status_code) == (path, 403)
    assert len(forms) > 40


@pytest.mark.sqlite_only
def test_a_session_cookie_opens_no_api_route(client, park):
    root = client("root")
    del root.headers["Authorization"]
    for method, path in routes():
        if path.startswith("/api/") and "nobody" not in admitted(method, path):
            assert (path, root.request(method, address(path)).status_code) == (path, 401)
