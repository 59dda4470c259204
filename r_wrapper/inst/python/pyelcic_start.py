"""What R asks of a Python before it imports pyelcic there. Any Python 3 must be able to read this.

As a script, it fails if any of its arguments is an unmet requirement.
"""

import re
import sys

OLDEST_PYTHON = (3, 10)


def unmet(*requirements: str) -> "list[str]":
    """Those that this Python lacks. Each is a name, >= or ==, and a version."""
    if sys.version_info < OLDEST_PYTHON:
        return ["python>=" + ".".join(map(str, OLDEST_PYTHON))]
    return [own for own in requirements if not _is_met(*re.split("([>=]=)", own))]


def _is_met(name: str, relation: str, wanted: str) -> bool:
    from importlib import metadata

    try:
        found = metadata.version(name)
    except metadata.PackageNotFoundError:
        return False
    return found == wanted if relation == "==" else _numbers(found) >= _numbers(wanted)


def _numbers(version: str) -> "list[int]":
    return [int(part) for part in re.findall(r"\d+", version)]


def forget_other_versions(version: str) -> None:
    """Let the next import find R's own copy, if another version has been imported already."""
    if getattr(sys.modules.get("pyelcic"), "__version__", version) != version:
        for name in [name for name in sys.modules if name.split(".")[0] == "pyelcic"]:
            del sys.modules[name]


if __name__ == "__main__":
    sys.exit(bool(unmet(*sys.argv[1:])))
