"""Open any grammar, the compiled G of a lang directory included."""

import contextvars
import os
import threading
from collections.abc import Mapping, Sequence
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.reading import Source
from wfst.fst.symbols import SymbolTable, read_symbols
from wfst.graph.lang.manifest import MANIFEST_FILE, note_folder_of, note_lang, read_manifest
from wfst.kernels import load_compiler
from wfst.lm.acceptor import with_epsilons_as
from wfst.lm.grammar import Grammar
from wfst.lm.hybrid.storage import hybrid_folder, read_hybrid
from wfst.lm.reading import load_grammar, refuse_rule_choice
from wfst.public import public

_LARGE_BYTES = 1 << 20


@public
def read_grammar(
    path: StrPath,
    *,
    words: SymbolTable | None = None,
    acceptor: bool | None = None,
    encoding: str | None = None,
    clamp_positive: bool = False,
    epsilon_backoff: bool = False,
    rule: str | Sequence[str] | None = None,
    max_depth: int | None = None,
) -> Grammar:
    """Read an ARPA model, a word-pair, hybrid or rule grammar, an acceptor, or a lang's G.

    JSGF, SRGS (ABNF or XML) and Sphinx's FSG give a `RuleGrammar`. The local files that they
    import are read too.

    Args:
        path: The file, a hybrid grammar's folder, or a lang directory. `-` is standard input.
        words: The table for an acceptor that has only numbers as labels. A `G.fst` takes the
            `words.txt` beside it.
        acceptor: Whether a text FST's arcs have one label or two, if its lines do not show it.
        encoding: The code page of a file that is not Unicode.
        clamp_positive: Whether to read a positive log probability as 0, and not refuse it.
        epsilon_backoff: Whether an acceptor's epsilon arcs are the back-off arcs of an n-gram.
        rule: The rule of a JSGF or SRGS grammar that a sentence must match, or several. By default
            it is the root rule, or if there is none, any public rule.
        max_depth: How often a self-embedding rule may be nested in itself. By default such a rule
            is refused.

    Returns:
        The grammar, of the kind that the content shows.

    Raises:
        InputError: The file cannot be read, is no grammar, or is damaged.
        LimitError: The model does not fit in memory, or rules are past a limit on their size.
    """
    file = Path(path)
    if folder := hybrid_folder(file):
        refuse_rule_choice(path, rule)
        return read_hybrid(folder)
    if file.is_dir():
        if not (file / "G.fst").exists():
            raise InputError(f"{path}: expected a grammar, but this is a folder with no G.fst.")
        note_lang(file)
        path = file = file / "G.fst"
    has_lost_labels = False
    if file.name == "G.fst" and file.with_name("words.txt").exists():
        note_folder_of(file)
        words = read_symbols(file.with_name("words.txt"), encoding=encoding)
        if file.with_name(MANIFEST_FILE).exists():
            has_lost_labels = read_manifest(file.parent)["epsilon_backoff"]
    with Source(path, encoding) as source:
        grammar = load_grammar(
            source,
            words=words,
            acceptor=acceptor,
            encoding=encoding,
            clamp_positive=clamp_positive,
            epsilon_backoff=has_lost_labels,
            rule=rule,
            max_depth=max_depth,
        )
    return with_epsilons_as(grammar, epsilon_backoff)


@public
def read_grammar_in_background(
    path: StrPath,
    *,
    words: SymbolTable | None = None,
    acceptor: bool | None = None,
    encoding: str | None = None,
    clamp_positive: bool = False,
    epsilon_backoff: bool = False,
    rule: str | Sequence[str] | None = None,
    max_depth: int | None = None,
) -> Future[Grammar]:
    """Start `read_grammar` on another core, so that the lexicon can be read and labelled meanwhile.

    `compile_lang` takes the result in place of a grammar. A small file, or a pipe, is read at once.

    Args:
        path: The file, a hybrid grammar's folder, or a lang directory. `-` is standard input.
        words: The table for an acceptor that has only numbers as labels. A `G.fst` takes the
            `words.txt` beside it.
        acceptor: Whether a text FST's arcs have one label or two, if its lines do not show it.
        encoding: The code page of a file that is not Unicode.
        clamp_positive: Whether to read a positive log probability as 0, and not refuse it.
        epsilon_backoff: Whether an acceptor's epsilon arcs are the back-off arcs of an n-gram.
        rule: The rule of a JSGF or SRGS grammar that a sentence must match, or several. By default
            it is the root rule, or if there is none, any public rule.
        max_depth: How often a self-embedding rule may be nested in itself. By default such a rule
            is refused.

    Returns:
        A future, whose `result()` gives the grammar or raises what `read_grammar` does.

    Raises:
        InputError: `path` is no path.

    Example:
        >>> wfst.write_grammar(wfst.train_ngram([["go"]], smoothing="witten-bell"), "lm.arpa")
        >>> grammar = wfst.read_grammar_in_background("lm.arpa")
        >>> lang = wfst.compile_lang(wfst.Lexicon.from_entries([("go", "g ow")]), grammar)
    """
    grammar: Future[Grammar] = Future()

    def read() -> None:
        try:
            grammar.set_result(
                read_grammar(
                    path, words=words, acceptor=acceptor, encoding=encoding,
                    clamp_positive=clamp_positive, epsilon_backoff=epsilon_backoff,
                    rule=rule, max_depth=max_depth,
                )
            )  # fmt: skip
        except Exception as error:
            grammar.set_exception(error)

    grammar.set_running_or_notify_cancel()
    if os.path.isfile(path) and Path(path).stat().st_size >= _LARGE_BYTES:  # noqa: PTH113
        load_compiler()  # Beside other Python, that would hold the reading up for twice as long.
        # A daemon, so that a fault in the lexicon ends the program at once.
        threading.Thread(target=contextvars.copy_context().run, args=(read,), daemon=True).start()
    else:
        read()
    return grammar


def taken_once(reading: Future[Grammar]) -> Future[Grammar]:
    """Return a future that forgets the grammar on giving it, so that its taker can free it."""
    held = [reading]

    class Once(Future[Grammar]):
        def done(self) -> bool:
            return held[0].done()

        def result(self, timeout: float | None = None) -> Grammar:
            return held.pop().result(timeout)

    return Once()


def recorded_options(origins: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """Return how a lang's grammar was read, given its files' records in the manifest."""
    encoding = next((origin["encoding"] for origin in origins if origin["encoding"]), None)
    return {"encoding": encoding} | {key: origins[0].get(key) for key in ("rule", "max_depth")}
