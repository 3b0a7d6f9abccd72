"""Stop `make` at once where the pinned packages have no wheels. It must run on any Python 3."""

import platform
import sys

PYTHONS = (3, 11), (3, 14)
OLDEST_GLIBC = (2, 28)
OLDEST_MACOS = (14,)
SUPPORTED = (
    "Dustline installs on Python 3.11 to 3.14, on 64-bit Linux with glibc 2.28 or newer, and on "
    "macOS 14 or newer with Apple silicon. Elsewhere use Docker (docs/administrators.md), or "
    "`make ANY_PLATFORM=1` to build GDAL's bindings and the rest from source."
)


def problem(python: tuple, system: str, machine: str, version: str) -> "str | None":
    """`version` is that of macOS, or on Linux that of glibc, and empty for another C library."""
    numbers = tuple(int(part) for part in version.split(".") if part.isdigit())
    if not PYTHONS[0] <= python <= PYTHONS[1]:
        name = ".".join(map(str, python))
        return "This is Python " + name + ". Name another, as in `make PYTHON=python3.13`."
    if system == "Darwin":
        if machine != "arm64":
            return "This Python is built for Intel Macs."
        return "This is macOS " + version + "." if numbers < OLDEST_MACOS else None
    if system != "Linux" or machine not in ("x86_64", "aarch64"):
        return "This is " + system + " on " + machine + "."
    if numbers < OLDEST_GLIBC:
        return "This Linux has " + ("glibc " + version if version else "no glibc") + "."
    return None


if __name__ == "__main__":
    library, release = platform.libc_ver()
    found = problem(
        sys.version_info[:2],
        platform.system(),
        platform.machine(),
        platform.mac_ver()[0] or (release if library == "glibc" else ""),
    )
    sys.exit(found and found + "\n" + SUPPORTED)
