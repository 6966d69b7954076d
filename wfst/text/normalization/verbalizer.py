"""Verbalise numbers, fractions, amounts and measures: `5 km` is "five kilometers"."""

import re
from dataclasses import replace
from decimal import Decimal
from functools import lru_cache

from wfst.errors import InputError
from wfst.text.normalization.amounts import Amount
from wfst.text.normalization.patterns import edited
from wfst.text.normalization.rules import Rules, Unit

# Longer runs of digits are codes, which people read out digit by digit.
_MOST_DIGITS = 12
_MOST_DECIMALS = 6
_WITH_UNIT = re.compile(r"\[(.*?)\]")
_PLACEHOLDER = re.compile("WHOLE|FRACTION|UNITS?|ONE")


class Verbalizer:
    """Puts numbers into words. Each method takes strings of digits, and returns spaced words."""

    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self.whole = lru_cache(maxsize=1 << 16)(self._whole)
        try:
            self.whole("1")
        except NotImplementedError:
            raise InputError(f'num2words has no language "{rules.numbers}".') from None

    def _whole(self, digits: str, style: str = "cardinal") -> str:
        if len(digits) > _MOST_DIGITS or (len(digits) > 1 and int(digits[0]) == 0):
            return self.digits(digits)
        if digits in self._rules.styles[style].words:
            return self._rules.styles[style].words[digits]
        return self._call(int(digits), style if int(digits) else "cardinal")

    def _call(self, number: int | Decimal, name: str) -> str:
        from num2words import num2words  # It loads every language, which most commands can spare.

        style, plain = self._rules.styles[name], self._rules.styles["cardinal"]
        words = num2words(number, lang=self._rules.numbers, to=style.to, **style.options)
        words = " ".join(re.split(r"[-, ]+", words))
        return edited(words, plain.edits + (style.edits if style is not plain else []))

    def digits(self, digits: str) -> str:
        return " ".join(map(self.whole, digits))

    def number(self, whole: str, decimals: str, style: str = "cardinal") -> str:
        """Say a number that may have digits after the decimal mark."""
        if not decimals:
            return self.whole(whole, style)
        is_short = len(whole) <= _MOST_DIGITS and len(decimals) <= _MOST_DECIMALS
        if self._rules.decimals == "library" and is_short:
            return self._call(Decimal(f"{whole}.{decimals}"), "cardinal")
        as_number = self._rules.decimals == "number" and len(decimals) <= 3
        after = self.whole(decimals) if as_number else self.digits(decimals)
        return f"{self.whole(whole)} {self._rules.point} {after}"

    def plural(self, whole: str) -> int:
        """Return the place in `Rules.plurals` of the form that follows a whole number."""
        matches = (n for n, test in enumerate(self._rules.plurals) if re.search(test, whole))
        return next(matches, self._rules.fraction_form)

    def form_after(self, amount: Amount) -> int:
        """Return the place in `Rules.plurals` of the form that follows a number and its scale."""
        if amount.scale and amount.scale.is_large:
            return self._rules.large_form
        if amount.scale or amount.decimals or amount.fraction:
            return self._rules.fraction_form
        return self.plural(amount.whole)

    def fraction(self, numerator: str, denominator: str) -> str | None:
        """Say a fraction, or return None if the rules have no words for it."""
        spoken = self._rules.fractions.get(f"{numerator}/{denominator}")
        if spoken or not self._rules.denominator_styles:
            return spoken
        style = self._rules.denominator_styles[self.plural(numerator)]
        return (
            f"{self.whole(numerator, self._rules.numerator_style)} {self.whole(denominator, style)}"
        )

    def amount(self, amount: Amount, style: str = "cardinal") -> str:
        """Say an amount. `style` is for a number that has no scale or unit to agree with."""
        scale, unit = amount.scale, amount.unit
        if scale and not scale.is_large and amount.whole != "1":  # duas mil libras
            agreeing = unit.style if unit else style
            scale = scale if agreeing == "cardinal" else replace(scale, style=agreeing)
        if scale:
            words = [self._counting(amount, scale, style)]
            words += [unit.forms[self.form_after(amount)]] if unit else []
        elif unit and unit.cents and len(amount.decimals) == 2:
            words = self._price(amount, unit, unit.cents)
        else:
            words = [self._counting(amount, unit, style)]
        words += [amount.second_unit.forms[-1]] if amount.second_unit else []
        return " ".join(filter(None, [self._rules.minus * amount.is_negative, *words]))

    def _price(self, amount: Amount, unit: Unit, cents: Unit) -> list[str]:
        large = self._with_unit(amount.whole, "", unit)
        small = self._with_unit(str(int(amount.decimals)), "", cents)
        if int(amount.decimals) == 0:
            return [large]
        return [large, self._rules.cents_link, small] if amount.whole.strip("0") else [small]

    def _counting(self, amount: Amount, unit: Unit | None, style: str) -> str:
        if amount.fraction and unit and not unit.is_noun:
            return f"{self._counting(amount, None, style)} {unit.forms[self._rules.fraction_form]}"
        if amount.fraction:
            return self._mixed(amount.whole, amount.fraction, unit, unit.style if unit else style)
        if unit:
            return self._with_unit(amount.whole, amount.decimals, unit)
        return self.number(amount.whole, amount.decimals, style)

    def _with_unit(self, whole: str, decimals: str, unit: Unit) -> str:
        form = self._rules.fraction_form if decimals else self.plural(whole)
        return f"{self.number(whole, decimals, unit.style)} {unit.forms[form]}"

    def _mixed(self, whole: str, fraction: tuple[str, str], unit: Unit | None, style: str) -> str:
        """Say a fraction by the first of the layouts that fits. `whole` may be empty."""
        rules, written = self._rules, f"{whole} {'/'.join(fraction)}".strip()
        layouts = (text for key, text in rules.fraction_layouts.items() if re.search(key, written))
        layout = next(layouts, "WHOLE FRACTION [UNITS]")
        if whole and written in rules.fractions:
            layout = f"{rules.fractions[written]} [UNITS]"
        parts = {
            "WHOLE": whole and self.whole(whole, style if unit else self.apart(style)),
            "FRACTION": self.fraction(*fraction) or " ".join(map(self.whole, fraction)),
        }
        if unit:
            forms = {"ONE": 0, "UNIT": self.plural(whole), "UNITS": rules.fraction_form}
            parts.update({name: unit.forms[form] for name, form in forms.items()})
        layout = _WITH_UNIT.sub(r"\1" if unit else "", layout)
        spoken = " ".join(_PLACEHOLDER.sub(lambda name: parts.get(name[0], ""), layout).split())
        for name in dict.fromkeys(["cardinal", style]):
            spoken = edited(spoken, rules.styles[name].fraction_edits)
        return spoken

    def apart(self, style: str) -> str:
        """Return the style for a number that agrees with a noun, but does not stand next to it."""
        return self._rules.styles[style].apart or style
