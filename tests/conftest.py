import os

# One thread each: the tests already run side by side.
os.environ.setdefault("OMP_NUM_THREADS", "1")
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

pytest_plugins = [
    "tests.support.installation",
    "tests.support.parks",
    "tests.support.clients",
    "tests.support.browser",
    "tests.support.demo",
]
