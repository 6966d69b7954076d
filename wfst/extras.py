"""Import a package that only an extra of the distribution installs."""

import importlib
from typing import Any

from wfst.errors import DependencyError


def import_extra(module: str, extra: str, purpose: str) -> Any:
    """Import `module`, or raise an error that says what needs it and which `extra` has it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise DependencyError(
            f"{purpose} needs {module.partition('.')[0]}, which is not installed. "
            f'In the clone, run `pip install ".[{extra}]"`.'
        ) from None
