"""Print a requirements file that pins each dependency to the oldest version in pyproject.toml."""

import re
import tomllib
from pathlib import Path

#: The extras that users never install.
DEVELOPMENT = ("test", "oracles", "benchmark", "lint")


def floors() -> dict[str, str]:
    """Return each package's pinned requirement, with its environment marker if it has one."""
    file = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))
    required = file["build-system"]["requires"] + file["project"]["dependencies"]
    for extra, own in file["project"]["optional-dependencies"].items():
        required += own * (extra not in DEVELOPMENT)
    pins: dict[str, str] = {}
    for requirement in required:
        if not (match := re.fullmatch(r"([\w.-]+)>=([\w.]+)[^;]*(;.*)?", requirement)):
            raise SystemExit(f"pyproject.toml: write {requirement!r} with a floor, as name>=1.2")
        pins.setdefault(match[1], f"{match[1]}=={match[2]}{match[3] or ''}")
    return pins


if __name__ == "__main__":
    pins = floors()
    # A floor that needs a compiler would not install for most users.
    print(f"--only-binary {','.join(pins)}", *pins.values(), sep="\n")
