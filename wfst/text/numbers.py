"""Say numbers, amounts and measures in words."""

import re
from decimal import Decimal
from functools import lru_cache

from wfst.errors import InputError
from wfst.text.rules import Rules, Unit

# Longer runs of digits are codes, which people read out digit by digit.
_MOST_DIGITS = 12
_MOST_FRACTION_DIGITS = 6


class NumberSpeller:
    """Each method takes strings of digits, and returns words with single spaces between."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self.whole = lru_cache(maxsize=1 << 16)(self._whole)
        try:
            self.whole("1")
        except NotImplementedError:
            raise InputError(f"num2words has no language `{rules.numbers}`.") from None

    def _whole(self, digits: str, style: str = "cardinal") -> str:
        if len(digits) > _MOST_DIGITS or (len(digits) > 1 and int(digits[0]) == 0):
            return self.digits(digits)
        return self._call(int(digits), style if int(digits) else "cardinal")

    def _call(self, number: int | Decimal, name: str) -> str:
        from num2words import num2words  # It loads every language, which most commands can spare.

        style, plain = self._rules.styles[name], self._rules.styles["cardinal"]
        words = num2words(number, lang=self._rules.numbers, to=style.to, **style.options)
        words = " ".join(re.split(r"[-, ]+", words))
        for pattern, replacement in plain.edits + (style.edits if style is not plain else []):
            words = re.sub(pattern, replacement, words)
        return words

    def digits(self, digits: str) -> str:
        return " ".join(map(self.whole, digits))

    def number(self, whole: str, fraction: str, style: str = "cardinal") -> str:
        """Say a number that may have digits after the decimal mark."""
        if not fraction:
            return self.whole(whole, style)
        is_short = len(whole) <= _MOST_DIGITS and len(fraction) <= _MOST_FRACTION_DIGITS
        if self._rules.decimals == "library" and is_short:
            return self._call(Decimal(f"{whole}.{fraction}"), "cardinal")
        as_number = self._rules.decimals == "number" and len(fraction) <= 3
        after = self.whole(fraction) if as_number else self.digits(fraction)
        return f"{self.whole(whole)} {self._rules.point} {after}"

    def amount(self, whole: str, fraction: str, scale: Unit | None, unit: Unit | None) -> str:
        """Say a number with "million" or its like, with a unit, or with both."""
        if scale:
            said = self._with_unit(whole, fraction, scale)
            form = self._rules.large_form if scale.is_large else self._rules.fraction_form
            return f"{said} {unit.forms[form]}" if unit else said
        if unit is None:
            return self.number(whole, fraction)
        if not unit.cents or len(fraction) != 2:
            return self._with_unit(whole, fraction, unit)
        parts = [
            self._with_unit(whole, "", unit),
            self._with_unit(str(int(fraction)), "", unit.cents),
        ]
        if int(fraction) == 0 or not whole.strip("0"):
            return parts[int(fraction) != 0]
        return " ".join(filter(None, [parts[0], self._rules.cents_link, parts[1]]))

    def _with_unit(self, whole: str, fraction: str, unit: Unit) -> str:
        form = self._rules.fraction_form
        if not fraction:
            matches = (n for n, test in enumerate(self._rules.plurals) if re.search(test, whole))
            form = next(matches, form)
        return f"{self.number(whole, fraction, unit.style)} {unit.forms[form]}"
