"""The checks themselves: for our lang directories, for Kaldi's, and for a `Lang` in memory."""

import math
import random
import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from wfst.arrays import Doubles
from wfst.errors import InputError, examples, quote
from wfst.files.reading import fields
from wfst.fst.algorithms import is_deterministic, relabel, sort_arcs
from wfst.fst.core import Fst, Property, has
from wfst.fst.io import read_fst
from wfst.fst.sampling import PathSampler
from wfst.fst.symbols import BACKOFF, FAILURE, SymbolTable, read_symbols
from wfst.fst.walking import ArcIndex, Walker
from wfst.graph.grammar import grammar_labels, match_words
from wfst.graph.lang import manifest
from wfst.graph.lang.grammars import read_grammar, recorded_options
from wfst.graph.lang.kaldi_lang import KaldiLang, read_fields
from wfst.graph.lang.lang import Lang, graphs_of, settings_of, text_files_of
from wfst.graph.lang.slot_files import recorded_filled_grammar
from wfst.graph.verify.paths import Composition, Labels, labels_of, parse, same_cost, transduce
from wfst.lm.grammar import Grammar

#: How far G may be from its source, in base-10 log probability per word.
TOLERANCE = 0.001
_LONGEST_SENTENCE, _LONGEST_PATH = 60, 300
_AUXILIARIES = "phones/wdisambig.txt"


class Failed(Exception):
    """A check failed."""


class Skipped(Exception):
    """A check cannot be made."""


class Checker:
    """Checks a lang directory of ours.

    The checks are in order. Each returns what it showed, and may rely on those before it.
    """

    def __init__(
        self, folder: Path, grammar: Grammar | None, samples: int, seed: int, encoding: str | None
    ) -> None:
        self.folder, self.grammar, self.samples, self.seed = folder, grammar, samples, seed
        self.encoding, self.manifest = encoding, self._read_manifest()
        self.graphs: dict[str, Fst] = {}

    def _read_manifest(self) -> dict[str, Any]:
        return manifest.read_manifest(self.folder)

    def check_files(self) -> str:
        self.words, self.phones = (read_symbols(self.folder / n) for n in manifest.SYMBOL_FILES)
        self.graphs = {name: read_fst(self.folder / name) for name in manifest.GRAPH_FILES}
        texts = self.manifest["texts"]
        if absent := [name for name in texts if not (self.folder / name).is_file()]:
            raise Failed(f"missing: {examples(absent)}")
        digests = {name: manifest.graph_digest(fst) for name, fst in self.graphs.items()}
        changed = [n for n in digests if digests[n] != self.manifest["graphs"][n]["graph_sha256"]]
        # Recipes bring their own topo, so that is checked by its content.
        changed += [
            name
            for name in texts
            if name != "topo" and manifest.file_digest(self.folder / name) != texts[name]
        ]
        if changed:
            raise Failed(f"changed since it was compiled: {examples(changed, most=6)}")
        link = self.folder / manifest.MKGRAPH_LINK
        is_copy = link.exists() and not link.samefile(self.folder / "LG.fst")
        if is_copy and manifest.graph_digest(read_fst(link)) != digests["LG.fst"]:
            raise Failed(f"{manifest.MKGRAPH_LINK}, which mkgraph.sh uses, is not LG.fst")
        return "the graphs and text files are as they were compiled"

    def check_symbols(self) -> str:
        for name, fst in self.graphs.items():
            inputs = ("words.txt", self.words) if name == "G.fst" else ("phones.txt", self.phones)
            for side, (file, table) in (("ilabel", inputs), ("olabel", ("words.txt", self.words))):
                known = np.isin(fst.arcs[side], [0, *table.values()])
                if not known.all():
                    label = fst.arcs[side][~known][0]
                    raise Failed(f"{name} has the label {label}, which {file} lacks")
        self._check_pair("oov.txt", "oov.int", self.words)
        if self._has_file(_AUXILIARIES):
            self._check_pair(_AUXILIARIES, "phones/wdisambig_words.int", self.words)
            self._check_pair(_AUXILIARIES, "phones/wdisambig_phones.int", self.phones)
        for name in ("silence", "nonsilence", "optional_silence", "disambig", "sets"):
            self._check_pair(f"phones/{name}.txt", f"phones/{name}.int", self.phones)
        lists = re.findall(r"<ForPhones>(.*?)</ForPhones>", " ".join(self._read_fields("topo")))
        if sorted(fields(" ".join(lists))) != sorted(self._read_fields("phones/sets.int")):
            raise Failed("topo does not have each phone exactly once")
        written = np.append(0, self.graphs["L_disambig.fst"].arcs["olabel"])
        for name, side in (("G.fst", "ilabel"), ("LG.fst", "olabel")):
            labels = self.graphs[name].arcs[side] if name in self.graphs else written
            if len(unwritten := labels[~np.isin(labels, written)]):
                raise Failed(f"{name} has {self._quoted([unwritten[0]])}, which L never writes")
        return f"{len(self.phones):,} phone and {len(self.words):,} word symbols agree throughout"

    def _check_pair(self, symbol_file: str, label_file: str, table: SymbolTable) -> None:
        expected = [str(table.get(symbol)) for symbol in self._read_fields(symbol_file)]
        if expected != self._read_fields(label_file):
            raise Failed(f"{symbol_file} and {label_file} disagree with the symbol table")

    def _has_file(self, name: str) -> bool:
        return (self.folder / name).exists()

    def _read_fields(self, name: str) -> list[str]:
        return read_fields(self.folder / name, self.encoding)

    def check_structure(self) -> str:
        if empty := [name for name, fst in self.graphs.items() if fst.start < 0]:
            raise Failed(f"no start state in {examples(empty)}")
        if not self._is_deterministic(self.graphs["LG.fst"]):
            raise Failed("LG.fst is not input-deterministic")
        if BACKOFF not in self.words:
            raise Failed(f"words.txt lacks {BACKOFF}")
        listed = self._read_fields(_AUXILIARIES) if self._has_file(_AUXILIARIES) else [BACKOFF]
        self.auxiliaries = [self.words[symbol] for symbol in listed]
        self.backoff = self.words.get(FAILURE if self._is_failure else BACKOFF, 0)
        self.g = self.graphs["G.fst"]
        if self.manifest["epsilon_backoff"]:
            self.g = relabel(self.g, 0, self.backoff)
        self.exact = Walker(self.g, self.backoff)
        self.g_paths = PathSampler(self.g, self.seed, _LONGEST_SENTENCE)
        self.lg_paths = PathSampler(self.graphs["LG.fst"], self.seed, _LONGEST_PATH)
        for name, sampler in (("G.fst", self.g_paths), ("LG.fst", self.lg_paths)):
            if sampler.dead_ends or np.isinf(self.graphs[name].arcs["weight"]).any():
                raise Failed(f"{name} has states or arcs that lie on no complete path")
        return "L∘G is input-deterministic, and every state of it and of G can reach an end"

    def _is_deterministic(self, composed: Fst) -> bool:
        return is_deterministic(composed)

    @property
    def _is_failure(self) -> bool:
        return bool(self.manifest["options"]["backoff"] == "failure")

    def check_grammar(self) -> str:
        grammar = self.grammar or self._source_grammar()
        written = np.unique(self.graphs["L.fst"].arcs["olabel"]).tolist()
        unk = self.manifest["options"]["unk"]
        matched = match_words(grammar, set(map(self.words.symbol, written)), unk)
        if not all(symbol in self.words for symbol in grammar.auxiliaries):
            raise Failed("the grammar has auxiliary symbols that words.txt lacks")
        labels = grammar_labels(grammar, matched, self.words, self.manifest["options"]["backoff"])
        source = grammar.automaton(labels)
        if source.num_states == 0:
            raise Failed("the grammar has no sentence that L can pronounce")
        # Drawn from both, since G's own sentences cannot show what G has lost.
        drawn = self._sentences(self.g_paths) + self._sentences(
            PathSampler(source, self.seed + 1, _LONGEST_SENTENCE)
        )
        names = {label: word for word, label in labels.items()}
        if foreign := [label for sentence in drawn for label in sentence if label not in names]:
            raise Failed(f"G has {self._quoted(foreign[:1])}, which the grammar lacks")
        scores = grammar.score_paths([names[label] for label in sentence] for sentence in drawn)
        worst = 0.0
        for sentence, expected in zip(drawn, scores.tolist(), strict=True):
            found = -self.exact.cost(sentence) / math.log(10)
            error = 0.0 if found == expected else abs(found - expected) / (len(sentence) + 1)
            if error > TOLERANCE and not math.isclose(found, expected, rel_tol=1e-6):
                raise Failed(
                    f"{self._quoted(sentence)} scores {found:.4f} in G and {expected:.4f} in the "
                    "grammar"
                )
            worst = max(worst, error)
        return f"G scores {len(drawn):,} sentences as the grammar does, within {worst:.1g} a word"

    def _source_grammar(self) -> Grammar:
        remedy = "Give it as `grammar`."
        origins = self.manifest["inputs"]["grammar"]
        words = self.words if self.manifest.get("kept_words") else None
        if manifest.SLOTTED_GRAMMAR in self.manifest["inputs"]:
            try:
                return recorded_filled_grammar(self.folder, self.manifest["inputs"], words)
            except InputError as error:
                raise Skipped(str(error)) from None
        if not origins or origins[0]["path"] is None:
            raise Skipped(f"the grammar's file is not on record. {remedy}")
        for origin in origins:  # A rule grammar's imports follow it.
            path = self.folder / (origin["path"] or "")
            if not path.is_file() or manifest.file_digest(path) != origin["sha256"]:
                raise Skipped(f"{path} has moved or changed since the compilation. {remedy}")
        try:
            return read_grammar(
                self.folder / origins[0]["path"],
                words=words,
                clamp_positive=True,
                **recorded_options(origins),
            )
        except InputError as error:
            raise Skipped(str(error)) from None

    def _sentences(self, sampler: PathSampler) -> list[Labels]:
        return [self._sentence(sampler, n % 2 == 0) for n in range(self.samples)]

    def _sentence(self, sampler: PathSampler, weighted: bool) -> Labels:
        """Return a path's words, with any class symbols among them."""
        return tuple(n for n in labels_of(sampler.path(weighted)[0], "ilabel") if n != self.backoff)

    def check_composition(self) -> str:
        composition = Composition(self.graphs["L_disambig.fst"], self.g, self.auxiliaries)
        graph, plain = ArcIndex(self.graphs["LG.fst"]), ArcIndex(self.graphs["L.fst"], "olabel")
        disambigs = {self.phones[symbol] for symbol in self._read_fields("phones/disambig.txt")}
        # Around a phone model of the unknown word, L.fst has some of them too.
        disambigs -= set(np.unique(self.graphs["L.fst"].arcs["ilabel"]).tolist())
        rng = random.Random(self.seed)
        for number in range(self.samples):
            arcs, cost = self.lg_paths.path(number % 2 == 0)
            phones, words = labels_of(arcs, "ilabel"), labels_of(arcs, "olabel")
            self._compare(words, cost, composition.cost(phones, words))

            arcs, _ = self.g_paths.path(number % 2 == 0)
            words = labels_of(arcs, "olabel")
            if not (pronounced := composition.pronounce(labels_of(arcs, "ilabel"), rng)):
                raise Failed(f"L_disambig cannot pronounce {self._quoted(words)}")
            phones, lexicon_cost = pronounced
            written, cost = transduce(graph, phones)
            self._compare(
                words, cost if written == words else math.inf, composition.cost(phones, words)
            )
            bare = tuple(phone for phone in phones if phone not in disambigs)
            if not any(same_cost(cost, lexicon_cost) for _, cost in parse(plain, bare, words)):
                raise Failed(f"L and L_disambig disagree on {self._quoted(words)}")
        return f"L∘G equals L composed with G on {2 * self.samples:,} paths, half drawn from each"

    def _compare(self, words: Labels, found: float, expected: float) -> None:
        if not same_cost(found, expected):
            raise Failed(
                f"a path for {self._quoted(words)} costs {found:.4f} in L∘G and {expected:.4f} "
                "in L composed with G"
            )

    def backoff_gaps(self) -> Doubles:
        """Return what each sampled sentence saves when back-off arcs are read as epsilons."""
        exact = Walker(self.g, self.backoff, plus=min)
        loose = Walker(relabel(self.g, self.backoff, 0), None, plus=min)
        drawn = [self._sentence(self.g_paths, True) for _ in range(self.samples)]
        return np.array([exact.cost(sentence) - loose.cost(sentence) for sentence in drawn])

    def _quoted(self, labels: Iterable[int]) -> str:
        return f'"{quote(" ".join(map(self.words.symbol, labels)))}"'


class KaldiChecker(Checker):
    """Checks a directory with no manifest, and perhaps no G. Without `LG.fst`, it composes one."""

    def _read_manifest(self) -> dict[str, Any]:
        return {
            "options": {"backoff": "disambig", "unk": ""},
            "inputs": {"grammar": []},
            "epsilon_backoff": False,
        }

    def check_files(self) -> str:
        self._lang = KaldiLang(self.folder, self.encoding)
        self.words, self.phones = self._lang.words, self._lang.phones
        self.manifest["options"]["unk"] = "".join(self._read_fields("oov.txt"))
        names = [n for n in manifest.GRAPH_FILES if n == "L.fst" or (self.folder / n).exists()]
        self.graphs = {
            name: self._lang.read_g() if name == "G.fst" else read_fst(self.folder / name)
            for name in names
        }
        return (
            f"{', '.join(names)} and the tables can be read. There is no manifest to hold them to"
        )

    def check_structure(self) -> str:
        if "G.fst" not in self.graphs:
            raise Skipped("there is no G.fst yet")
        if "LG.fst" not in self.graphs:
            self.graphs["LG.fst"] = self._lang.compose(self.graphs["G.fst"])
        return super().check_structure()

    def _is_deterministic(self, composed: Fst) -> bool:
        """Allow epsilon arcs.

        Kaldi's L gives no disambiguation symbol to a word that is pronounced as silence. Where such
        a word is known only later, an epsilon arc writes it.
        """
        return not has(sort_arcs(composed), Property.INPUT_REPEATS)


class MemoryChecker(Checker):
    """Checks a `Lang`, as its directory would be checked."""

    def __init__(self, lang: Lang, grammar: Grammar | None, samples: int, seed: int) -> None:
        self._lang, self._texts = lang, text_files_of(lang)
        super().__init__(Path(), grammar, samples, seed, None)

    def _read_manifest(self) -> dict[str, Any]:
        return settings_of(self._lang)

    def check_files(self) -> str:
        lang = self._lang
        self.words, self.phones, self.graphs = lang.words, lang.phones, graphs_of(lang)
        raise Skipped("a Lang in memory has no files")

    def _has_file(self, name: str) -> bool:
        return name in self._texts

    def _read_fields(self, name: str) -> list[str]:
        return fields(self._texts[name].decode().replace("\n", " "))
