"""What an utterance id looks like, and what only resembles one: `1990-1995`, `10-летний`, `2nd`."""

import re
from collections.abc import Sequence

_ID_SIGN = re.compile(r"[0-9_]")
_STEM = re.compile(r"utt|spk|[^-_]{2,}[-_]")
_JOINED = re.compile(r"\w[-_/.]\w")
# An audio or label file, or a pattern of HTK's: `a.wav`, `*/sample1`, `"*/a.lab"`.
_FILE_NAME = re.compile(
    r'"?(?:\*/.+|.+\.(?:wav|flac|mp[34]|m4a|ogg|opus|sph|wv[12]|raw|pcm|aiff?|webm|mpg|mfc|lab))"?',
    re.IGNORECASE,
)
# What prose opens with: `2nd`, `1.º`, `3)`, `1.2`, `-5`, `10:30`, `50%`, or `"Apollo13",`.
_PROSE = re.compile(
    r"[0-9]+(?:st|nd|rd|th|s|\.?[ºª])|-[0-9]+|[0-9]+(?:[.,:/][0-9]+)+|[^\w./-].*|.*[^\w=-]",
    re.IGNORECASE,
)
_NUMERAL = re.compile(
    r"""[0-9][0-9.,]*(?:[-–—x×][0-9][0-9.,]*)?[¼-¾⅐-⅞]?(?:-?[^\W\d_]+)*+  # 10-20, 5kg, 10-year-old
    | [0-9]{4}[-./][0-9]{1,2}[-./][0-9]{1,2}(?:T[0-9:.+Z-]+)?             # 2020-01-05
    | [0-9]{1,2}(?:[-./][0-9]{1,2}[-./]|-?[^\W\d_]{3}-?)(?:[12][0-9])?[0-9]{2}  # 5-Jan-2020
    """,
    re.VERBOSE,
)
_CODE = re.compile(
    r"""(?i:utt|spk|speaker|sample|segment)[a-z-]*[0-9_].* | u[0-9]+
    | (?=.*[0-9]).*[^\W_]_[^\W_].*           # arctic_a0001
    | [A-Za-z][\w/-]*?(?<![0-9])0[0-9]{2}.*  # LJ001-0001
    | [a-z]+[0-9]+(?:[-/][a-z]+[0-9]+)+      # s1-u1, dr1/sa1
    | [0-9]+-[0-9]+-0[0-9]{3}                # LibriSpeech
    | (?=.*[0-9][a-z]+[0-9])[0-9a-z-]{8,}    # 011c0201, hashes
    | [a-z]{4}[0-9][a-z]                     # GRID
    """,
    re.VERBOSE,
)


def is_id_like(field: str) -> bool:
    """Whether `field` has a digit or an underscore, or names an audio file, as few words do."""
    return is_file_name(field) or (bool(_ID_SIGN.search(field)) and not _PROSE.fullmatch(field))


def is_file_name(field: str) -> bool:
    """Whether `field` has an audio or label file's extension, or starts with HTK's `*/`."""
    return bool(_FILE_NAME.fullmatch(field))


def is_numeral(field: str) -> bool:
    """Whether `field` is a number, a date, a range or a number compound, as prose has them."""
    return bool(_NUMERAL.fullmatch(field[:100])) and not is_file_name(field)


def is_unmistakable(field: str) -> bool:
    """Whether `field` is an id beyond doubt, as `spk1-utt3` is, and `CO2` and `1990-95` are not."""
    is_code = is_id_like(field) and not is_numeral(field) and _CODE.fullmatch(field[:200])
    return bool(is_code) or is_file_name(field)


def is_long_code(field: str) -> bool:
    """Whether `field` has eight characters or more, four of them digits, and is no numeral."""
    return len(field) >= 8 and len(_ID_SIGN.findall(field)) > 3 and not is_numeral(field)


def is_joined(field: str) -> bool:
    """Whether `field` has parts joined by `-`, `_`, `/` or `.`, as `anna-ax` has."""
    return bool(_JOINED.search(field))


def have_one_stem(ids: Sequence[str]) -> bool:
    """Whether several fields all start alike, as `take-a` and `take-b` do."""
    stem = _STEM.match(ids[0]) if len(ids) > 1 else None
    return stem is not None and all(name.startswith(stem[0]) for name in ids)


def are_series(ids: Sequence[str]) -> bool:
    """Whether several fields differ mostly in their numbers, as `take1` and `take2` do."""
    distinct = set(ids)
    return 2 * len({re.sub("[0-9]+", "0", name) for name in distinct}) <= len(distinct)


def shape(field: str) -> str:
    """Return the runs of letters and digits in `field`: `a0-a0` for `spk12-utt3`."""
    return re.sub(r"[^\W\d_]+", "a", re.sub(r"\d+", "0", field))


def nearly_all(count: int, lines: int) -> bool:
    """Whether `count` is all the lines but for a title or a damaged one, which gets an error."""
    return count >= 0.9 * lines or count == lines - 1 >= 3
