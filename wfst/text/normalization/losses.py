"""Count what text normalisation drops or cannot say, for one warning at the end."""

from collections import Counter

from wfst.errors import counted, quote
from wfst.progress import logger

_MOST_KEPT, _MOST_SHOWN = 1000, 8


class Losses:
    """The symbols, footnote references and addresses that did not become words, with lines."""

    def __init__(self) -> None:
        #: The file and line that are being read. Whoever reads them keeps these up to date.
        self.file, self.line = "", 0
        self._total = 0
        self._counts: Counter[str] = Counter()
        self._places: dict[str, tuple[str, int]] = {}

    def add(self, written: str) -> None:
        """Count one loss at the present line."""
        self._total += 1
        if written in self._counts or len(self._counts) < _MOST_KEPT:
            self._counts[written] += 1
            self._places.setdefault(written, (self.file, self.line))

    def warn(self) -> None:
        """Log one warning with the count and the commonest losses, unless there are none."""
        if not self._total:
            return
        files = {file for file, _ in self._places.values()}
        only_file = files.pop() if len(files) == 1 else ""
        commonest = self._counts.most_common(_MOST_SHOWN)
        rest = self._total - sum(count for _, count in commonest)
        logger.warning(
            "%s%s could not be said, and %s dropped or written as <unk>: %s%s. "
            "To keep one, spell it out, or add it to your own text.toml.",
            f"{only_file}: " if only_file else "",
            counted(self._total, "item"),
            "was" if self._total == 1 else "were",
            ", ".join(self._example(written, not only_file) for written, _ in commonest),
            f" and {rest:,} more" if rest else "",
        )

    def _example(self, written: str, with_file: bool) -> str:
        (file, line), count = self._places[written], self._counts[written]
        place = f"{file}, line {line}" if with_file and file else f"line {line}"
        return f"{quote(written)} ({f'{count:,} times, from ' if count > 1 else ''}{place})"
