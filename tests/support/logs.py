"""What the library warned of."""

import logging


def warned(caplog):
    """Return the warnings so far, less the notice that a first run compiles its kernels."""
    return "\n".join(
        record.getMessage()
        for record in caplog.records
        if record.levelno >= logging.WARNING and not hasattr(record, "notice")
    )
