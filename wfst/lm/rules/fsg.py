"""Read Sphinx's finite-state grammars. One is a single rule, whose body is its transitions."""

from collections import defaultdict
from collections.abc import Iterator

from wfst.errors import quote
from wfst.files.reading import fields
from wfst.fst.determinization import components
from wfst.fst.symbols import parse_label
from wfst.lm.rules.syntax import Document, Fault, Token, Transitions, read_number

_SHORT_FORMS = {"N": "NUM_STATES", "S": "START_STATE", "F": "FINAL_STATE", "T": "TRANSITION"}
_DECLARATIONS = ("NUM_STATES", "START_STATE", "FINAL_STATE")
_SILENCE = "<sil>"  # L allows silence between any two words.

#: The probability of each source, target and word.
_Arcs = dict[tuple[int, int, str | None], float]


def read_fsg(document: Document) -> None:
    """Fill a document from its text. Of equal transitions the likeliest is kept, as in Sphinx."""
    rows = _rows(document.text)
    first, name = next(((n, row[1:]) for n, row in rows if row[0] == "FSG_BEGIN"), (1, []))
    declared: dict[str, int] = {}
    arcs: _Arcs = {}
    line = first
    for line, (keyword, *values) in rows:
        expected = (*_DECLARATIONS, "TRANSITION")[len(declared)]
        if keyword == "FSG_END" and expected == "TRANSITION":
            break
        if _SHORT_FORMS.get(keyword, keyword) != expected:
            remedy = f"The order is FSG_BEGIN, {', '.join(_DECLARATIONS)}, transitions, FSG_END."
            raise Fault(line, f"expected {expected}", remedy)
        if expected == "TRANSITION":
            arc, probability = _transition(values, declared["NUM_STATES"], line)
            arcs[arc] = max(probability, arcs.get(arc, 0))
        else:
            declared[expected] = _state(" ".join(values), declared.get("NUM_STATES"), line)
    else:
        raise Fault(line, "the file ends before FSG_END", "If it is whole, add that line.")
    for line, row in rows:
        if row[0] in ("FSG_BEGIN", "T", "TRANSITION"):
            raise Fault(line, "the grammar goes on after FSG_END", "Keep one grammar to a file.")
    start, final = declared["START_STATE"], declared["FINAL_STATE"]
    body = Transitions(start, _with_finite_sums(arcs, final))
    document.define(" ".join(name).strip("<>") or "fsg", body, True, first)


def _rows(text: str) -> Iterator[tuple[int, list[str]]]:
    rows = enumerate(map(fields, text.split("\n")), 1)
    return ((line, row) for line, row in rows if row and not row[0].startswith("#"))


def _state(text: str, count: int | None, line: int) -> int:
    number = parse_label(text)
    if number is None or (count is not None and number >= count):
        wanted = "a number of states" if count is None else f"one of the {count:,} states"
        raise Fault(line, f'"{quote(text)}" is not {wanted}', "States are numbered from 0.")
    return number


def _transition(
    values: list[str], count: int, line: int
) -> tuple[tuple[int, int, str | None], float]:
    if len(values) not in (3, 4):
        remedy = "Write TRANSITION, two states, a probability, and one word or none."
        raise Fault(line, f"a transition has {len(values)} fields", remedy)
    source, target = (_state(text, count, line) for text in values[:2])
    words = Token(values[3], line).words if values[3:] not in ([], [_SILENCE]) else []
    probability = read_number(values[2], line, "a probability", 1)
    return (source, target, words[0] if words else None), probability


def _with_finite_sums(arcs: _Arcs, final: int) -> list[tuple[int, int, float, str | None]]:
    """Keep the paths round a cycle of null transitions from summing to infinity.

    A null self-loop is dropped. A state on a longer cycle is scaled to sum to at most 1.
    """
    arcs = {(s, t, word): p for (s, t, word), p in arcs.items() if p and (word or s != t)}
    nulls, sums = defaultdict(list), defaultdict(float, {final: 1.0})
    for (source, target, word), probability in arcs.items():
        sums[source] += probability
        if not word:
            nulls[source].append(target)
    cycles = [cycle for cycle in components(nulls) if len(cycle) > 1]
    scales = {state: max(1.0, sums[state]) for cycle in cycles for state in cycle}
    ending = (final, Transitions.END, 1 / scales.get(final, 1), None)
    return [ending, *((s, t, p / scales.get(s, 1), word) for (s, t, word), p in arcs.items())]
