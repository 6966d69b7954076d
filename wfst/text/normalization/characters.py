"""Prepare a raw line for the scanner: HTML, invisible characters, accents and fraction signs."""

import html
import html.entities
import re
import unicodedata
from collections.abc import Callable

#: Between a whole number and a fraction that touches it, as in 1½. Unicode's "invisible plus".
MIXED = "\u2064"
SUPERSCRIPTS, SUBSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹", "₀₁₂₃₄₅₆₇₈₉"
#: Runs of Latin, Greek and Cyrillic. Only there are accents composed or folded.
ALPHABETIC = re.compile("[\0-\u052f\u1ab0-\u1aff\u1dc0-\u1fff\u2126\u212a\u212b]+")

_CHARACTERS = {
    **dict.fromkeys("\u00ad\u200b\u200e\u200f\u2060\ufeff\ufe0e\ufe0f\u20e3", ""),
    **dict.fromkeys("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069\u061c", ""),
    **dict.fromkeys("\u00a0\u2007\u2009\u202f\t", " "),
    **dict.fromkeys("’ʼ", "'"),
    **dict.fromkeys("\u2010\u2011", "-"),
    **{sign: unicodedata.normalize("NFKC", sign) for sign in "ﬀﬁﬂﬃﬄ℃℉％＄￡￥"},
    "\u2215": "⁄",
    "˚": "°",
}
_RAISED = {
    "sup": str.maketrans("0123456789-−", SUPERSCRIPTS + "⁻⁻"),
    "sub": str.maketrans("0123456789", SUBSCRIPTS),
}
_SPECIAL = re.compile(
    # Persian, Urdu and the Indic scripts are spelled with the zero-width joiner and non-joiner.
    "(?P<joiner>(?<![\u0600-\u0dff])[\u200c\u200d])"
    f"|(?P<fraction>[¼-¾⅐-⅞↉]|[{SUPERSCRIPTS}]+[⁄/][{SUBSCRIPTS}]+)"
    r"|(?P<ending>(?<=[\d.])[ᵃᵒˢᵗⁿᵈʳʰ]{2}|(?<=[\d.])[ᵃᵒ])"
)
_MAY_BE_SPECIAL = re.compile(f"[\u200c\u200d¼-¾⅐-⅞↉{SUBSCRIPTS}ᵃᵒˢᵗᵈ]")
# The first group is all the times that the ampersand was itself escaped. Few names count without
# their semicolon, and none before `=`, as in an address.
_ENTITY = re.compile(
    r"&((?i:amp;|#0{0,3}38;|#x0{0,3}26;)*)"
    r"(#\d{1,8};|#[xX][0-9a-fA-F]{1,8};|[A-Za-z][A-Za-z0-9]{1,31};"
    r"|nbsp|(?:amp|quot|#\d{2,5}|(?<!\S&)(?:copy|reg|lt|gt))(?![\w=]))?"
)
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]{0,30}m")
_RAISED_TAG = re.compile(r"<(su[bp])>([-−]?\d{1,4})</\1>")
_TAG = re.compile(
    r"</?(?:(?P<inline>a|b|i|u|em|strong|span|font|small|big|code)"
    r"|sub|sup|p|br|hr|div|img|li|ul|ol|h[1-6]|table|t[rdh]|blockquote|pre|html|head|body|title)"
    r"(?: +[\w-]+=[^<>]{0,500})? ?/?>",
    re.IGNORECASE,
)


def composed(text: str) -> str:
    """Compose Latin, Greek and Cyrillic accents, and leave other scripts as they are spelled."""
    if unicodedata.is_normalized("NFC", text):
        return text
    return ALPHABETIC.sub(lambda run: unicodedata.normalize("NFC", run[0]), text)


def without_markup(line: str, note_loss: Callable[[str], None]) -> str:
    """Decode entities, however often they were escaped, and drop common tags and colour codes."""

    def drop(tag: re.Match[str]) -> str:
        note_loss(tag[0])
        return "" if tag["inline"] else " "

    if "\x1b" in line:
        line = _COLOUR_CODE.sub("", line)
    if "&" in line:
        line = _ENTITY.sub(_decoded, line)
    if "<" in line:
        line = _RAISED_TAG.sub(lambda tag: tag[2].translate(_RAISED[tag[1]]), line)
        line = _TAG.sub(drop, line)
    return line


def _decoded(entity: re.Match[str]) -> str:
    name = entity[2] or ""
    is_known = name.startswith("#") or name in html.entities.html5
    return html.unescape(f"&{name}") if is_known else f"&{name}"


def character_table(replacements: dict[str, str]) -> dict[int, str]:
    """Return the table for `plain_characters`, with a language's own `replacements`."""
    return str.maketrans({**_CHARACTERS, **replacements})


def plain_characters(line: str, table: dict[int, str]) -> str:
    """Compose accents, replace characters by `table`, and write every fraction sign as `1⁄2`."""
    line = composed(line).translate(table)
    return _SPECIAL.sub(_plain, line) if _MAY_BE_SPECIAL.search(line) else line


def _plain(match: re.Match[str]) -> str:
    if match["joiner"]:
        return ""
    plain = unicodedata.normalize("NFKC", match[0])
    if match["ending"]:
        return plain
    before, after = (
        match.string[match.start() - 1 : match.start()],
        match.string[match.end() : match.end() + 1],
    )
    gap = " " if after.isnumeric() else ""
    return MIXED * before.isdecimal() + plain.replace("/", "⁄") + gap
