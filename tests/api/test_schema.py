"""Schemathesis against our own OpenAPI schema."""

import re

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed, settings
from hypothesis import strategies as st
from schemathesis import GenerationMode

from dustline.services.accounts import credentials
from tests.support.clients import actor_with

# For each operation.
EXAMPLES = 6


@pytest.mark.postgres_only
def test_no_request_that_the_schema_suggests_causes_a_server_error(
    demo, db, site, dustline, configure
):
    configure(requests_per_minute=10**6)
    personal = credentials.new_token(db, "fuzzing", by=actor_with(db, "root"))
    device = dustline("device", "add", demo.slug, "fuzzed", "--plot", "A1").out.strip()
    schema = schemathesis.openapi.from_url(f"{site}/api/v1/openapi.json")
    # Removals come last, so that the others find something to work on.
    operations = [result.ok() for result in schema.get_all_operations()]
    # These would connect to whatever address was made up for a feed.
    operations = [op for op in operations if not re.search("/feeds/.*/(test|preview)", op.path)]
    operations.sort(key=lambda operation: operation.method.upper() == "DELETE")
    failures, statuses = {}, []

    for operation in operations:
        cases = st.one_of(operation.as_strategy(generation_mode=mode) for mode in GenerationMode)
        token = device if operation.path.endswith("/readings") else personal

        @seed(1)
        @settings(
            max_examples=EXAMPLES,
            phases=[Phase.generate],
            deadline=None,
            database=None,
            suppress_health_check=list(HealthCheck),
        )
        @given(case=cases, existing=st.booleans())
        def call(token, case, existing):
            for name in case.path_parameters or {}:
                if name == "slug":
                    case.path_parameters[name] = demo.slug
                elif existing and name.endswith(("_id", "version")):
                    case.path_parameters[name] = 1
            response = case.call(headers={"Authorization": f"Bearer {token}"}, timeout=60)
            statuses.append(response.status_code)
            if response.status_code >= 500:
                failures[case.operation.label] = (case.path_parameters, case.query, case.body)

        call(token)

    assert failures == {}
    assert len(operations) > 60
    assert sum(status < 300 for status in statuses) > len(operations)
