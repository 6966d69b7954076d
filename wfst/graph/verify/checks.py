"""`verify`: run the checks of a lang in order, and collect their results."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from wfst.arrays import Doubles
from wfst.errors import InputError
from wfst.files import StrPath
from wfst.graph.lang.kaldi_lang import is_kaldi_lang
from wfst.graph.lang.lang import Lang
from wfst.graph.verify.checkers import Checker, Failed, KaldiChecker, MemoryChecker, Skipped
from wfst.lm.grammar import Grammar
from wfst.progress import stage
from wfst.public import public


@dataclass(frozen=True)
class Check:
    """The result of one of the checks that `verify` makes.

    Attributes:
        name: `files`, `symbols`, `structure`, `grammar` or `composition`.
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
        undercut: The error of reading back-off arcs as epsilons, or None if G could not be sampled.
    """

    checks: tuple[Check, ...]
    undercut: Undercut | None

    @property
    def ok(self) -> bool:
        """Whether no check failed."""
        return all(check.status != "failed" for check in self.checks)


@public
def verify(
    folder: Lang | StrPath,
    *,
    grammar: Grammar | None = None,
    samples: int = 500,
    seed: int = 0,
    encoding: str | None = None,
) -> Verification:
    """Check that a lang is consistent, that G scores as its grammar, and that LG is L∘G.

    A damaged lang gives failed checks, not an exception.

    Args:
        folder: A lang directory, ours or Kaldi's, or a `Lang` in memory.
        grammar: The grammar to compare G with. By default it is the file that G was compiled from,
            and that check is skipped if there is none.
        samples: How many random paths to draw from each graph.
        seed: The seed of that draw.
        encoding: The code page of the tables of a directory that Kaldi made.

    Returns:
        Each check's result.

    Raises:
        InputError: The folder is no lang directory, its manifest is damaged, or `samples` is
            below 1.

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
    if isinstance(folder, Lang):
        checker: Checker = MemoryChecker(folder, grammar, samples, seed)
    else:
        kind = KaldiChecker if is_kaldi_lang(Path(folder)) else Checker
        checker = kind(Path(folder), grammar, samples, seed, encoding)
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
