"""An acoustic or visual model's structure: its tied-state table and transition probabilities."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import numpy.typing as npt

from wfst.arrays import Doubles, Ints, Longs, freeze_fields, offsets_of
from wfst.errors import InputError, bad_line, examples, quote
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source, fields
from wfst.fst.symbols import parse_label
from wfst.graph.acoustic.decoder_graph import MAX_COLUMNS
from wfst.public import public
from wfst.spellings import spelled_like

#: In a row, any context or any position.
ANY = "-"
#: The positions in a word, in the order in which they stand in for one another.
WORD_POSITIONS = ("i", "b", "e", "s", ANY)
MAX_HMM_STATES = 100

#: A row's left context, phone, right context and position.
Key = tuple[str, str, str, str]
#: For each state of a phone, the probabilities of its loop and of going on.
Transitions = tuple[tuple[float, float], ...]


@public
@dataclass(frozen=True, eq=False, repr=False)
class HmmSet:
    """An acoustic or visual model's structure: which HMM each phone has in each context.

    `read_hmms` and `HmmSet.from_arrays` make one. The HMMs run left to right with no skips.

    Attributes:
        phones: The phones, sorted. Those that are only contexts are among them.
    """

    # Equal HMMs are one, and so are equal states. The HMMs are sorted by their states.
    phones: tuple[str, ...]
    rows: Ints  #: Left, centre, right, index in `WORD_POSITIONS`, and HMM. Any context is -1.
    offsets: Longs  #: Each HMM's range in `states`.
    states: Ints
    state_columns: Ints
    state_chances: Doubles  #: Per state, the probabilities of its loop and of going on.

    def __post_init__(self) -> None:
        freeze_fields(self)

    def __repr__(self) -> str:
        return f"<HmmSet of {len(self.phones):,} phones and {self.columns:,} score columns>"

    @classmethod
    def from_arrays(
        cls,
        tied_states: Mapping[str | tuple[str, str, str, str], npt.ArrayLike],
        transitions: Mapping[str, npt.ArrayLike] | None = None,
    ) -> "HmmSet":
        """Make the structure from data in memory.

        Args:
            tied_states: The score column of each state of an HMM. A key is a phone, or for a
                triphone (left, phone, right, position in the word), with `-` for any.
            transitions: By phone, a row for each state: the probabilities of its self-loop and
                of its forward transition. By default both are a half.

        Returns:
            The structure, as `read_hmms` gives it for files with these rows.

        Raises:
            InputError: A row or a probability is invalid, or the two do not agree.

        Example:
            >>> wfst.HmmSet.from_arrays(
            ...     {"SIL": [0], "a": [1, 2], ("SIL", "a", "SIL", "s"): [3, 4]},
            ...     {"SIL": [[0.9, 0.1]], "a": [[0.6, 0.4], [0.7, 0.3]]},
            ... )
            <HmmSet of 2 phones and 5 score columns>
        """
        rows: dict[Key, tuple[int, ...]] = {}
        for given, columns in tied_states.items():
            key = (ANY, given, ANY, ANY) if isinstance(given, str) else given
            if problem := _add_row(rows, [*key, *map(str, np.ravel(columns).tolist())], len(key)):
                raise InputError(f"`tied_states`, for {given!r}: {problem}.")
        pairs: dict[str, Transitions] = {}
        halves = {key[1]: [0.5, 0.5] * len(columns) for key, columns in rows.items()}
        for phone, own in (halves if transitions is None else transitions).items():
            if problem := _add_transitions(pairs, phone, list(map(str, np.ravel(own).tolist()))):
                raise InputError(f"`transitions`, for {phone!r}: {problem}.")
        if not rows:
            raise InputError("`tied_states` has no rows.")
        return _matched(rows, pairs, "`tied_states`", "`transitions`")

    @property
    def columns(self) -> int:
        """The width of a matrix of scores."""
        return int(self.state_columns.max()) + 1

    @cached_property
    def plain(self) -> dict[str, int]:
        """The HMM of each phone that has a context-independent row.

        :meta private:
        """
        left, _, right, position, _ = self.rows.T
        rows = self.rows[(left < 0) & (right < 0) & (position == WORD_POSITIONS.index(ANY))]
        return {self.phones[row[1]]: row[4] for row in rows.tolist()}

    def states_of(self, hmm: int) -> Ints:
        """Return an HMM's states.

        :meta private:
        """
        return self.states[self.offsets[hmm] : self.offsets[hmm + 1]]


def build_hmms(rows: dict[Key, tuple[int, ...]], transitions: dict[str, Transitions]) -> HmmSet:
    """Pack rows of score columns that are known to agree with their phones' `transitions`."""
    phones = tuple(sorted({key[1] for key in rows} | {p for k in rows for p in k[:3] if p != ANY}))
    by_states = {
        (key[1], columns): tuple(zip(columns, transitions[key[1]], strict=True))
        for key, columns in rows.items()
    }
    hmms = _numbered(by_states.values())
    states = _numbered(state for hmm in hmms for state in hmm)
    own, numbers = _numbered(phones), {name: hmms[hmm] for name, hmm in by_states.items()}
    context = own | {ANY: -1}
    table = [
        (
            context[left],
            own[phone],
            context[right],
            WORD_POSITIONS.index(position),
            numbers[phone, columns],
        )
        for (left, phone, right, position), columns in rows.items()
    ]
    return HmmSet(
        phones=phones,
        rows=np.array(table, np.int32),
        offsets=offsets_of(np.array([len(hmm) for hmm in hmms])),
        states=np.array([states[state] for hmm in hmms for state in hmm], np.int32),
        state_columns=np.array([column for column, _ in states], np.int32),
        state_chances=np.array([probabilities for _, probabilities in states], np.float64),
    )


def _numbered(items: Iterable[Any]) -> dict[Any, int]:
    return {item: number for number, item in enumerate(sorted(set(items)))}


def plain_lines(hmms: HmmSet) -> tuple[list[str], list[str]]:
    """Return the lines of the two files, for the context-independent rows."""
    rows, transitions = [], []
    for phone, hmm in hmms.plain.items():
        states = hmms.states_of(hmm)
        rows.append(
            " ".join(map(str, [ANY, phone, ANY, ANY, *hmms.state_columns[states].tolist()]))
        )
        transitions.append(
            " ".join(map(str, [phone, *hmms.state_chances[states].ravel().tolist()]))
        )
    return rows, transitions


@public
def read_hmms(tied_states: StrPath, transitions: StrPath, *, encoding: str | None = None) -> HmmSet:
    """Read an HMM model's structure from its two text files.

    Args:
        tied_states: The table, with rows like `AA B IY i 162 166 210` and `- B - - 6 7 8`.
        transitions: Each phone's probabilities, with lines like `B 0.7 0.3 0.8 0.2 0.6 0.4`.
        encoding: The code page of a file that is not Unicode.

    Returns:
        The structure, for `hmm_graph` or `VisualModel`.

    Raises:
        InputError: A line is invalid, or the files are not of one model.
    """
    rows, pairs = _read_rows(tied_states, encoding), _read_transitions(transitions, encoding)
    return _matched(rows, pairs, str(tied_states), str(transitions))


def _matched(
    rows: dict[Key, tuple[int, ...]], given: dict[str, Transitions], rows_name: str, given_name: str
) -> HmmSet:
    rows = _respelled(rows)
    phones = sorted({key[1] for key in rows})
    matches = zip(phones, spelled_like(phones, given), strict=True)
    transitions = {phone: given[match] for phone, match in matches if match in given}
    if lacking := [phone for phone in phones if phone not in transitions]:
        raise InputError(
            f"{given_name} has no line for these phones of {rows_name}: {examples(lacking)}\n"
            "Use the two parts of one model."
        )
    for key, columns in rows.items():
        if len(columns) != len(transitions[key[1]]):
            raise InputError(
                f"{rows_name}: the row `{quote(' '.join(key))}` has {len(columns)} states, and "
                f"{given_name} gives {quote(key[1])} {len(transitions[key[1]])}.\n"
                "Use the two parts of one model."
            )
    return build_hmms(rows, transitions)


def _respelled(rows: dict[Key, tuple[int, ...]]) -> dict[Key, tuple[int, ...]]:
    """Spell each phone as its context-independent row does. Two such rows stay two phones."""
    names = list({name for key in rows for name in key[:3]})
    plain = [key[1] for key in rows if key[0] == key[2] == key[3] == ANY]
    if (matches := spelled_like(names, plain)) is names:
        return rows
    own = dict(zip(names, matches, strict=True))
    return {(own[k[0]], own[k[1]], own[k[2]], k[3]): columns for k, columns in rows.items()}


def _table_lines(
    path: StrPath, wanted: str, encoding: str | None
) -> Iterator[tuple[str, int, str]]:
    with Source(path, encoding) as source:
        source.expect(wanted, Kind.TEXT, Kind.FST_TEXT)
        for number, text in source.lines():
            yield source.name, number, text


def _read_rows(path: StrPath, encoding: str | None) -> dict[Key, tuple[int, ...]]:
    rows: dict[Key, tuple[int, ...]] = {}
    for name, number, text in _table_lines(path, "a tied-state table", encoding):
        if problem := _add_row(rows, fields(text)):
            remedy = (
                "A row has the left context, the phone, the right context, the position (b, i, e "
                "or s), then each state's column: `AA B IY i 162 166 210`, or `- B - - 6 7 8`."
            )
            raise bad_line(name, number, text, problem, remedy)
    return rows


def _add_row(rows: dict[Key, tuple[int, ...]], row: list[str], key_fields: int = 4) -> str | None:
    """Add the fields of a row to `rows`, or return what is wrong with them."""
    labels = [parse_label(field) for field in row[4:]]
    columns = tuple(label for label in labels if label is not None)
    if key_fields != 4 or not 0 < len(columns) == len(labels) or row[3] not in WORD_POSITIONS:
        return "this is not a row of a tied-state table"
    if max(columns) >= MAX_COLUMNS or len(columns) > MAX_HMM_STATES:
        return f"the limits are {MAX_COLUMNS:,} columns and {MAX_HMM_STATES} states"
    if rows.setdefault((row[0], row[1], row[2], row[3]), columns) != columns:
        return "an earlier row gives this phone and context other states"
    return None


def _read_transitions(path: StrPath, encoding: str | None) -> dict[str, Transitions]:
    transitions: dict[str, Transitions] = {}
    for name, number, text in _table_lines(path, "transition probabilities", encoding):
        phone, *row = fields(text)
        if problem := _add_transitions(transitions, phone, row):
            remedy = (
                "A line has a phone, then for each state the plain probabilities of its self-loop "
                "and of its forward transition: `AA 0.7 0.3 0.8 0.2 0.6 0.4`."
            )
            raise bad_line(name, number, text, problem, remedy)
    return transitions


def _add_transitions(transitions: dict[str, Transitions], phone: str, row: list[str]) -> str | None:
    """Add a phone's probabilities to `transitions`, or return what is wrong with them."""
    try:
        pairs = tuple(zip(map(float, row[::2]), map(float, row[1::2]), strict=True))
    except ValueError:
        pairs = ()
    if not pairs:
        return "expected a phone and pairs of probabilities"
    if not all(
        loop >= 0 and forward > 0 and math.isclose(loop + forward, 1, abs_tol=0.011)
        for loop, forward in pairs
    ):
        return "each pair must sum to 1, and its second number be above 0"
    if transitions.setdefault(phone, pairs) != pairs:
        return "an earlier line gives this phone other probabilities"
    return None
