"""Choose which factors a class model depends on, by mutual information, all in bits.

mRMR is from Peng, Long and Ding (2005). The weighted utility and its two algorithms are from Pera's
report on factored class prediction (2014), section 3.3.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np

from wfst.arrays import Doubles, Longs
from wfst.errors import InputError, LimitError, examples
from wfst.lm.hybrid.structure import MAX_HISTORY, Dependent, Structure, Variable
from wfst.lm.hybrid.training import variable_column
from wfst.lm.ngram.training.conditional import distinct_rows
from wfst.public import public
from wfst.text.tagged import TaggedCorpus

Criterion = Literal["utility", "mid", "miq"]
# Another context may use a cell that this one hardly saw. So this is added both to a cell's count
# and to its expected count: where a context knows little, it then claims little.
_PRIOR_COUNT = 10
_MOST_CELLS = 20_000_000
_SIZE = 2


class Candidate(NamedTuple):
    """One conditioning variable that `select_structure` considered.

    Attributes:
        predicted: The factor to predict, or several joined by `+`.
        variable: The candidate, such as `gender-1` for the last word's gender.
        information: Its mutual information with what is predicted, in bits.
        score: What it was ranked by: its weighted utility, or its mRMR score.
        outcome: `chosen`, `irrelevant`, `redundant` or `not needed`.
    """

    predicted: str
    variable: str
    information: float
    score: float
    outcome: str


@dataclass(frozen=True)
class Selection:
    """The result of `select_structure`.

    Attributes:
        structure: The chosen dependencies, for `train_hybrid`.
        table: Every candidate for each predicted factor, in order of rank.
    """

    structure: Structure
    table: tuple[Candidate, ...]

    def __repr__(self) -> str:
        factors = ", ".join(self.structure.factors)
        return f"<Selection for {factors}, from {len(self.table):,} candidates>"


def joined(*columns: np.ndarray) -> Longs:
    """Return one variable for the combined values of several."""
    return distinct_rows(np.stack(columns, axis=1)).places


def entropy(*columns: np.ndarray) -> float:
    shares = np.bincount(joined(*columns)) / len(columns[0])
    return float(-(shares * np.log2(shares)).sum())


def information(y: np.ndarray, z: np.ndarray, *given: np.ndarray) -> float:
    """Return I(Y; Z | given)."""
    rest = entropy(*given) if given else 0.0
    return max(0.0, entropy(y, *given) + entropy(z, *given) - entropy(y, z, *given) - rest)


def cross_context_information(
    y: np.ndarray, z: np.ndarray, x: np.ndarray
) -> tuple[Doubles, Doubles]:
    """Return how well each context's model of Y and Z fits each context's data, in bits.

    The matrix is equation 3, indexed [data's context, model's]. The contexts' shares come with it.
    """
    x, y, z = (joined(column) for column in (x, y, z))
    shape = tuple(int(column.max()) + 1 for column in (x, y, z))
    if max(math.prod(shape), shape[0] ** 2) > _MOST_CELLS:
        raise LimitError(
            f"factors with {max(shape):,} values are too many for weighted utility. "
            "Leave that factor out, or use `criterion='mid'` or `criterion='miq'`."
        )
    counts = np.zeros(shape)
    np.add.at(counts, (x, y, z), 1)
    sizes = counts.sum(axis=(1, 2))
    expected = counts.sum(axis=2, keepdims=True) * counts.sum(axis=1, keepdims=True)
    ratios = np.log2((counts + _PRIOR_COUNT) / (expected / sizes[:, None, None] + _PRIOR_COUNT))
    matrix = np.tensordot(counts / sizes[:, None, None], ratios, axes=([1, 2], [1, 2]))
    # A context has seen all of its own cells, so there no smoothing is needed.
    np.fill_diagonal(matrix, [information(y[x == c], z[x == c]) for c in range(len(sizes))])
    return matrix, sizes / sizes.sum()


def weighted_utility(matrix: Doubles, shares: Doubles, weight: float) -> float:
    """Return the information within contexts, less λ (`weight`) times that across them (eq. 5)."""
    within = np.diag(matrix)
    return float(shares @ (within - weight * (shares @ matrix - shares * within)))


def rank_by_mrmr(
    y: np.ndarray, candidates: dict[str, np.ndarray], quotient: bool
) -> dict[str, float]:
    """Return the candidates in the order in which mRMR takes them, each with its score then."""
    relevance = {name: information(y, column) for name, column in candidates.items()}
    overlap, ranked = dict.fromkeys(candidates, 0.0), dict[str, float]()

    def score(name: str) -> float:
        if not ranked:
            return relevance[name]
        redundancy = overlap[name] / len(ranked)
        return relevance[name] / max(redundancy, 1e-4) if quotient else relevance[name] - redundancy

    while overlap:
        best = max(overlap, key=score)
        ranked[best] = score(best)
        del overlap[best]
        for name in overlap:
            overlap[name] += information(candidates[name], candidates[best])
    return ranked


@public
def select_structure(
    tagged: TaggedCorpus,
    *,
    independent: Sequence[str] = (),
    history: int = 2,
    size: int | Mapping[str, int] = _SIZE,
    criterion: Criterion = "utility",
    together: bool = False,
    current: bool = False,
    lambda_: float = 1.0,
    gamma: float = 0.0,
    eta: float = 0.0,
) -> Selection:
    """Choose what each factor of a class model depends on, by mutual information.

    Args:
        tagged: Text with two or more factors.
        independent: The factors that are n-grams of their own. By default the first.
        history: How many earlier words offer their factors as candidates, from 1 to 4.
        size: The most candidates to choose for each other factor: one number for all, or
            each factor's own, as in `{"gender": 1, "number": 3}`. One that is not named gets 2.
        criterion: Weighted `utility`, or mRMR as a difference (`mid`) or a quotient (`miq`).
        together: Predict the dependent factors as one, instead of singly.
        current: Also offer the same word's earlier factors.
        lambda_: For `utility`, the weight of cross-context information, from 0 to 1.
        gamma: For `utility`, a candidate is irrelevant if it tells less than this share of the
            entropy that is left.
        eta: For `utility`, a candidate is redundant if it tells no more than this times what it
            shares with a chosen one.

    Returns:
        The structure, and the table of candidates.

    Raises:
        InputError: An option is out of range, or no factor is left to predict.
        LimitError: A factor has too many values for `utility`.
    """
    given = tuple(name.lower() for name in independent) or tagged.factors[:1]
    others = [factor for factor in tagged.factors if factor not in given]
    if not set(given) <= set(tagged.factors) or not others:
        raise InputError("`independent` must be some of the factors, and leave at least one.")
    if criterion not in get_args(Criterion) or not 1 <= history <= MAX_HISTORY:
        raise InputError(f"`criterion` is utility, mid or miq, and `history` 1 to {MAX_HISTORY}.")
    sizes = _sizes(size, others, together)
    if not (0 <= lambda_ <= 1 and 0 <= gamma < math.inf and 0 <= eta < math.inf):
        raise InputError("`lambda_` is from 0 to 1, and `gamma` and `eta` are at least 0.")
    variables = {
        str(v): v for lag in range(history + 1) for f in tagged.factors if (v := Variable(f, lag))
    }
    columns = {name: variable_column(tagged, variable)[1] for name, variable in variables.items()}
    x, parts, table = joined(*(columns[factor] for factor in given)), [], []
    for group in [others] if together else [[factor] for factor in others]:
        earlier = others[: others.index(group[0])] if current else []
        offered = {name: columns[name] for name, v in variables.items() if v.lag or name in earlier}
        y, size = joined(*(columns[factor] for factor in group)), sizes[group[0]]
        if criterion == "utility":
            rows = _by_utility(y, x, offered, size, lambda_, gamma, eta)
        else:
            rows = _by_mrmr(
                y, {factor: columns[factor] for factor in given}, offered, size, criterion == "miq"
            )
        table += [Candidate("+".join(group), *row) for row in rows]
        chosen = [name for name, _, _, outcome in rows if outcome == "chosen" and name not in given]
        parts.append(Dependent(tuple(group), tuple(variables[name] for name in (*given, *chosen))))
    return Selection(Structure(tuple((factor,) for factor in given), tuple(parts)), tuple(table))


def _sizes(size: int | Mapping[str, int], others: list[str], together: bool) -> dict[str, int]:
    """Return how many predictors each dependent factor may have."""
    named = size if isinstance(size, Mapping) else dict.fromkeys(others, size)
    sizes = dict.fromkeys(others, _SIZE) | {str(f).lower(): count for f, count in named.items()}
    if unknown := [factor for factor in sizes if factor not in others]:
        raise InputError(
            f"`size` names {examples(unknown)}, but the dependent factors are {', '.join(others)}."
        )
    if not all(isinstance(count, int | np.integer) and count >= 0 for count in sizes.values()):
        raise InputError("`size` must be a whole number, at least 0.")
    if together and len(set(sizes.values())) > 1:
        raise InputError("`together` predicts the factors as one, so they have one `size`.")
    return sizes


_Row = tuple[str, float, float, str]


def _by_utility(
    y: np.ndarray,
    x: np.ndarray,
    offered: dict[str, np.ndarray],
    size: int,
    lambda_: float,
    gamma: float,
    eta: float,
) -> list[_Row]:
    """Choose greedily by weighted utility: Algorithm 1, or for one factor Algorithm 2."""
    scores = {
        n: weighted_utility(*cross_context_information(y, z, x), lambda_)
        for n, z in offered.items()
    }
    least, rows, chosen = gamma * (entropy(y, x) - entropy(x)), [], list[np.ndarray]()
    for name in sorted(offered, key=lambda name: -scores[name]):
        z, outcome = offered[name], "chosen"
        gain = information(y, z, x)
        if gain < least:
            outcome = "irrelevant"
        elif len(chosen) == size:
            outcome = "not needed"
        elif any(gain <= eta * information(z, other, x) for other in chosen):
            outcome = "redundant"
        else:
            chosen.append(z)
        rows.append((name, gain, scores[name], outcome))
    return rows


def _by_mrmr(
    y: np.ndarray,
    independent: dict[str, np.ndarray],
    offered: dict[str, np.ndarray],
    size: int,
    quotient: bool,
) -> list[_Row]:
    """Choose by mRMR. The independent factors always stay, and are ranked for their redundancy."""
    columns = independent | offered
    ranked = rank_by_mrmr(y, columns, quotient)
    chosen = [*independent, *[name for name in ranked if name not in independent][:size]]
    outcomes = {name: "chosen" if name in chosen else "not needed" for name in ranked}
    return [(name, information(y, columns[name]), ranked[name], outcomes[name]) for name in ranked]
