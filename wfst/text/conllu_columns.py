"""A word's tags as CoNLL-U columns, with features as Universal Dependencies spells them."""

import re
from collections.abc import Sequence

from wfst.text.conllu import MISC

_FEATURE_NAME = re.compile(r"[A-Z][A-Za-z0-9]*(\[[a-z0-9]+\])?")
_FEATURE_VALUE = re.compile(r"[A-Z0-9][A-Za-z0-9]*(,[A-Z0-9][A-Za-z0-9]*)*")
#: The second halves of UD's names that have two: PronType, VerbForm, ExtPos.
_SECOND_HALF = re.compile(
    r"(?<=\w{3})(type|form|class|case|pos|side|ref|value|stem|struct|binyan|gender|after)$"
)


def tag_columns(factors: Sequence[str], tags: Sequence[str], feature_names: Sequence[str]) -> str:
    """Return the eight columns that follow a word whose values of `factors` are `tags`."""
    known = {name.removeprefix(MISC).lower(): name for name in feature_names}
    values, features, others = dict(zip(factors, tags, strict=True)), [], []
    tag_cells = [values.pop(factor, "_") for factor in ("lemma", "pos", "xpos")]
    for factor in sorted(values, key=lambda factor: factor + "="):
        name, value = known.get(factor) or _usual_name(factor), values[factor]
        if _FEATURE_NAME.fullmatch(name) and _FEATURE_VALUE.fullmatch(value):
            features.append(f"{name}={value}")
        elif value != "_":
            others.append(f"{name.removeprefix(MISC)}={value}")
    return "\t".join([*tag_cells, "|".join(features) or "_", *"___", "|".join(others) or "_"])


def _usual_name(factor: str) -> str:
    """Return UD's spelling of a lower-case name: `VerbForm`, `Number[psor]`."""
    name, bracket, layer = factor.partition("[")
    name = _SECOND_HALF.sub(lambda half: half[0].capitalize(), name.capitalize())
    return name + bracket + layer
