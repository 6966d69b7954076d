"""What a decoder graph takes from a lang directory."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from wfst.arrays import Ints, Longs, offsets_of
from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.reading import Source, fields
from wfst.fst.core import Fst
from wfst.fst.io import read_fst
from wfst.fst.symbols import SymbolTable, read_symbols
from wfst.graph.lang.kaldi_lang import KaldiLang, is_kaldi_lang
from wfst.graph.lang.lang import Lang, text_files_of
from wfst.graph.lang.manifest import MANIFEST_FILE, NETWORK_FILE, graph_digest, read_manifest
from wfst.graph.lexicon.phones import base_phone
from wfst.progress import stage
from wfst.spellings import spelled_like


@dataclass(frozen=True, eq=False)
class LangParts:
    LG: Fst
    G: Fst
    phones: SymbolTable
    words: SymbolTable
    disambigs: list[int]
    silence: list[int]  #: Silence and noise.
    pause: int  #: The phone of optional silence, or 0.
    offsets: Longs  #: Each pronunciation's range in `labels`.
    labels: Ints

    @property
    def label_count(self) -> int:
        return max(self.phones.values()) + 1

    def real_phones(self) -> dict[int, str]:
        silent = {0, *self.disambigs}
        return {label: phone for phone, label in self.phones.items() if label not in silent}

    def phones_in(self, units: Collection[str]) -> dict[int, str]:
        """Return, by label, the model's unit for each phone that has one.

        That is the phone itself, or else the phone without its position mark. Of two units that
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
        used[self.LG.arcs["ilabel"]] = True
        return {label: phone for label, phone in self.real_phones().items() if used[label]}


def lang_parts(lang: Lang | StrPath, encoding: str | None = None) -> LangParts:
    """Take the parts from a `Lang`, or read them from its directory."""
    if isinstance(lang, Lang):
        files = text_files_of(lang)
        return _parts(lang.LG, lang.G, lang.phones, lang.words, files.__getitem__)
    folder = Path(lang)

    def text_of(name: str) -> bytes:
        with Source(folder / name) as source:
            return source.read_text()

    with stage(f"Reading {folder}"):
        if is_kaldi_lang(folder):
            other = KaldiLang(folder, encoding)
            lg, phones, words = other.compose(g := other.read_g()), other.phones, other.words
        else:
            manifest = read_manifest(folder)
            name = NETWORK_FILE if NETWORK_FILE in manifest["texts"] else "LG.fst"
            lg, g = read_fst(folder / name), read_fst(folder / "G.fst")
            if graph_digest(g) != manifest["graphs"]["G.fst"]["graph_sha256"]:
                raise InputError(
                    f"{folder}: G.fst has changed since L∘G was made of it.\nCompile again, or "
                    f"remove {MANIFEST_FILE} to have L and this G composed as Kaldi's are."
                )
            phones, words = (read_symbols(folder / f"{n}.txt") for n in ("phones", "words"))
        try:
            return _parts(lg, g, phones, words, text_of)
        except _Mismatch:
            raise InputError(
                f"{folder}: its graphs and its tables do not agree. Run `wfst verify` on it."
            ) from None


class _Mismatch(InputError):
    pass


def _parts(
    lg: Fst, g: Fst, phones: SymbolTable, words: SymbolTable, text_of: Callable[[str], bytes]
) -> LangParts:
    known = {str(label) for label in phones.values()}

    def rows(name: str, skipped: int = 0) -> list[list[int]]:
        lines = text_of(f"phones/{name}.int").decode().split("\n")
        table = [row for row in map(fields, lines) if row and row[0] != "0"]
        if not all(known.issuperset(row[skipped:]) for row in table):
            raise _Mismatch
        return [list(map(int, row[skipped:])) for row in table]

    disambigs, silence, pause = (
        [label for row in rows(name) for label in row]
        for name in ("disambig", "silence", "optional_silence")
    )
    entries = rows("align_lexicon", 2)
    for side, table in (("ilabel", phones), ("olabel", words)):
        if lg.start < 0 or lg.arcs[side].max(initial=0) > max(table.values(), default=-1):
            raise _Mismatch
    return LangParts(
        LG=lg.with_symbols(None, None),
        G=g.with_symbols(None, None),
        phones=phones,
        words=words,
        disambigs=disambigs,
        silence=silence,
        pause=pause[0] if pause else 0,
        offsets=offsets_of(np.array([len(entry) for entry in entries], np.int64)),
        labels=np.array([label for entry in entries for label in entry], np.int32),
    )
