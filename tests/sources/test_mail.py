import pytest

from dustline.errors import SourceError
from dustline.sources import mail
from tests.support.receivers import LOOPBACK, SENDER, dead_port, self_signed, smtp_server

LOGIN = {"username": "dustline", "password": "correct horse"}


def send(server, subject="Hello"):
    mail.send(server, "ops@example.org", subject, "Text", "id1")


@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_mail_goes_encrypted_and_signed_in_to_a_trusted_server_only(
    security, tmp_path, monkeypatch
):
    context, certificate = self_signed(tmp_path)
    options = {"tls_context": context, "require_starttls": True, "auth_required": True}
    if security == "tls":
        options = {"ssl_context": context, "auth_require_tls": False}
    with smtp_server(LOGIN["password"], **options) as mailbox:
        with pytest.raises(SourceError, match="not trusted"):
            send(mailbox.server(security, **LOGIN))
        monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
        with pytest.raises(SourceError, match="refused the user name or password"):
            send(mailbox.server(security, username="dustline", password="wrong"))
        send(mailbox.server(security, **LOGIN))
    assert [message["Subject"] for message in mailbox.messages] == ["Hello"]


def test_mail_is_not_sent_in_the_clear_when_encryption_was_asked_for():
    with (
        smtp_server() as mailbox,
        pytest.raises(SourceError, match="does not offer the encryption"),
    ):
        send(mailbox.server("starttls"))
    assert mailbox.messages == []


@pytest.mark.parametrize(
    "subject", ["A1\r\nBcc: other@example.org", "=?utf-8?q?A1=0D=0ABcc:_other@example.org?="]
)
def test_a_subject_cannot_add_a_header(subject):
    with smtp_server() as mailbox:
        send(mailbox.server(), subject)
    assert mailbox.recipients == ["ops@example.org"]
    assert "Bcc" not in mailbox.messages[0]
    assert "other@example.org" in mailbox.messages[0]["Subject"]


@pytest.mark.parametrize(("reply", "transient"), [("451 Later", True), ("550 Nobody", False)])
def test_only_a_recipient_refused_for_good_is_not_tried_again(reply, transient):
    with smtp_server() as mailbox, pytest.raises(SourceError, match=reply[:3]) as refused:
        mailbox.refusals.append(reply)
        send(mailbox.server())
    assert refused.value.transient is transient


@pytest.mark.parametrize("listening", [False, True])
def test_a_server_that_is_away_or_silent_is_tried_again(listening, monkeypatch):
    monkeypatch.setattr(mail, "TIMEOUT_S", 0.1)
    with dead_port(listening=listening) as port, pytest.raises(SourceError) as failed:
        send(mail.MailServer(LOOPBACK, port, "none", SENDER))
    assert failed.value.transient


@pytest.mark.parametrize(
    "options",
    [
        {"refusal": "550 5.7.30 Basic authentication is not supported for Client Submission."},
        {"refusal": "535 5.7.139 Authentication unsuccessful, basic authentication is disabled."},
        {"auth_exclude_mechanism": ["LOGIN", "PLAIN"]},
    ],
)
def test_a_server_that_has_ended_password_sign_in_is_explained(options):
    with (
        smtp_server(auth_require_tls=False, **options) as mailbox,
        pytest.raises(SourceError, match=r"no longer takes passwords.*connector"),
    ):
        send(mailbox.server(**LOGIN))
