"""A sentence's parse: the rules and tags that it matched, and where."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from wfst.lm.rules.matching import Event
from wfst.lm.rules.network import Step
from wfst.public import public


class RuleMatch(NamedTuple):
    """A rule that is part of a `Parse`.

    Attributes:
        name: The rule's name. A filled slot counts as a rule, named as in `$contact`.
        start: The index of its first word in the sentence.
        end: The index after its last word.
    """

    name: str
    start: int
    end: int


class TagMatch(NamedTuple):
    """A tag that is part of a `Parse`.

    Attributes:
        tag: Its text, without outer spaces. It is never run as a script.
        rule: The name of the rule that has it.
        start: In JSGF, the index of the first word that it is attached to. In SRGS, equal to `end`.
        end: How many of the sentence's words come before it.
    """

    tag: str
    rule: str
    start: int
    end: int


@public
@dataclass(frozen=True, kw_only=True)
class Parse:
    """Whether a rule grammar accepts a sentence, and by which rules and tags.

    `RuleGrammar.parse` returns one. It is true if the sentence is accepted.

    Attributes:
        accepted: Whether the sentence is in the grammar.
        words: The sentence.
        rules: The rules and slots that matched, outer before inner.
        tags: The tags, in order.
        notation: The parse as the W3C's SRGS tests write it, such as `$go["go",{!{move}!}]`, or
            `REJECT`.
    """

    accepted: bool
    words: tuple[str, ...]
    rules: tuple[RuleMatch, ...] = ()
    tags: tuple[TagMatch, ...] = ()
    notation: str = "REJECT"

    def __bool__(self) -> bool:
        return self.accepted

    def as_dict(self) -> dict[str, Any]:
        """Return the JSON object that `wfst lm parse` prints.

        Returns:
            `accepted`, the sentence as `text`, `rules` and `tags`, each of which also has its own
            `text`, and the notation as `parse`.
        """

        def with_text(found: RuleMatch | TagMatch) -> dict[str, Any]:
            return found._asdict() | {"text": " ".join(self.words[found.start : found.end])}

        return {
            "accepted": self.accepted,
            "text": " ".join(self.words),
            "rules": list(map(with_text, self.rules)),
            "tags": list(map(with_text, self.tags)),
            "parse": self.notation,
        }


def parse_of(words: Sequence[str], events: list[Event] | None) -> Parse:
    """Make the parse that has these events, or a rejection if there are none."""
    if events is None:
        return Parse(accepted=False, words=tuple(words))
    names = _names_of_openings(events)
    rules: list[RuleMatch] = []
    tags, open_rules, marks, place = [], [], [], 0
    for number, (step, value) in enumerate(events):
        if step < Step.EMPTY:
            place += 1
        elif step is Step.OPEN:
            open_rules.append(len(rules))
            rules.append(RuleMatch(names[number][0], place, place))
        elif step is Step.CLOSE:
            closed = open_rules.pop()
            rules[closed] = rules[closed]._replace(end=place)
        elif step is Step.MARK:
            marks.append(place)
        else:
            start = marks.pop() if step is Step.MARKED_TAG else place
            tags.append(TagMatch(value.strip(), rules[open_rules[-1]].name, start, place))
    notation = _notation(events, names)
    return Parse(
        accepted=True, words=tuple(words), rules=tuple(rules), tags=tuple(tags), notation=notation
    )


def _names_of_openings(events: list[Event]) -> dict[int, tuple[str, str]]:
    """Return the name and the label of the rule that opens at each event. Its closing has them."""
    names, waiting = {}, []
    for number, (step, value) in enumerate(events):
        if step is Step.OPEN:
            waiting.append(number)
        elif step is Step.CLOSE:
            names[waiting.pop()] = value
    return names


def _notation(events: list[Event], names: dict[int, tuple[str, str]]) -> str:
    pieces: list[str] = []
    for number, (step, value) in enumerate(events):
        comma = "," if pieces and not pieces[-1].endswith("[") else ""
        if step is Step.WORD or (step is Step.JOINED and not pieces[-1].endswith('"')):
            pieces.append(f'{comma}"{value}"')
        elif step is Step.JOINED:
            pieces[-1] = f'{pieces[-1][:-1]} {value}"'
        elif step is Step.OPEN:
            pieces.append(f"{comma}{names[number][1]}[")
        elif step is Step.CLOSE:
            pieces.append("]")
        elif step in (Step.TAG, Step.MARKED_TAG):
            pieces.append(comma + "{!{" + value + "}!}")
    return "".join(pieces)
