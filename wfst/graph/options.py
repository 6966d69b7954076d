"""The choices that shape a lang directory."""

from dataclasses import dataclass
from typing import Literal, get_args

from wfst.errors import InputError, quote
from wfst.files.reading import fields

Backoff = Literal["disambig", "epsilon", "failure"]
Method = Literal["auto", "direct", "general"]
#: In a lang directory, the words of the grammar that have no pronunciation.
MISSING_WORDS_FILE = "missing_words.txt"


@dataclass(frozen=True, kw_only=True)
class Options:
    """The arguments of `compile_lang` that the manifest records."""

    position_dependent: bool
    sil_prob: float
    sil_phone: str | None = None
    unk: str | None = None
    unk_phone: str | None = None
    backoff: Backoff = "disambig"
    method: Method = "auto"
    subwords: bool = False
    max_missing: float = 0.5
    push: bool = False

    def __post_init__(self) -> None:
        if not 0 <= self.sil_prob < 1:
            raise InputError(f"`sil_prob` must be at least 0 and below 1, not {self.sil_prob}.")
        if not 0 <= self.max_missing <= 1:
            raise InputError(f"`max_missing` must be from 0 to 1, not {self.max_missing}.")
        for name, choices in (("backoff", get_args(Backoff)), ("method", get_args(Method))):
            if getattr(self, name) not in choices:
                raise InputError(f"`{name}` must be one of {', '.join(choices)}.")
        for name in ("sil_phone", "unk", "unk_phone"):
            symbol = getattr(self, name)
            if symbol is not None and (fields(symbol) != [symbol] or not symbol.isprintable()):
                raise InputError(
                    f'`{name}`: "{quote(symbol)}" cannot be a symbol: it is blank or spaced.'
                )
