"""How a CTC model's tokens show where words begin and end.

| The tokens have | "dogs" is |
|---|---|
| A separator: `<wb>`, a bar or a space | `d o g s <wb>` |
| SentencePiece's `▁` | `▁dog s` |
| WordPiece's `##` | `dog ##s` |
| subword-nmt's `@@` | `dog@@ s` |
| `</w>` | `dog s</w>` |

Each kind of piece is rewritten in SentencePiece's way, so that one segmenter serves them all.
"""

import re
from typing import NamedTuple

from wfst.graph.acoustic.ctc.token_lines import SPACE
from wfst.graph.acoustic.ctc.tokens import Tokens
from wfst.lexicon.symbols import RESERVED_PHONE

EDGE = "▁"
#: The surest first. A model that has `<wb>` or a bar may also list a space that it never writes.
SEPARATORS = ("<wb>", "|", SPACE)
SPECIAL = re.compile(r"<.+>|\[.+\]")


class Units(NamedTuple):
    """The tokens that can spell words. A word's text is `before`, its letters and `after`."""

    tokens: dict[str, str]  #: By the text that each stands for.
    before: str = ""
    after: str = ""
    is_wordpiece: bool = False  #: Whether the tokeniser itself takes the longest piece first.


def separator_of(tokens: Tokens) -> str | None:
    """Return the token between words. A model of word pieces has none, though it may have a bar."""
    found = next((token for token in SEPARATORS if token in tokens.columns), None)
    if found is None:
        return None
    units = units_of(tokens)
    return None if units.before or units.after else found


def separator_labels(tokens: Tokens) -> list[int]:
    """Return the column plus one of each token that a lexicon may have taken for the separator."""
    found = [tokens.columns[token] + 1 for token in SEPARATORS if token in tokens.columns]
    return found if separator_of(tokens) else []


def units_of(tokens: Tokens) -> Units:
    """Tell the model's convention by its tokens."""
    plain = [
        token
        for token in tokens.columns
        if token and not SPECIAL.fullmatch(token) and not RESERVED_PHONE.fullmatch(token)
    ]

    def count(pattern: str) -> int:
        return sum(map(bool, map(re.compile(pattern).fullmatch, plain)))

    starts, ends = count(f"{EDGE}.+"), count(f".+{EDGE}")
    continuations, unfinished, finished = count("##[^#]+"), count("[^@]+@@"), count(".+</w>")
    most = max(starts, ends, continuations, unfinished, finished)
    is_separated = any(token in tokens.columns for token in SEPARATORS)
    if most == 0 and (is_separated or EDGE not in plain):
        return Units({token: token for token in plain if token not in SEPARATORS})
    if most == starts:
        return Units({token: token for token in plain}, before=EDGE)
    if most == ends:
        return Units({token: token for token in plain}, after=EDGE)
    if most == continuations:
        texts = [t[2:] if t.startswith("##") else EDGE + t.removeprefix(EDGE) for t in plain]
        return Units(dict(zip(texts, plain, strict=True)), before=EDGE, is_wordpiece=True)
    if most == unfinished:
        texts = [token[:-2] if token.endswith("@@") else token + EDGE for token in plain]
        return Units(dict(zip(texts, plain, strict=True)), after=EDGE)
    return Units({token.replace("</w>", EDGE): token for token in plain}, after=EDGE)
