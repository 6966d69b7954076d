"""Read a large ARPA model on one core while the lexicon is read and prepared on the other."""

import contextvars
import threading
from concurrent.futures import Future
from pathlib import Path
from typing import Any, cast

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source
from wfst.fst.symbols import BACKOFF
from wfst.graph.lang.grammars import read_grammar
from wfst.lm.grammar import Grammar

_LARGE_BYTES = 4 << 20


class _ComingModel:
    """Stands for an n-gram model. Whatever is not true of every such model waits for this one."""

    auxiliaries = (BACKOFF,)

    def __init__(self, model: "Future[Grammar]") -> None:
        self._model = model

    def automaton(self, labels: Any) -> Any:  # Spelled out, since a grammar is known by this name.
        return self._model.result().automaton(labels)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._model.result(), name)


def start_reading(path: StrPath, **options: Any) -> Grammar | None:
    """Return a stand-in for what `read_grammar` will give, or None if there is little to gain."""
    try:
        if not Path(path).is_file() or Path(path).stat().st_size < _LARGE_BYTES:
            return None
        with Source(path) as source:
            if source.kind is not Kind.ARPA:
                return None
    except (InputError, OSError):
        return None
    model: Future[Grammar] = Future()

    def read() -> None:
        try:
            model.set_result(read_grammar(path, **options))
        except BaseException as error:
            model.set_exception(error)

    # A daemon, so that a fault in the lexicon ends the command at once.
    threading.Thread(target=contextvars.copy_context().run, args=(read,), daemon=True).start()
    return cast(Grammar, _ComingModel(model))
