"""Stop with one line on a platform for which the compiled dependencies have no wheels.

lisabeta 1.2 sets all the limits but three: the project needs Python 3.11, lalsuite needs glibc 2.28, and
numba has no wheel for Python 3.14 on an Intel Mac.
It keeps to the syntax of Python 3.6, so that an old Python gets that line too.
"""

import platform
import sys
import sysconfig

PYTHONS = ((3, 11), (3, 14))
OLDEST = {
    ("Linux", "x86_64"): (2, 28),
    ("Linux", "aarch64"): (2, 28),
    ("Darwin", "arm64"): (14,),
    ("Darwin", "x86_64"): (15,),
}
"""The oldest version of glibc or of macOS, for each system and processor."""
NEEDS = (
    "lisa-alerts needs CPython 3.11 to 3.14 (choose one with `make PYTHON=...`) on Linux with glibc 2.28 or "
    "later, or on macOS 14 or later (on Intel, macOS 15 and Python up to 3.13), because lisabeta and "
    "numba have no wheels for others"
)


def obstacle(implementation: str, python: tuple, system: str, machine: str, release: str) -> str:
    """What is unsupported, or nothing. `release` is the version of glibc or of macOS, if there is one."""
    if implementation != "CPython" or not PYTHONS[0] <= python <= PYTHONS[1]:
        return f"{implementation} {python[0]}.{python[1]}"
    if (system, machine) not in OLDEST:
        return f"{system} on {machine}"
    if (system, machine) == ("Darwin", "x86_64") and python > (3, 13):
        return f"CPython {python[0]}.{python[1]} on an Intel Mac"
    if not release:
        return f"{system} without glibc"
    if tuple(map(int, release.split(".")[:2])) < OLDEST[system, machine]:
        return f"{'macOS' if system == 'Darwin' else 'glibc'} {release} on {machine}"
    return ""


def main() -> None:
    """Exit with 1 if this interpreter cannot install the project."""
    threading = "free-threaded " if sysconfig.get_config_var("Py_GIL_DISABLED") else ""
    library, version = platform.libc_ver()
    release = platform.mac_ver()[0] or (version if library == "glibc" else "")
    implementation = threading + platform.python_implementation()
    found = obstacle(implementation, sys.version_info[:2], platform.system(), platform.machine(), release)
    if found:
        sys.exit(f"This is {found}, but {NEEDS}.")


if __name__ == "__main__":
    main()
