"""Signing in to Earth Engine with a service account, and its failures in plain words."""

import json
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

import ee
import requests
from google.auth.exceptions import GoogleAuthError, RefreshError
from google.oauth2.service_account import Credentials
from googleapiclient.errors import Error as GoogleApiError

from dustline.errors import InputError, SourceError

TIMEOUT_S = 120
#: The client waits between tries, twice as long each time. After these, the job is tried again.
RETRIES = 3

# The client keeps its credentials in module globals.
_one_at_a_time = threading.Lock()


@dataclass(frozen=True)
class ServiceAccount:
    email: str
    project: str
    private_key: str = field(repr=False)

    @classmethod
    def from_key_file(cls, content: str | bytes, project: str = "") -> "ServiceAccount":
        """The account in Google's JSON key file; `project` overrides the account's own."""
        try:
            key = json.loads(content)
            account = cls(key["client_email"], project or key["project_id"], key["private_key"])
            if not all(isinstance(part, str) and part for part in vars(account).values()):
                raise ValueError
            account.credentials()
        except (ValueError, KeyError, TypeError, RecursionError, GoogleAuthError):
            # The cause is dropped, as it may quote the key.
            raise InputError(
                "That is not a service account's key. Use the JSON file that Google Cloud offers "
                "under Service accounts, Keys, Add key."
            ) from None
        return account

    def credentials(self, url: str | None = None) -> Credentials:
        # A key file also names where to send its token requests. That is never taken from it.
        token_uri = f"{url}/token" if url else ee.oauth.TOKEN_URI
        key = {"client_email": self.email, "private_key": self.private_key, "token_uri": token_uri}
        return Credentials.from_service_account_info(key, scopes=ee.oauth.SCOPES)


@contextmanager
def signed_in(account: ServiceAccount, url: str | None = None) -> Iterator[None]:
    """Within the block `ee` acts as `account`, and its failures become `SourceError`."""
    # Otherwise signing in fetches a list of deprecated data sets from Google's storage, with no
    # time-out and whatever the `url`.
    ee.deprecation._FetchDataCatalogStac = dict
    # The client's own transport, which honours proxy settings as a plain httplib2 does not. It is
    # built here because the client offers no way to give it a time-out before signing in.
    session = requests.Session()
    transport = ee._cloud_api_utils._Http(session, TIMEOUT_S)
    with _one_at_a_time:
        try:
            ee.data.setMaxRetries(RETRIES)
            ee.Initialize(
                account.credentials(url), url, http_transport=transport, project=account.project
            )
            yield
        except (ee.EEException, GoogleAuthError, GoogleApiError, OSError) as error:
            raise _explained(error, account) from error
        finally:
            ee.Reset()
            session.close()


def status_of(error: Exception) -> int | None:
    """The HTTP status behind a failure, which the client keeps only on the exception's context."""
    response = getattr(error, "resp", None) or getattr(error.__context__, "resp", None)
    return int(response.status) if response is not None else None


def _explained(error: Exception, account: ServiceAccount) -> SourceError:
    status = status_of(error)
    said = str(error.args[0] if isinstance(error, RefreshError) else error).rstrip(".")
    if status == 401 or (isinstance(error, RefreshError) and not error.retryable):
        return SourceError(
            f"Google refused the key of {account.email} ({said}). The key may have been deleted, "
            "or this server's clock may be wrong. Create a new key and save it here."
        )
    if status == 403:
        return SourceError(
            f"{account.email} may not use Earth Engine in the project {account.project} ({said}). "
            "Register the project for Earth Engine, enable its API, and give the account the "
            "roles Earth Engine Resource Viewer and Service Usage Consumer."
        )
    if status == 429:
        return SourceError(
            f"Earth Engine's quota for {account.project} is used up for now ({said}).",
            transient=True,
        )
    if status is not None and status >= 500:
        return SourceError(f"Earth Engine is not working just now ({said}).", transient=True)
    if status is not None or isinstance(error, ee.EEException):
        return SourceError(f"Earth Engine refused the request: {said}.")
    return SourceError(
        f"Earth Engine could not be reached ({said}). Check this server's connection and proxy.",
        transient=True,
    )
