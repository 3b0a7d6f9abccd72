import pytest

from dustline.logs import redacted


@pytest.mark.parametrize(
    ("line", "logged"),
    [
        ("Authorization: Bearer dl_abc123", "Authorization: Bearer ***"),
        ("GET /v1/forecast?apikey=abc123&hourly=pm10", "GET /v1/forecast?apikey=***&hourly=pm10"),
        ("postgresql://dustline:abc123@db/dustline", "postgresql://dustline:***@db/dustline"),
        ("http://127.0.0.1:8000/parks", "http://127.0.0.1:8000/parks"),
    ],
)
def test_secrets_are_kept_out_of_logs(line, logged):
    assert redacted(line) == logged
