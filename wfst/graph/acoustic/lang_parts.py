"""What a decoder graph takes from a lang directory."""

from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from wfst.arrays import MAX_INT32, Bools, Ints, Longs, offsets_of
from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.reading import Source
from wfst.fst.core import Arcs, Fst
from wfst.fst.io import read_fst
from wfst.fst.symbols import SymbolTable, read_symbols
from wfst.graph.lang.kaldi_lang import KaldiLang, has_current_lg, is_kaldi_lang, rewrites_words
from wfst.graph.lang.lang import Lang, text_files_of
from wfst.graph.lang.manifest import MANIFEST_FILE, NETWORK_FILE, graph_digest, read_manifest
from wfst.graph.lexicon.phones import base_phone
from wfst.kernels import kernel
from wfst.progress import stage
from wfst.spellings import spelled_like

#: The files in `phones` that `mkgraph.sh` too cannot do without.
_REQUIRED_LISTS = ("disambig.int", "silence.csl")


@dataclass(frozen=True, eq=False)
class LangParts:
    LG: Fst
    G: Fst
    phones: SymbolTable
    words: SymbolTable
    disambigs: list[int]
    silence: list[int]  #: Silence and noise.
    optional_silence: int  #: The phone of optional silence, or 0.
    offsets: Longs  #: Each pronunciation's range in `labels`.
    labels: Ints
    #: Gives the content of one of the lang's text files, or None if it has no such file.
    file: Callable[[str], bytes | None]
    #: Whether the pronunciations are known, and G writes the words that are said.
    has_word_boundaries: bool = True

    @property
    def label_count(self) -> int:
        return max(self.phones.values()) + 1

    def real_phones(self) -> dict[int, str]:
        silent = {0, *self.disambigs}
        return {label: phone for phone, label in self.phones.items() if label not in silent}

    def phones_in(self, units: Collection[str]) -> dict[int, str]:
        """Return, by label, the model's unit for each phone that has one.

        That is the phone itself, or else the phone without its position suffix. Of two units that
        are canonically equivalent, each is matched by its own bytes.
        """
        phones = self.real_phones()
        found: dict[int, str] = {}
        for names in (list(map(base_phone, phones.values())), list(phones.values())):
            matches = zip(phones, spelled_like(names, units), strict=True)
            found |= {label: unit for label, unit in matches if unit in units}
        return dict(sorted(found.items()))

    def used_phones(self) -> dict[int, str]:
        """Return the real phones that L∘G reads."""
        used = np.zeros(self.label_count, bool)
        _note_inputs(self.LG.arcs, used)
        return {label: phone for label, phone in self.real_phones().items() if used[label]}


@kernel
def _note_inputs(arcs: Arcs, used: Bools) -> None:
    for index in range(len(arcs)):
        used[arcs[index]["ilabel"]] = True


def lang_parts(
    lang: Lang | StrPath,
    encoding: str | None = None,
    read: Callable[[Path, str | None], "_Graphs"] | None = None,
) -> LangParts:
    """Take the parts from a `Lang`, or read them from its directory.

    `read` is another way to get a directory's L∘G, G, phones and words.
    """
    if isinstance(lang, Lang):
        return _parts(lang.LG, lang.G, lang.phones, lang.words, text_files_of(lang).get)
    folder = Path(lang)

    def file(name: str) -> bytes | None:
        if not (folder / name).exists():
            return None
        with Source(folder / name) as source:
            return bytes(source.read_bytes())

    with stage(f"Reading {folder}"):
        is_kaldis = is_kaldi_lang(folder)
        read = read or (_read_kaldis if is_kaldis else _read_ours)
        try:
            parts = _parts(*read(folder, encoding), file)
        except _Mismatch as error:
            raise InputError(f"{folder}: {error}. Run `wfst verify` on it.") from None
        if is_kaldis and rewrites_words(parts.G, parts.words):
            return replace(parts, has_word_boundaries=False)
        return parts if len(parts.labels) else _with_entries_of_l(parts, folder, encoding)


def _with_entries_of_l(parts: LangParts, folder: Path, encoding: str | None) -> LangParts:
    """Old langs have no phones/align_lexicon.int."""
    if (entries := KaldiLang(folder, encoding).recover_entries()) is None:
        return replace(parts, has_word_boundaries=False)
    return replace(parts, offsets=entries.offsets, labels=entries.labels)


_Graphs = tuple[Fst, Fst, SymbolTable, SymbolTable]


def _read_kaldis(folder: Path, encoding: str | None) -> _Graphs:
    if has_current_lg(folder):
        tables = (read_symbols(folder / f"{n}.txt", encoding=encoding) for n in ("phones", "words"))
        return read_fst(folder / "LG.fst"), read_fst(folder / "G.fst"), next(tables), next(tables)
    lang = KaldiLang(folder, encoding)
    return lang.compose(g := lang.read_g(may_rewrite=True)), g, lang.phones, lang.words


def _read_ours(folder: Path, encoding: str | None) -> _Graphs:
    manifest = read_manifest(folder)
    name = NETWORK_FILE if NETWORK_FILE in manifest["texts"] else "LG.fst"
    with ThreadPoolExecutor(1) as beside:
        lg = beside.submit(copy_context().run, read_fst, folder / name)
        if (
            graph_digest(g := read_fst(folder / "G.fst"))
            != manifest["graphs"]["G.fst"]["graph_sha256"]
        ):
            raise InputError(
                f"{folder}: G.fst has changed since L∘G was made of it.\nCompile again, or "
                f"remove {MANIFEST_FILE} to have L and this G composed as Kaldi's are."
            )
        phones, words = (read_symbols(folder / f"{n}.txt") for n in ("phones", "words"))
    return lg.result(), g, phones, words


class _Mismatch(InputError):
    pass


def _parts(
    lg: Fst, g: Fst, phones: SymbolTable, words: SymbolTable, file: Callable[[str], bytes | None]
) -> LangParts:
    def rows(name: str, skipped: int = 0) -> tuple[Longs, Ints]:
        if (content := file(f"phones/{name}")) is None and name in _REQUIRED_LISTS:
            raise _Mismatch(f"it has no phones/{name}")
        found = _rows_of_labels(content or b"", skipped)
        if found is None or not np.isin(found[1], list(phones.values())).all():
            raise _Mismatch(f"phones/{name} and phones.txt do not agree")
        return found

    disambigs, silence, optional = (
        rows(name)[1].tolist() for name in ("disambig.int", "silence.csl", "optional_silence.int")
    )
    offsets, labels = rows("align_lexicon.int", 2)
    for side, table in (("ilabel", phones), ("olabel", words)):
        if lg.start < 0 or lg.arcs[side].max(initial=0) > max(table.values(), default=-1):
            raise _Mismatch("its graphs and its tables do not agree")
    return LangParts(
        LG=lg.with_symbols(None, None),
        G=g.with_symbols(None, None),
        phones=phones,
        words=words,
        disambigs=disambigs,
        silence=silence,
        optional_silence=optional[0] if optional else 0,
        offsets=offsets,
        labels=labels,
        file=file,
    )


def _rows_of_labels(content: bytes, skipped: int) -> tuple[Longs, Ints] | None:
    """Return the offsets and numbers of the lines, or None if there is anything but numbers.

    Each line loses its first `skipped` numbers, and one that starts with 0 is left out.
    """
    if content.translate(None, b"0123456789: \t\r\n"):
        return None
    # Each line starts with a -1.
    text = (b"\n" + content).replace(b":", b" ").replace(b"\n", b" -1 ")
    numbers = np.fromstring(text + b" -1 0", np.int64, sep=" ")
    starts = np.flatnonzero(numbers < 0)
    lengths = np.diff(starts) - 1 - skipped
    kept = (numbers[starts[:-1] + 1] > 0) & (lengths >= 0)
    offsets = offsets_of(lengths[kept])
    shifts = np.repeat(starts[:-1][kept] + 1 + skipped - offsets[:-1], lengths[kept])
    labels = numbers[np.arange(offsets[-1]) + shifts]
    return offsets, np.minimum(labels, MAX_INT32).astype(np.int32)
