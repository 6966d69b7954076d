"""`verify`: run the checks of a lang or a decoder graph in order, and collect their results."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Literal

import numpy as np

from wfst.arrays import Doubles
from wfst.errors import InputError
from wfst.files import StrPath
from wfst.graph.acoustic.ctc.tokens import TokenTable
from wfst.graph.acoustic.decoder_graph import DecoderGraph
from wfst.graph.acoustic.hmm.hmm_set import HmmSet
from wfst.graph.acoustic.kaldi.lookahead import HCL_FILE, LookaheadGraph
from wfst.graph.acoustic.kaldi.model import KaldiModel
from wfst.graph.lang.kaldi_lang import is_kaldi_lang
from wfst.graph.lang.lang import Lang
from wfst.graph.verify.checkers import Checker, Failed, KaldiChecker, MemoryChecker, Skipped
from wfst.graph.verify.graph_checker import GraphChecker, graph_file, is_graph
from wfst.graph.verify.lookahead_checker import LookaheadChecker
from wfst.lm.grammar import Grammar
from wfst.progress import stage
from wfst.public import public


@dataclass(frozen=True)
class Check:
    """The result of one of the checks that `verify` makes.

    Attributes:
        name: `files`, `symbols`, `structure`, `grammar` or `composition` for a lang, and
            `symbols`, `paths` or `coverage` for a decoder graph. A look-ahead graph also has
            `look-ahead`.
        status: `passed`, `failed`, or `skipped` if the check could not be made.
        detail: What the check showed, or why it failed or was skipped.
    """

    name: str
    status: Literal["passed", "failed", "skipped"]
    detail: str


@dataclass(frozen=True)
class Undercut:
    """How far back-off arcs, read as epsilons, let sentences cost less than the model says.

    A decoder may back off even where the model has the n-gram. These figures are over sentences
    sampled from G.

    Attributes:
        rate: The share of sentences with a path that is cheaper than their exact cost.
        mean_cost: The mean difference over all the sentences, in natural-log units.
        max_cost: The largest difference.
    """

    rate: float
    mean_cost: float
    max_cost: float


@dataclass(frozen=True)
class Verification:
    """The results of `verify`.

    Attributes:
        checks: Each check, in the order in which they were made.
        undercut: The error of reading back-off arcs as epsilons, or None if G was not sampled.
    """

    checks: tuple[Check, ...]
    undercut: Undercut | None

    @property
    def ok(self) -> bool:
        """Whether no check failed."""
        return all(check.status != "failed" for check in self.checks)


@public
def verify(
    folder: Lang | DecoderGraph | LookaheadGraph | StrPath,
    *,
    grammar: Grammar | None = None,
    lang: Lang | StrPath | None = None,
    model: KaldiModel | TokenTable | None = None,
    hmms: HmmSet | None = None,
    self_loop_scale: float | None = None,
    transition_scale: float | None = None,
    remove_oov: bool | None = None,
    target_lang: str | None = None,
    samples: int = 500,
    seed: int = 0,
    encoding: str | None = None,
) -> Verification:
    """Check a lang against its grammar, or a decoder graph against its lang and model.

    A lang must be consistent, its G score as its grammar, and its LG be L∘G. A damaged lang gives
    failed checks, not an exception. A decoder graph must have the alignments that L∘G and the
    model define, at their costs, and no others. So must the composition of a look-ahead graph's
    halves, and its look-ahead intervals must be the ones that HCL implies.

    Args:
        folder: A lang directory, a graph's folder, ours or Kaldi's, or either in memory. A
            look-ahead graph must be ours.
        grammar: The grammar to compare G with. By default it is the file that G was compiled from,
            and that check is skipped if there is none.
        lang: A graph's lang. By default the one that the graph records.
        model: A graph's Kaldi model, or its CTC model's tokens. By default the one that
            the graph records, or the one in the folder above Kaldi's own graph.
        hmms: The model of a graph that `hmm_graph` built.
        self_loop_scale: The scale that a graph was built with. By default as it records, or as
            `mkgraph.sh` has it.
        transition_scale: The same for the other transitions.
        remove_oov: Whether a graph was built without the unknown word. By default as it records.
        target_lang: Which table to take from a `vocab.json` that has one for each language.
        samples: How many random paths to draw from each graph.
        seed: The seed of that draw.
        encoding: The code page of the tables of a directory that Kaldi made.

    Returns:
        Each check's result.

    Raises:
        InputError: The folder is neither a lang nor a graph, its manifest is damaged, a graph's
            lang or model is not known or cannot be read, or `samples` is below 1.

    Example:
        >>> lexicon = wfst.Lexicon.from_entries([("go", "g ow"), ("stop", "s t aa p")])
        >>> grammar = wfst.train_ngram([["go", "stop"], ["stop"]], smoothing="witten-bell")
        >>> result = wfst.verify(wfst.compile_lang(lexicon, grammar), grammar=grammar, samples=20)
        >>> result.ok
        True
        >>> [check.name for check in result.checks if check.status == "passed"]
        ['symbols', 'structure', 'grammar', 'composition']
    """
    if samples < 1:
        raise InputError("`samples` must be at least 1.")
    options = {"self_loop_scale": self_loop_scale, "transition_scale": transition_scale}
    others = {"remove_oov": remove_oov, "target_lang": target_lang}
    of_graph = {"lang": lang, "model": model, "hmms": hmms, **options, **others}
    named = [name for name, value in of_graph.items() if value is not None]
    if not isinstance(folder, DecoderGraph | LookaheadGraph) and not named and not is_graph(folder):
        return _verify_lang(_lang_checker(folder, grammar, samples, seed, encoding))
    if isinstance(folder, Lang) or not (
        isinstance(folder, DecoderGraph | LookaheadGraph) or graph_file(Path(folder))
    ):
        raise InputError(f"`{named[0]}` is for a decoder graph, and {folder} is or holds none.")
    if grammar is not None:
        raise InputError("`grammar` is for a lang, and this is a decoder graph. Verify its lang.")
    if hmms is not None and model is not None:
        raise InputError("give `model` or `hmms`, not both.")
    given = (lang, hmms or model, options | others, encoding)
    if isinstance(folder, LookaheadGraph):
        return _verify_graph(LookaheadChecker(folder, *given), samples, seed)
    file = None if isinstance(folder, DecoderGraph) else graph_file(Path(folder))
    if file and file.name == HCL_FILE:
        return _verify_graph(LookaheadChecker(file.parent, *given), samples, seed)
    return _verify_graph(GraphChecker(folder, *given), samples, seed)


def _verify_graph(checker: GraphChecker, samples: int, seed: int) -> Verification:
    checks = [_run("symbols", checker.check_symbols)]
    for name, check in (("paths", checker.check_paths), ("coverage", checker.check_coverage)):
        if checks[0].status == "passed":
            checks.append(_run(name, partial(check, samples, seed)))
        else:
            checks.append(Check(name, "skipped", "it needs the symbols to agree"))
    if isinstance(checker, LookaheadChecker):
        checks.append(_run("look-ahead", checker.check_lookahead))
    return Verification(tuple(checks), None)


def _lang_checker(
    lang: Lang | StrPath, grammar: Grammar | None, samples: int, seed: int, encoding: str | None
) -> Checker:
    if isinstance(lang, Lang):
        return MemoryChecker(lang, grammar, samples, seed)
    kind = KaldiChecker if is_kaldi_lang(Path(lang)) else Checker
    return kind(Path(lang), grammar, samples, seed, encoding)


def _verify_lang(checker: Checker) -> Verification:
    checks = [_run("files", checker.check_files)]
    if checker.graphs:
        checks += [
            _run("symbols", checker.check_symbols),
            _run("structure", checker.check_structure),
        ]
    if not all(check.status == "passed" for check in checks[1:]) or not checker.graphs:
        skipped = ("symbols", "structure", "grammar", "composition")[len(checks) - 1 :]
        checks += [
            Check(name, "skipped", "it needs sound graphs, G among them") for name in skipped
        ]
        return Verification(tuple(checks), None)
    checks += [
        _run("grammar", checker.check_grammar),
        _run("composition", checker.check_composition),
    ]
    return Verification(tuple(checks), _undercut(checker.backoff_gaps()))


def _run(name: str, check: Callable[[], str]) -> Check:
    with stage(f"Checking the {name}"):
        try:
            return Check(name, "passed", check())
        except (Failed, InputError) as fault:
            return Check(name, "failed", str(fault))
        except Skipped as reason:
            return Check(name, "skipped", str(reason))


def _undercut(gaps: Doubles) -> Undercut:
    rate = float(np.mean(gaps > 1e-4))
    gaps = gaps[np.isfinite(gaps)]  # An acceptor's epsilon paths may admit new sentences.
    return Undercut(rate, float(gaps.sum() / max(1, len(gaps))), float(gaps.max(initial=0)))
