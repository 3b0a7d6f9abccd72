"""Plain-text e-mail through the operator's SMTP server."""

import re
import smtplib
import ssl
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, field
from email.message import EmailMessage
from email.utils import formatdate
from typing import Literal

from dustline.errors import SourceError

Security = Literal["starttls", "tls", "none"]

TIMEOUT_S = 15.0

# Microsoft 365's refusals of passwords, and smtplib's words for a server that offers only OAuth.
_NO_PASSWORDS = re.compile(r"5\.7\.30\b|5\.7\.139\b.*disabled|No suitable authentication method")


@dataclass(frozen=True)
class MailServer:
    host: str
    port: int
    security: Security
    sender: str
    username: str = ""
    password: str = field(default="", repr=False)

    @property
    def domain(self) -> str:
        return self.sender.rpartition("@")[2]


def send(server: MailServer, to: str, subject: str, text: str, message_id: str) -> None:
    """Hand one message to the server. A SourceError is transient if trying again may help."""
    message = EmailMessage()
    message["From"], message["To"] = f"Dustline <{server.sender}>", to
    # A line break, or an encoded word that hides one, would let a name add headers of its own.
    message["Subject"] = " ".join(subject.split()).replace("=?", "= ?")
    message["Date"] = formatdate(usegmt=True)
    message["Message-ID"] = f"<{message_id}@{server.domain}>"
    message["Auto-Submitted"] = "auto-generated"
    message.set_content(text, cte="quoted-printable")
    with _signed_in(server) as smtp:
        smtp.send_message(message, server.sender, [to])


def check(server: MailServer, to: str) -> None:
    """Go as far towards sending as can be done without a message. Raises as `send` does."""
    with _signed_in(server) as smtp:
        smtp.ehlo_or_helo_if_needed()
        code, words = smtp.mail(server.sender)
        if code != 250:
            raise smtplib.SMTPSenderRefused(code, words, server.sender)
        code, words = smtp.rcpt(to)
        if code not in (250, 251):
            raise smtplib.SMTPRecipientsRefused({to: (code, words)})


@contextmanager
def _signed_in(server: MailServer) -> Iterator[smtplib.SMTP]:
    try:
        with closing(_connect(server)) as smtp:
            if server.security == "starttls":
                smtp.starttls(context=ssl.create_default_context())
            if server.username:
                smtp.login(server.username, server.password)
            yield smtp
            # The message is accepted; a failure to part must not have it sent twice.
            with suppress(OSError):
                smtp.quit()
    except OSError as error:
        raise _explain(server, error) from error


def _connect(server: MailServer) -> smtplib.SMTP:
    if server.security == "tls":
        context = ssl.create_default_context()
        return smtplib.SMTP_SSL(
            server.host, server.port, server.domain, timeout=TIMEOUT_S, context=context
        )
    return smtplib.SMTP(server.host, server.port, server.domain, timeout=TIMEOUT_S)


def _explain(server: MailServer, error: OSError) -> SourceError:
    """Faults of the set-up count as transient: an admin can mend them before the next attempt."""
    match error:
        case smtplib.SMTPException() if _NO_PASSWORDS.search(str(error)):
            problem = (
                "no longer takes passwords. For Microsoft 365, send through a connector for this "
                "server's address, or through Azure Communication Services or another mail service"
            )
        case smtplib.SMTPAuthenticationError():
            problem = "refused the user name or password"
        case smtplib.SMTPRecipientsRefused():
            code, words = next(iter(error.recipients.values()))
            refusal = f"The mail server refused the recipient ({code} {_words(words)})."
            return SourceError(refusal, transient=code < 500)
        case smtplib.SMTPResponseException():
            problem = f"refused the message ({error.smtp_code} {_words(error.smtp_error)})"
        case smtplib.SMTPNotSupportedError():
            problem = "does not offer the encryption or the sign-in that is set"
        case ssl.SSLCertVerificationError():
            problem = "has a certificate that is not trusted"
        case ssl.SSLError():
            problem = "does not speak TLS on this port"
        case _:
            problem = "cannot be reached, or did not answer"
    return SourceError(f"The mail server {server.host}:{server.port} {problem}.", transient=True)


def _words(reply: bytes | str) -> str:
    text = reply.decode(errors="replace") if isinstance(reply, bytes) else reply
    return "".join(filter(str.isprintable, " ".join(text.split())))[:200]
