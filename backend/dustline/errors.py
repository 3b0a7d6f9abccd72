"""Refusals. Each message is written for the person who will read it, and names the cause."""


class DustlineError(Exception):
    """Dustline declined to do something. Anything else that is raised is a fault of ours."""


class InputError(DustlineError, ValueError):
    """A file, argument or form value cannot be used."""


class TooLargeError(InputError):
    """Input exceeds a stated limit."""


class NotFoundError(DustlineError):
    """The thing named does not exist, or the caller may not know that it does."""


class NotSignedInError(DustlineError):
    """Credentials are missing, wrong or expired."""


class NotAllowedError(DustlineError):
    """The caller's role does not permit this."""


class ConflictError(DustlineError):
    """The thing is no longer in the state that the caller saw."""


class NotEnoughDataError(DustlineError):
    """The question cannot be answered from the data at hand."""


class ThrottledError(DustlineError):
    """Too many requests; another is welcome after `retry_after` seconds."""

    def __init__(self, message: str, retry_after: int) -> None:
        super().__init__(message)
        self.retry_after = retry_after


class SourceError(DustlineError):
    """An outside service failed. A job that meets a `transient` failure is tried again."""

    def __init__(self, message: str, *, transient: bool = False) -> None:
        super().__init__(message)
        self.transient = transient


class StoreError(DustlineError):
    """The database cannot be used as it is."""
