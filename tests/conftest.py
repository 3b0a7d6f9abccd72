import os

import hypothesis

# One thread each: the tests already run side by side.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# The same examples on every run, however slow the machine.
hypothesis.settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    suppress_health_check=[hypothesis.HealthCheck.too_slow],
)
hypothesis.settings.load_profile("seeded")

pytest_plugins = [
    "tests.support.needs",
    "tests.support.installation",
    "tests.support.parks",
    "tests.support.clients",
    "tests.support.browser",
    "tests.support.demo",
]

# Started first, the slow files leave only quick ones for the end, so both workers finish together.
# The first builds the demo that others wait for, and the second does not need it.
SLOW_FIRST = ("web/test_every_page", "system/test_faults", "system/", "api/", "web/", "demo/")


def pytest_collection_modifyitems(items):
    def rank(item):
        matches = [item.nodeid.startswith(f"tests/{start}") for start in SLOW_FIRST]
        return [*matches, True].index(True)

    items.sort(key=rank)
