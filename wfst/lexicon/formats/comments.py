"""Tell a lexicon's comments from its entries. `#` and `;` are also words and phones."""

import re
from enum import Enum, auto

from wfst.errors import counted, examples
from wfst.files.reading import fields
from wfst.lexicon.entry_checks import NUMBER
from wfst.lexicon.formats.rows import LexiconText, Lines
from wfst.lexicon.symbols import is_silence
from wfst.progress import logger

_LINE_MARK = re.compile(r"[#;]+(?=[ \t]|$)")
# `#1` and `#phi` are reserved symbols, and are left to be reported as such.
_MID_MARK = re.compile(r"[ \t]+#+(?!#|(?:[0-9]+|phi)(?:[ \t]|$))")
_OTHER_MID_MARK = re.compile(r"[ \t](?:;+|//)(?=[ \t])")


class _Rest(Enum):
    """What follows a mark."""

    NOTHING = auto()
    PROSE = auto()
    LIKELY_PROSE = auto()
    LIKELY_PHONES = auto()
    PHONES = auto()


class _Phones:
    """The phones that a lexicon uses outside what may be comments."""

    def __init__(self, phones: set[str]) -> None:
        self._phones = phones | {"#"}
        speech = [phone for phone in phones if not is_silence(phone)]
        self._longest = max((sum(map(str.isalpha, phone)) for phone in speech), default=0)
        self._has_lower_case = any(map(str.islower, speech))
        #: Whether they are like CMUdict's, which has no phone `#`.
        self.are_like_arpabet = self._longest > 1 and all(map(str.isupper, speech))

    def judge(self, text: str) -> _Rest:
        rest = [field for field in fields(text) if self._has(field) or not NUMBER.fullmatch(field)]
        unknown = [field.strip(",.:;()") for field in rest if not self._has(field)]
        if not any(map(str.isalnum, text)) and len(unknown) == len(rest):
            return _Rest.NOTHING
        if rest and not unknown:
            return _Rest.PHONES
        words = [field for field in unknown if field.isalpha() and len(field) >= 3]
        if not rest or any(map(self._is_prose, words)):
            return _Rest.PROSE
        is_long = any(len(word) > self._longest and word.isascii() for word in words)
        return _Rest.LIKELY_PROSE if is_long else _Rest.LIKELY_PHONES

    def _has(self, field: str) -> bool:
        return field in self._phones or is_silence(field)

    def _is_prose(self, word: str) -> bool:
        if word.islower() and not self._has_lower_case:
            return True
        return len(word) > min(6, max(self._longest, 3 if word.isascii() else 4))


def without_comments(text: LexiconText, lines: Lines, is_cmudict: bool) -> Lines:
    """Return `lines` without their comments. In CMUdict a `#` in mid line always opens one."""
    if not any(mark in text.whole for mark in ("#", ";", "//")):
        return lines
    kept = {number: line for number, line in lines.items() if not line.startswith(";;;")}
    whole = {n: m for n, t in kept.items() if t[0] in "#;" and (m := _LINE_MARK.match(t))}
    ends = {
        n: m for n, t in kept.items() if "#" in t and n not in whole and (m := _MID_MARK.search(t))
    }
    others = {
        n: m
        for n, t in kept.items()
        if (";" in t or "//" in t)
        and n not in whole
        and n not in ends
        and (m := _OTHER_MID_MARK.search(t))
    }
    if not (whole or ends or others):
        return kept
    cuts = ends | others
    sure = (t[: cuts[n].start()] if n in cuts else t for n, t in kept.items() if n not in whole)
    phones = _Phones({phone for line in sure for phone in fields(line)[1:]})
    has_tabs = 2 * text.whole.count("\t") > len(lines)
    for number in _comment_lines(text.name, whole, phones, has_tabs):
        del kept[number]
    for number in ends if is_cmudict else _end_comments(text.name, ends, phones, kept):
        kept[number] = kept[number][: ends[number].start()]
    prose = (_Rest.PROSE, _Rest.LIKELY_PROSE)
    doubted = [n for n, mark in others.items() if phones.judge(mark.string[mark.end() :]) in prose]
    what = "read ; or // as a phone on {}, though it may open a comment (write # for that)"
    _warn(text.name, what, doubted, others, None)
    return kept


def _comment_lines(
    name: str, marks: dict[int, re.Match[str]], phones: _Phones, has_tabs: bool
) -> list[int]:
    """Return the lines that are comments, of those that open with a bare `#` or `;`."""
    rests = {
        number: phones.judge(mark.string[mark.end() :])
        for number, mark in marks.items()
        if not (has_tabs and mark.string.startswith("\t", mark.end()))
    }
    in_prose = {number for number, rest in rests.items() if rest is _Rest.PROSE}
    comments = [
        number
        for number, rest in rests.items()
        if rest is not _Rest.PHONES and (rest is not _Rest.LIKELY_PHONES or in_prose)
    ]
    doubted = [
        number
        for number in comments
        if rests[number] in (_Rest.LIKELY_PROSE, _Rest.LIKELY_PHONES)
        and not (number - 1 in comments or number + 1 in comments)
    ]
    _warn(name, "skipped {} as a comment, though it may be an entry", doubted, marks, "kaldi")
    entries = [n for n, rest in rests.items() if rest is _Rest.LIKELY_PHONES and not in_prose]
    _warn(name, "kept {} as an entry, though it may be a comment", entries, marks, None)
    return comments


def _end_comments(
    name: str, marks: dict[int, re.Match[str]], phones: _Phones, lines: Lines
) -> list[int]:
    """Return the lines whose `#` opens a comment. The clear lines decide for the unclear ones."""
    rests = {number: phones.judge(mark.string[mark.end() :]) for number, mark in marks.items()}
    seen = set(rests.values())
    has_comments, has_phones = _Rest.PROSE in seen, _Rest.PHONES in seen
    if not has_comments and (has_phones or _Rest.LIKELY_PROSE not in seen):
        if has_phones and not phones.are_like_arpabet and _are_boundaries(marks, lines):
            doubted = [number for number, rest in rests.items() if rest is _Rest.LIKELY_PROSE]
        else:  # Some phone sets close every word with a `#`.
            is_closing = 2 * len(marks) > len(lines)
            doubted = [
                n for n, rest in rests.items() if rest is not _Rest.NOTHING or not is_closing
            ]
        what = "read # as a phone on {}, though it may open a comment"
        _warn(name, what, doubted, marks, "cmudict (a comment) or kaldi (a phone)")
        return []
    kept = [number for number, rest in rests.items() if rest is _Rest.PHONES]
    what = "read # as a phone on {}, though it opens a comment on others"
    _warn(name, what, kept, marks, "cmudict (a comment) or kaldi (a phone)")
    settled = {_Rest.PROSE, _Rest.PHONES, _Rest.NOTHING}
    if has_comments and not has_phones:
        settled.add(_Rest.LIKELY_PROSE)
    doubted = [number for number, rest in rests.items() if rest not in settled]
    what = "read # as opening a comment on {}, though it may be a phone"
    _warn(name, what, doubted, marks, "cmudict (a comment) or kaldi (a phone)")
    return [number for number, rest in rests.items() if rest is not _Rest.PHONES]


def _are_boundaries(marks: dict[int, re.Match[str]], lines: Lines) -> bool:
    """Whether `#` mostly joins the parts of a word, `goto g o # t o`.

    A comment may hold phones too: `go g o # g u`. Then the word is too short for all of them, or
    the second part resembles the first.
    """
    plain = [fields(line) for number, line in lines.items() if number not in marks]
    letters = sum(len(row[0]) for row in plain)
    rate = sum(len(_without_numbers(row[1:])) for row in plain) / letters if letters else 1.0
    boundaries = 0
    for mark in marks.values():
        (word, *head), rest = fields(mark.string[: mark.start()]), mark.string[mark.end() :]
        head, tail = _without_numbers(head), [phone for phone in fields(rest) if phone != "#"]
        is_long = rate * len(word.partition("(")[0]) > len(head) + len(tail) / 2
        is_alike = 2 * sum(phone in head for phone in tail) > len(tail)
        boundaries += rest[:1] in " \t" and is_long and not is_alike
    return 2 * boundaries > len(marks)


def _without_numbers(row: list[str]) -> list[str]:
    return [field for field in row if len(field) == 1 or not NUMBER.fullmatch(field)]


def _warn(
    name: str, what: str, numbers: list[int], marks: dict[int, re.Match[str]], formats: str | None
) -> None:
    if numbers:
        logger.warning(
            "%s: %s: %s%s",
            name,
            what.format(counted(len(numbers), "line")),
            examples([f"line {n}: {marks[n].string}" for n in numbers[:3]], len(numbers)),
            f". Settle it with --lexicon-format {formats}." if formats else "",
        )
