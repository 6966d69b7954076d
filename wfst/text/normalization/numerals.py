"""Read whatever starts with a number: an amount, a range, a time, an ordinal or a compound."""

import re
from dataclasses import replace

from wfst.text.normalization.amounts import Amount, AmountFinder
from wfst.text.normalization.losses import Losses
from wfst.text.normalization.patterns import LETTER, NEVER, any_of, edited, table_key
from wfst.text.normalization.rules import Government, Rules
from wfst.text.normalization.verbalizer import Verbalizer

_NEIGHBOURHOOD = 40
_CLOCK = r"(?P<hour>[01]?\d|2[0-4])[:h](?P<minute>[0-5]\d)(?!\d|:\d)"
# Not 1-1/2 or 1/2-3/4, which are fractions.
_DOTTED = (
    r"(?!(?:\d{1,2}-[1357]/(?:[2348]|16)|\d/[2348]-\d(?:/[2348])?)(?!\d|[-/:]\d))"
    r"\d+(?:(?:\.\d{1,2}){1,3}\.\d+|(?:[-/:]\d+){2,})(?!\d)"
)
_GOES_ON = re.compile(rf"[-/:.]\d|{LETTER}|[ºª]")
_IN_A_CODE = re.compile(r"(?<=\w)|(?<=\w[-/:.])")


class NumeralReader:
    """Classifies digits by their context, as a time, a range and so on, and verbalises them."""

    def __init__(self, rules: Rules, verbalizer: Verbalizer, losses: Losses) -> None:
        self._rules, self._verbalizer, self._losses = rules, verbalizer, losses
        self._amounts = AmountFinder(rules)
        #: A pattern for the places where `read` can start.
        self.start = self._amounts.start
        whole, point = self._amounts.whole, re.escape(rules.decimal_mark)
        # In `2- и 3-комнатные` the first number shares the word of the last.
        word = rf"(?i:{rules.compounds or NEVER})(?!{LETTER})"
        shared = rf"(?=(?:,? (?:{LETTER}{{1,4}} )?\d+(?:{point}\d+)?-){{1,9}}(?P<shared>{word}))"
        compound = (
            rf"(?:(?P<low>\d{{1,3}})[-–])?(?P<stem>\d+{point}\d+|{whole})"
            rf"-(?:(?P<word>{word})|{shared})"
        )
        suffixed = rf"(?P<stem>{whole})(?P<suffix>(?i:{any_of(rules.suffixes)}))(?!'?{LETTER}|\d)"
        self._readers = [
            (re.compile(_CLOCK), self._clock),
            (re.compile(_DOTTED), self._dotted),
            (re.compile(compound), self._compound),
            (re.compile(suffixed), self._suffixed),
        ]
        self._suffixes = {table_key(suffix): style for suffix, style in rules.suffixes.items()}
        self._contexts = [(re.compile(f"(?i:{p})"), style) for p, style in rules.contexts.items()]
        self._cases = [(re.compile(f"(?i:{p})"), case) for p, case in rules.governments.items()]
        links = any_of(filter(None, rules.noun_links))
        self._nouns = [
            (re.compile(rf" (?P<link>(?:{links}) )?(?:{nouns})(?!-?{LETTER})"), style)
            for style, nouns in rules.nouns.items()
        ]
        self._not_counted = re.compile(rules.not_counted or NEVER, re.IGNORECASE)
        self._not_ranges = re.compile(rules.not_ranges or NEVER, re.IGNORECASE)
        self._dash = re.compile(rf" ?(?:--?|[–—‒−]) ?| (?P<word>{re.escape(rules.range_link)}) ")

    def read(self, line: str, start: int) -> tuple[str, int]:
        """Return the words for what begins at `start`, and where it ends."""
        for pattern, reader in self._readers:
            if match := pattern.match(line, start):
                return reader(match), match.end()
        low = self._amounts.find(line, start)
        if low is None:
            return "", start + 1
        dash = self._dash.match(line, low.end)
        high = self._amounts.find(line, dash.end(), low.has_prefix) if dash else None
        if dash and high and self._is_range(low, dash, high):
            return self._range(low, high), high.end
        return self._amount(low, self._government(low)), low.end

    def _clock(self, match: re.Match[str]) -> str:
        hour, minute = int(match["hour"]), int(match["minute"])
        layout = self._rules.clock[(minute > 0) + (minute >= 10)]
        hours = self._verbalizer.whole(str(hour), self._rules.hour_style)
        return layout.replace("HOUR", hours).replace("MINUTE", self._verbalizer.whole(str(minute)))

    def _dotted(self, match: re.Match[str]) -> str:
        """Say a date, a time or a version as its numbers, one after another."""
        parts = re.findall(r"\d+", match[0])
        return " ".join(self._plain(str(int(part)) if len(part) <= 2 else part) for part in parts)

    def _compound(self, match: re.Match[str]) -> str:
        """Say a number that is the first part of a word, as in `10-летний`."""
        word = match["word"] or match["shared"]
        stems = [self._compound_stem(n, word) for n in match.group("low", "stem") if n]
        return " ".join(stems) + (match["word"] or "")

    def _compound_stem(self, number: str, word: str) -> str:
        """Return the form that `number` has when it is joined to `word`."""
        style = self._rules.compound_style
        whole, _, decimals = number.partition(self._rules.decimal_mark)
        whole = re.sub(r"\D", "", whole)
        stem = self._rules.styles[style].words.get(number)
        if stem is None:
            stem = (
                self._verbalizer.number(whole, decimals) + " "
                if decimals
                else self._verbalizer.whole(whole, style)
            )
        return edited(stem + word, self._rules.compound_edits).removesuffix(word)

    def _suffixed(self, match: re.Match[str]) -> str:
        digits = re.sub(r"\D", "", match["stem"]).lstrip("0") or "0"
        style = self._style_at(match.string, match.start())
        return self._verbalizer.whole(digits, style or self._suffixes[table_key(match["suffix"])])

    def _plain(self, digits: str) -> str:
        return self._verbalizer.whole(digits, "year" if self._is_year(digits) else "cardinal")

    def _is_year(self, written: str) -> bool:
        return bool(self._rules.years and re.fullmatch(self._rules.years, written))

    def _style_at(self, line: str, start: int) -> str | None:
        """Return the style that the words around a number demand, as for a day or a year."""
        return next((s for pattern, s in self._contexts if pattern.match(line, start)), None)

    def _government(self, amount: Amount) -> Government | None:
        """Return the grammatical case that the word before an amount demands, if any."""
        if not self._cases or amount.decimals or amount.fraction:
            return None
        around = _around(amount.line, amount.start, amount.end)
        return next((case for pattern, case in self._cases if pattern.search(around)), None)

    def _noun_after(self, amount: Amount) -> tuple[str, str] | None:
        """Return the style for the noun that `amount` counts, and the word to put between."""
        for pattern, style in () if amount.unit else self._nouns:
            if noun := pattern.match(amount.line, amount.end):
                if self._not_counted.search(_around(amount.line, amount.start, amount.end)):
                    return None
                links = self._rules.noun_links
                is_linked = not links or noun["link"]
                return style, "" if is_linked else links[self._verbalizer.form_after(amount)]
        return None

    def _amount(self, amount: Amount, case: Government | None, style: str = "cardinal") -> str:
        is_bare = amount.written.isdecimal() and not amount.unit
        if is_bare and (demanded := self._style_at(amount.line, amount.start)):
            return self._verbalizer.whole(amount.whole.lstrip("0") or "0", demanded)
        if amount.fraction and not self._verbalizer.fraction(*amount.fraction):
            self._losses.add("⁄".join(amount.fraction))
        style, link = self._noun_after(amount) or (style, "")
        if case and not amount.decimals and not amount.fraction:
            style = case.styles.get(style, style)
            amount = _inflected(amount, case)
        if is_bare and style == "cardinal" and not link:
            return self._plain(amount.whole)
        return f"{self._verbalizer.amount(amount, style)} {link}".rstrip()

    def _is_range(self, low: Amount, dash: re.Match[str], high: Amount) -> bool:
        """Whether two amounts with a dash between are the ends of a range."""
        is_tight, rises = " " not in dash[0], low.size < high.size
        if dash["word"] is not None:  # $1 to 2 million
            return bool(low.has_prefix and not low.scale and high.scale and not high.unit and rises)
        if high.unit or high.scale:
            if low.unit or low.scale:
                is_alike = low.unit == high.unit or not (low.unit and high.unit)
                return is_tight or (is_alike and (rises or low.scale != high.scale))
            if is_tight:
                return rises or len(low.whole) <= 3
        elif _GOES_ON.match(high.line, high.end):
            return False
        elif low.unit or low.scale:
            return low.has_prefix and rises and not low.scale
        if _IN_A_CODE.match(low.line, low.start) or not (is_tight or high.size <= 10 * low.size):
            return False
        return rises if high.unit or high.scale else self._is_bare_range(low, dash[0], high)

    def _is_bare_range(self, low: Amount, dash: str, high: Amount) -> bool:
        """Whether two numbers with no unit are a range, and no score, season or phone number."""
        if not self._rules.range_link:  # Then only agreement is at stake.
            return low.size < high.size and bool(self._noun_after(high) or self._government(low))
        if self._not_ranges.search(_around(low.line, low.start, high.end)):
            return False
        first, last = low.written, high.written
        if re.fullmatch(r"(?:1\d|20)\d\d (?:(?:1\d|20)\d\d|1[3-9]|[2-9]\d)", f"{first} {last}"):
            return int(first[: 4 - len(last)] + last) > int(first) + 1
        if re.fullmatch(r"0\d+ .*|.* 0\d+|\d{2,5} (?!\d+00$)\d{4,}", f"{first} {last}"):
            return dash == "–" and low.size < high.size
        has_noun = high.line[high.end : high.end + 2].removeprefix(" ")[:1].isalpha()
        is_score = len(first) == len(last) == 1 and dash == "-"
        return low.size < high.size and (has_noun or not (is_score or dash == " - "))

    def _range(self, low: Amount, high: Amount) -> str:
        """Say a unit that both ends share only once: "ten to twenty dollars"."""
        case = self._government(low)
        high = high._replace(unit=high.unit or low.unit)
        unit, style, last_style = high.unit, "cardinal", "cardinal"
        has_cents = unit and unit.cents and len(low.decimals) == 2 and not (low.scale or high.scale)
        if has_cents:
            low = low._replace(unit=unit)
        elif low.unit in (None, unit):
            low = low._replace(unit=None)
            agreeing = high.scale or unit
            style = agreeing.style if agreeing else (self._noun_after(high) or [style])[0]
        if not (unit or high.scale):
            last_style = self._style_at(low.line, low.start) or last_style
            first = self._amount(low, case, self._verbalizer.apart(style))
        else:
            style = self._verbalizer.apart(style)
            if case and not low.decimals:
                style = case.styles.get(style, style)
            first = self._verbalizer.amount(low, style)
        words = [first, self._rules.range_link, self._amount(high, case, last_style)]
        return " ".join(filter(None, words))


def _around(line: str, start: int, end: int) -> str:
    """Return a span of `line` in angle brackets, with its context: `since <1990> it`."""
    before = line[max(start - _NEIGHBOURHOOD, 0) : start].replace("<", " ")
    return f"{before}<{line[start:end]}>{line[end : end + _NEIGHBOURHOOD]}"


def _inflected(amount: Amount, case: Government) -> Amount:
    """Put the word that the number counts, its scale or else its unit, into a case."""
    unit = amount.scale or amount.unit
    if unit is None:
        return amount
    forms = [unit.forms[place] for place in case.forms]
    unit = replace(unit, forms=forms, style=case.styles.get(unit.style, unit.style))
    return amount._replace(scale=unit) if amount.scale else amount._replace(unit=unit)
