from tests.support.production import metered_park  # noqa: F401
