"""Find an amount in a line: a number or a fraction, with its sign, its "million" and its unit."""

import re
from typing import NamedTuple

from wfst.text.normalization.characters import MIXED
from wfst.text.normalization.patterns import LETTER, NEVER, WORD_END, any_of, table_key
from wfst.text.normalization.rules import Rules, Unit

# With other denominators, a bare `9/11` is more often a date, a score or the number of a law.
_USUAL_DENOMINATORS = {*range(2, 11), 16, 32, 64, 100, 1000}
_DAYS_IN_MONTH = 31


class Amount(NamedTuple):
    """A number with its scale and unit, from `start` to `end` of `line`. Digits are strings."""

    line: str
    start: int
    end: int
    whole: str  #: Empty before a fraction that stands alone.
    decimals: str = ""
    fraction: tuple[str, str] | None = None
    is_negative: bool = False
    has_prefix: bool = False  #: Whether the unit comes first, as in `$5`.
    scale: Unit | None = None
    unit: Unit | None = None
    second_unit: Unit | None = None  #: As in `$5 EUR`.

    @property
    def written(self) -> str:
        return self.line[self.start : self.end]

    @property
    def size(self) -> float:
        """Its value, without its scale."""
        size = float(f"{self.whole or 0}.{self.decimals}0")
        size += int(self.fraction[0]) / int(self.fraction[1]) if self.fraction else 0
        return -size if self.is_negative else size


class AmountFinder:
    """Matches amounts as one language writes them."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._units = {table_key(symbol): unit for symbol, unit in rules.units.items()}
        self._scales = {table_key(symbol): unit for symbol, unit in rules.scales.items()}
        groups = "|".join(rf"(?:{re.escape(mark)}\d{{3}})+" for mark in rules.group_marks) or NEVER
        #: A pattern for a whole number, which may have its digits in groups.
        self.whole = rf"[1-9]\d{{0,2}}(?:{groups})(?!\d)|\d+"
        point = re.escape(rules.decimal_mark)
        prefixes = any_of(s for s, u in rules.units.items() if u.prefix and not s[0].islower())
        minus, bare_point = r"(?<![^\s(])[-−]", rf"(?<![^\s($])(?={point}\d)"
        #: A pattern that matches wherever `find` succeeds.
        self.start = rf"(?:{minus})?(?:(?:{prefixes}) ?)?(?:\d|{bare_point})"

        prefix_pattern = rf"(?P<minus>{minus})?(?:(?P<prefix>{prefixes}) ?)?"
        decimal = (
            rf"(?P<whole>{self.whole}|{bare_point})"
            rf"(?:(?:{point}|\.(?=\d{{1,2}}(?!\d)))(?P<decimals>\d+))?"
        )
        fraction = (
            rf"(?<![\d/])(?:(?P<whole>(?:{self.whole})(?={MIXED})|[1-9]\d{{0,2}})[ {MIXED}-])?"
            r"(?P<numerator>\d{1,4})(?P<bar>/| ?⁄ ?)(?P<denominator>[1-9]\d{0,3})(?![\d/⁄]|[.,]\d)"
            rf"(?P<ending>(?:{rules.fraction_endings or NEVER}){WORD_END})?"
        )
        scales = any_of(symbol for symbol, scale in rules.scales.items() if not scale.prefix)
        any_scale = any_of(rules.scales)
        unit = rf"(?: ?(?P<unit>{any_of(rules.units)})(?!{LETTER}|['-]{LETTER}|(?<=\d)\d))?"
        suffixes = {
            is_price: rf"(?: ?(?P<scale>(?(prefix)(?:{any_scale})|(?:{others}))){WORD_END})?{unit}"
            for is_price, others in ((False, scales), (True, any_scale))
        }
        self._decimal = {
            key: re.compile(prefix_pattern + decimal + suffix) for key, suffix in suffixes.items()
        }
        words = any_of([*rules.units, *rules.scales])
        self._plain = re.compile(rf"\d+(?= {LETTER})(?! ?(?:{words}))")
        self._fraction = re.compile(prefix_pattern + fraction + suffixes[False])
        self._measures = _measure_units(rules)
        links = any_of(filter(None, rules.noun_links))
        self._measure = re.compile(rf" (?:(?:{links}) )?((?i:{any_of(self._measures)})){WORD_END}")

    def find(self, line: str, start: int, is_price: bool = False) -> Amount | None:
        """Return the amount at `start`. `is_price` lets `2m` be millions, as it is after `$1-`."""
        if match := self._plain.match(line, start):  # Most numbers, and far quicker.
            return Amount(line, start, match.end(), match[0])
        match = self._fraction.match(line, start)
        if match and self._is_fraction(match):
            return self._with_measure(
                self._amount(match, "", (match["numerator"], match["denominator"]))
            )
        match = self._decimal[is_price].match(line, start)
        return self._amount(match, match["decimals"] or "", None) if match else None

    def _with_measure(self, amount: Amount) -> Amount:
        """Make the noun after a mixed number its unit, since it is said inside the number."""
        noun = self._measure.match(amount.line, amount.end)
        if not noun or not amount.whole or amount.unit or amount.scale:
            return amount
        return amount._replace(end=noun.end(), unit=self._measures.get(table_key(noun[1])))

    def _is_fraction(self, match: re.Match[str]) -> bool:
        numerator, denominator = int(match["numerator"]), int(match["denominator"])
        if match["bar"] != "/" or f"{numerator}/{denominator}" in self._rules.fractions:
            return match["bar"] != "/" or len(match["numerator"]) == len(str(numerator))
        if match["numerator"][0] == "0" or numerator >= denominator:
            return False
        if match["ending"] or denominator in _USUAL_DENOMINATORS:
            return bool(match["ending"]) or numerator < 10 or denominator < 100
        if match["whole"]:
            return denominator == 12
        return numerator == 1 and bool(match["unit"] or denominator > _DAYS_IN_MONTH)

    def _amount(
        self, match: re.Match[str], decimals: str, fraction: tuple[str, str] | None
    ) -> Amount:
        units = [self._units[table_key(s)] for s in match.group("prefix", "unit") if s]
        return Amount(
            match.string,
            *match.span(),
            whole=re.sub(r"\D", "", match["whole"] or "") or ("" if fraction else "0"),
            decimals=decimals,
            fraction=fraction,
            is_negative=bool(match["minus"]),
            has_prefix=bool(match["prefix"]),
            scale=self._scales[table_key(match["scale"])] if match["scale"] else None,
            unit=units[0] if units else None,
            second_unit=units[1] if units[1:] and units[1] != units[0] else None,
        )


def _measure_units(rules: Rules) -> dict[str, Unit]:
    """Return the unit for each singular and plural of `rules.measures`."""
    links = rules.noun_links or [""] * len(rules.plurals)
    units: dict[str, Unit] = {}
    for style, pairs in rules.measures.items():
        for singular, plural in (pair.split("/") for pair in pairs.split()):
            unit = Unit([singular, *(f"{link} {plural}".strip() for link in links[1:])], style)
            units |= dict.fromkeys((table_key(singular), table_key(plural)), unit)
    return units
