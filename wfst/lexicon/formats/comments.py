"""Tell a lexicon's comments from its entries. `#` and `;` are also words and phones."""

import re
from enum import Enum, auto

from wfst.errors import counted, examples
from wfst.files.reading import fields
from wfst.lexicon.entry_checks import NUMBER
from wfst.lexicon.formats.rows import LexiconText, Lines
from wfst.lexicon.symbols import is_silence
from wfst.progress import logger

_AT_LINE_START = re.compile(r"[#;]+(?=[ \t]|$)")
# `#1` and `#phi` are reserved symbols, and are left to be reported as such.
_HASH_IN_LINE = re.compile(r"[ \t]+#+(?!#|(?:[0-9]+|phi)(?:[ \t]|$))")
_OTHER_SIGN_IN_LINE = re.compile(r"[ \t](?:;+|//)(?=[ \t])")
_EITHER_FORMAT = "`format='cmudict'` (a comment) or `format='kaldi'` (a phone)"


class _Rest(Enum):
    """What the text after a comment sign (`#`, `;` or `//`) seems to be."""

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

    def classify(self, text: str) -> _Rest:
        """Classify the text that follows a comment sign."""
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
    if not any(sign in text.whole for sign in ("#", ";", "//")):
        return lines
    kept = {number: line for number, line in lines.items() if not line.startswith(";;;")}
    whole = {n: m for n, t in kept.items() if t[0] in "#;" and (m := _AT_LINE_START.match(t))}
    ends = {
        n: m
        for n, t in kept.items()
        if "#" in t and n not in whole and (m := _HASH_IN_LINE.search(t))
    }
    others = {
        n: m
        for n, t in kept.items()
        if (";" in t or "//" in t)
        and n not in whole
        and n not in ends
        and (m := _OTHER_SIGN_IN_LINE.search(t))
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
    doubted = [
        n for n, sign in others.items() if phones.classify(sign.string[sign.end() :]) in prose
    ]
    what = "read ; or // as a phone on {}, though it may open a comment (write # for that)"
    _warn(text.name, what, doubted, others, None)
    return kept


def _comment_lines(
    name: str, signs: dict[int, re.Match[str]], phones: _Phones, has_tabs: bool
) -> list[int]:
    """Return the lines that are comments, of those that open with a bare `#` or `;`."""
    rests = {
        number: phones.classify(sign.string[sign.end() :])
        for number, sign in signs.items()
        if not (has_tabs and sign.string.startswith("\t", sign.end()))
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
    _warn(
        name,
        "skipped {} as a comment, though it may be an entry",
        doubted,
        signs,
        "`format='kaldi'`",
    )
    entries = [n for n, rest in rests.items() if rest is _Rest.LIKELY_PHONES and not in_prose]
    _warn(name, "kept {} as an entry, though it may be a comment", entries, signs, None)
    return comments


def _end_comments(
    name: str, signs: dict[int, re.Match[str]], phones: _Phones, lines: Lines
) -> list[int]:
    """Return the lines whose `#` opens a comment. The clear lines decide for the unclear ones."""
    rests = {number: phones.classify(sign.string[sign.end() :]) for number, sign in signs.items()}
    kinds = set(rests.values())
    has_comments, has_phones = _Rest.PROSE in kinds, _Rest.PHONES in kinds
    if not has_comments and (has_phones or _Rest.LIKELY_PROSE not in kinds):
        if has_phones and not phones.are_like_arpabet and _are_boundaries(signs, lines):
            doubted = [number for number, rest in rests.items() if rest is _Rest.LIKELY_PROSE]
        else:  # Some phone sets close every word with a `#`.
            is_closing = 2 * len(signs) > len(lines)
            doubted = [
                n for n, rest in rests.items() if rest is not _Rest.NOTHING or not is_closing
            ]
        what = "read # as a phone on {}, though it may open a comment"
        _warn(name, what, doubted, signs, _EITHER_FORMAT)
        return []
    kept = [number for number, rest in rests.items() if rest is _Rest.PHONES]
    what = "read # as a phone on {}, though it opens a comment on others"
    _warn(name, what, kept, signs, _EITHER_FORMAT)
    settled = {_Rest.PROSE, _Rest.PHONES, _Rest.NOTHING}
    if has_comments and not has_phones:
        settled.add(_Rest.LIKELY_PROSE)
    doubted = [number for number, rest in rests.items() if rest not in settled]
    what = "read # as opening a comment on {}, though it may be a phone"
    _warn(name, what, doubted, signs, _EITHER_FORMAT)
    return [number for number, rest in rests.items() if rest is not _Rest.PHONES]


def _are_boundaries(signs: dict[int, re.Match[str]], lines: Lines) -> bool:
    """Whether `#` mostly joins the parts of a word, `goto g o # t o`.

    A comment may hold phones too: `go g o # g u`. Then the word is too short for all of them, or
    the second part resembles the first.
    """
    plain = [fields(line) for number, line in lines.items() if number not in signs]
    letters = sum(len(row[0]) for row in plain)
    rate = sum(len(_without_numbers(row[1:])) for row in plain) / letters if letters else 1.0
    boundaries = 0
    for sign in signs.values():
        (word, *prefix), rest = fields(sign.string[: sign.start()]), sign.string[sign.end() :]
        prefix, suffix = _without_numbers(prefix), [phone for phone in fields(rest) if phone != "#"]
        is_long = rate * len(word.partition("(")[0]) > len(prefix) + len(suffix) / 2
        is_alike = 2 * sum(phone in prefix for phone in suffix) > len(suffix)
        boundaries += rest[:1] in " \t" and is_long and not is_alike
    return 2 * boundaries > len(signs)


def _without_numbers(row: list[str]) -> list[str]:
    return [field for field in row if len(field) == 1 or not NUMBER.fullmatch(field)]


def _warn(
    name: str, what: str, numbers: list[int], signs: dict[int, re.Match[str]], formats: str | None
) -> None:
    if numbers:
        logger.warning(
            "%s: %s: %s%s",
            name,
            what.format(counted(len(numbers), "line")),
            examples([f"line {n}: {signs[n].string}" for n in numbers[:3]], len(numbers)),
            f". Settle it with {formats}." if formats else "",
        )
