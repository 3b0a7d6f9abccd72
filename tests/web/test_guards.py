import pytest

from dustline.services.access import SYSTEM
from dustline.services.accounts import users
from tests.support.clients import client_for

pytestmark = pytest.mark.sqlite_only


def test_pages_may_load_nothing_from_elsewhere_and_run_no_inline_script(client):
    headers = client().get("/sign-in").headers
    policy = dict(rule.split(" ", 1) for rule in headers["content-security-policy"].split("; "))
    assert (policy["default-src"], policy["script-src"]) == ("'none'", "'self'")
    assert policy["frame-ancestors"] == "'none'"
    assert "http" not in headers["content-security-policy"]
    assert headers["cache-control"] == "no-store"


def test_cookies_are_secure_behind_tls_only(client, configure):
    assert "Secure" not in client().get("/sign-in").headers["set-cookie"]
    configure(public_url="https://dustline.example")
    headers = client().get("/sign-in").headers
    assert "Secure" in headers["set-cookie"]
    assert "strict-transport-security" in headers


def test_a_body_over_the_limit_is_refused_whether_or_not_it_states_its_length(client):
    root, megabyte = client("root"), b" " * 2**20
    headers = {"content-type": "application/json"}
    for body in (megabyte * 5, iter([megabyte] * 5)):
        answer = root.post("/api/v1/parks", content=body, headers=headers)
        assert (answer.status_code, "4 MB" in answer.text) == (413, True)


def test_a_large_upload_is_taken_only_from_a_user_and_within_its_limit(client, park, configure):
    def upload(caller, megabytes):
        file = {"file": ("empty.csv", b"\n" * megabytes * 2**20)}
        return caller.post("/api/v1/parks/thar/imports/preview", files=file)

    configure(max_upload_mb=6)
    assert "to upload a file" in upload(client(), 5).text
    assert "empty" in upload(client("operator"), 5).text
    assert "limit of 6 MB" in upload(client("operator"), 7).text


def test_json_nested_without_end_is_refused(client):
    headers = {"content-type": "application/json"}
    answer = client("root").post("/api/v1/parks", content="[" * 200_000, headers=headers)
    assert answer.status_code in (400, 422)


def test_one_users_flood_is_throttled_and_others_go_on(client, db, configure):
    flooding = client_for(db, users.add(db, "flooding", by=SYSTEM))
    calm = client_for(db, users.add(db, "calm", by=SYSTEM))
    configure(requests_per_minute=2)
    answers = [flooding.get("/api/v1/parks") for _ in range(3)]
    assert [answer.status_code for answer in answers] == [200, 200, 429]
    assert 0 < int(answers[-1].headers["retry-after"]) <= 30
    assert calm.get("/api/v1/parks").status_code == 200


def test_metrics_need_their_own_token_and_tell_of_waiting_jobs(client, park, configure):
    assert client("root").get("/metrics").status_code == 401
    configure(metrics_token="for prometheus")
    stranger = client()
    stranger.get("/sign-in")
    text = stranger.get("/metrics", headers={"Authorization": "Bearer for prometheus"}).text
    assert 'dustline_jobs{queue="default",state="queued"} 1.0' in text
    assert "dustline_workers_alive 0.0" in text
    assert 'dustline_request_seconds_count{method="GET",route="/sign-in",status="200"}' in text
    assert [stranger.get(path).status_code for path in ("/healthz", "/readyz")] == [200, 503]
