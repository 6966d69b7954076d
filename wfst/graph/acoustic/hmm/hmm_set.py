"""An acoustic or visual model's structure: its tied-state table and transition probabilities."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from wfst.arrays import Doubles, Ints, Longs, freeze_fields, offsets_of
from wfst.errors import InputError, bad_line, examples, quote
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.reading import Source, fields
from wfst.fst.symbols import parse_label
from wfst.graph.acoustic.decoder_graph import MAX_COLUMNS
from wfst.public import public
from wfst.spellings import spelled_like

#: A context or a position that a row leaves open.
ANY = "-"
#: The positions in a word, in the order in which they stand in for one another.
PLACES = ("i", "b", "e", "s", ANY)
MAX_HMM_STATES = 100

#: A row's left context, phone, right context and position.
Key = tuple[str, str, str, str]
#: For each state of a phone, the probabilities of its loop and of going on.
Moves = tuple[tuple[float, float], ...]


@public
@dataclass(frozen=True, eq=False, repr=False)
class HmmSet:
    """Left-to-right HMMs, and the rows that say which one a phone has in a context.

    Equal HMMs are one, and so are equal states. The HMMs are sorted by their states.
    """

    phones: tuple[str, ...]  #: Sorted. Those that are only contexts are among them.
    rows: Ints  #: Left, centre, right, index in `PLACES`, and HMM. An open context is -1.
    offsets: Longs  #: Each HMM's range in `states`.
    states: Ints
    state_columns: Ints
    state_chances: Doubles  #: Per state, the probabilities of its loop and of going on.

    def __post_init__(self) -> None:
        freeze_fields(self)

    def __repr__(self) -> str:
        return f"<HmmSet of {len(self.phones):,} phones and {self.columns:,} score columns>"

    @property
    def columns(self) -> int:
        """The width of a matrix of scores."""
        return int(self.state_columns.max()) + 1

    @cached_property
    def plain(self) -> dict[str, int]:
        """The HMM of each phone that has a context-independent row."""
        left, _, right, place, _ = self.rows.T
        rows = self.rows[(left < 0) & (right < 0) & (place == PLACES.index(ANY))]
        return {self.phones[row[1]]: row[4] for row in rows.tolist()}

    def states_of(self, hmm: int) -> Ints:
        return self.states[self.offsets[hmm] : self.offsets[hmm + 1]]


def build_hmms(rows: dict[Key, tuple[int, ...]], moves: dict[str, Moves]) -> HmmSet:
    """Pack rows of score columns that are known to agree with their phones' `moves`."""
    phones = tuple(sorted({key[1] for key in rows} | {p for k in rows for p in k[:3] if p != ANY}))
    spelled = {
        (key[1], columns): tuple(zip(columns, moves[key[1]], strict=True))
        for key, columns in rows.items()
    }
    hmms = _numbered(spelled.values())
    states = _numbered(state for hmm in hmms for state in hmm)
    own, numbers = _numbered(phones), {name: hmms[hmm] for name, hmm in spelled.items()}
    context = own | {ANY: -1}
    table = [
        (context[left], own[phone], context[right], PLACES.index(place), numbers[phone, columns])
        for (left, phone, right, place), columns in rows.items()
    ]
    return HmmSet(
        phones=phones,
        rows=np.array(table, np.int32),
        offsets=offsets_of(np.array([len(hmm) for hmm in hmms])),
        states=np.array([states[state] for hmm in hmms for state in hmm], np.int32),
        state_columns=np.array([column for column, _ in states], np.int32),
        state_chances=np.array([chances for _, chances in states], np.float64),
    )


def _numbered(items: Iterable[Any]) -> dict[Any, int]:
    return {item: number for number, item in enumerate(sorted(set(items)))}


def plain_lines(hmms: HmmSet) -> tuple[list[str], list[str]]:
    """Return the lines of the two files, for the context-independent rows."""
    rows, moves = [], []
    for phone, hmm in hmms.plain.items():
        states = hmms.states_of(hmm)
        rows.append(
            " ".join(map(str, [ANY, phone, ANY, ANY, *hmms.state_columns[states].tolist()]))
        )
        moves.append(" ".join(map(str, [phone, *hmms.state_chances[states].ravel().tolist()])))
    return rows, moves


@public
def read_hmms(tied_states: StrPath, transitions: StrPath, *, encoding: str | None = None) -> HmmSet:
    """Read a tied-state table and its transition probabilities."""
    rows = _respelled(_read_rows(tied_states, encoding))
    given, phones = _read_moves(transitions, encoding), sorted({key[1] for key in rows})
    matches = zip(phones, spelled_like(phones, given), strict=True)
    moves = {phone: given[match] for phone, match in matches if match in given}
    if lacking := [phone for phone in phones if phone not in moves]:
        raise InputError(
            f"{transitions} has no line for these phones of {tied_states}: {examples(lacking)}\n"
            "Use the two files of one model."
        )
    for key, columns in rows.items():
        if len(columns) != len(moves[key[1]]):
            raise InputError(
                f"{tied_states}: the row `{quote(' '.join(key))}` has {len(columns)} states, and "
                f"{transitions} gives {quote(key[1])} {len(moves[key[1]])}.\n"
                "Use the two files of one model."
            )
    return build_hmms(rows, moves)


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
        row = fields(text)
        labels = [parse_label(field) for field in row[4:]]
        columns = tuple(label for label in labels if label is not None)
        if len(row) < 5 or row[3] not in PLACES or len(columns) < len(labels):
            problem = "this is not a row of a tied-state table"
        elif max(columns) >= MAX_COLUMNS or len(columns) > MAX_HMM_STATES:
            problem = f"the limits are {MAX_COLUMNS:,} columns and {MAX_HMM_STATES} states"
        elif rows.setdefault((row[0], row[1], row[2], row[3]), columns) != columns:
            problem = "an earlier row gives this phone and context other states"
        else:
            continue
        remedy = (
            "A row has the left context, the phone, the right context, the position (b, i, e or "
            "s), then each state's score column: `AA B IY i 162 166 210`, or `- B - - 6 7 8`."
        )
        raise bad_line(name, number, text, problem, remedy)
    return rows


def _read_moves(path: StrPath, encoding: str | None) -> dict[str, Moves]:
    moves: dict[str, Moves] = {}
    for name, number, text in _table_lines(path, "transition probabilities", encoding):
        phone, *row = fields(text)
        try:
            pairs = tuple(zip(map(float, row[::2]), map(float, row[1::2]), strict=True))
        except ValueError:
            pairs = ()
        if not pairs:
            problem = "expected a phone and pairs of probabilities"
        elif not all(
            loop >= 0 and onward > 0 and math.isclose(loop + onward, 1, abs_tol=0.011)
            for loop, onward in pairs
        ):
            problem = "each pair must sum to 1, and its second number be above 0"
        elif moves.setdefault(phone, pairs) != pairs:
            problem = "an earlier line gives this phone other probabilities"
        else:
            continue
        remedy = (
            "A line has a phone, then for each state the plain probabilities of its loop and of "
            "going on: `AA 0.7 0.3 0.8 0.2 0.6 0.4`."
        )
        raise bad_line(name, number, text, problem, remedy)
    return moves
