import pytest

from dustline.errors import SourceError
from dustline.sources import webhook
from tests.support.receivers import LOOPBACK, dead_port, webhook_server


def test_the_signature_matches_the_standard_webhooks_test_vector():
    secret, message = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw", "msg_p5jXN8AQM9LWM0D4loKWxJek"
    signed = webhook.signature(secret, message, 1614265330, b'{"test": 2432232314}')
    assert signed == "v1,g0hM9SsE+OTPJTGt/tmIKtSyZlE3uFJELVlNIOLJ1OE="


@pytest.mark.parametrize(
    ("status", "transient"), [(503, True), (429, True), (410, False), (307, False)]
)
def test_anything_but_success_is_a_failure_and_no_redirect_is_followed(status, transient):
    with webhook_server() as hook, pytest.raises(SourceError, match=str(status)) as failed:
        hook.statuses.append(status)
        webhook.send(hook.url, webhook.new_secret(), {}, "id1")
    assert (failed.value.transient, len(hook.requests)) == (transient, 1)


@pytest.mark.parametrize(("listening", "words"), [(False, "cannot be reached"), (True, "in time")])
def test_a_receiver_that_is_away_or_silent_is_tried_again(listening, words, monkeypatch):
    monkeypatch.setattr(webhook, "TIMEOUT_S", 0.5 if listening else 60)
    with dead_port(listening=listening) as port, pytest.raises(SourceError, match=words) as failed:
        webhook.send(f"http://{LOOPBACK}:{port}/private", webhook.new_secret(), {}, "id1")
    assert failed.value.transient
    assert "private" not in str(failed.value)
