"""Read one file of rules, in whichever format and encoding it shows."""

import re
from collections.abc import Callable
from pathlib import Path

from wfst.errors import EncodingError, InputError, LimitError, quote
from wfst.files.kinds import Kind, rule_kind, text_kind
from wfst.files.reading import Origin, Source
from wfst.lm.rules.abnf import read_abnf
from wfst.lm.rules.fsg import read_fsg
from wfst.lm.rules.jsgf import read_jsgf
from wfst.lm.rules.limits import MAX_BYTES
from wfst.lm.rules.srgs_xml import read_srgs_xml
from wfst.lm.rules.syntax import Document, Fault

_READERS: dict[Kind, Callable[[Document], None]] = {
    Kind.JSGF: read_jsgf,
    Kind.ABNF: read_abnf,
    Kind.SRGS_XML: read_srgs_xml,
    Kind.FSG: read_fsg,
}
_DECLARED = re.compile(
    r"""\s*(?:#(?:JSGF|ABNF)[ \t]+[^\s;]+[ \t]+|<\?xml[^>]*?encoding\s*=\s*["'])([\w.:-]+)""", re.I
)
#: The names that Java, and so JSGF, has for encodings that Python knows by others.
_JAVA_NAMES = {"jis": "iso2022_jp", "ms1252": "cp1252"}
_WANTED = "a JSGF, SRGS or FSG grammar"


def load_document(source: Source, encoding: str | None) -> tuple[Document, Origin]:
    """Read a file that is already open. `encoding` is what it was opened with."""
    kind = rule_kind(source.kind, source.opening)
    if kind is None:
        raise source.not_a(_WANTED)
    declared = found[1] if (found := _DECLARED.match(source.opening)) else None
    if b"\0" in source.head or (encoding and not declared):
        data = bytearray()
        for block in source.blocks(any_length=True):
            data += block.data[: -1 if block.is_cut else None]
            _check_size(source.name, len(data))
        text = data.decode()
    else:
        content = source.binary().read(MAX_BYTES + 1)
        _check_size(source.name, len(content))
        text = _decoded(content, declared, encoding, source.name)
    origin = source.origin._replace(encoding=encoding) if declared else source.origin
    folder = Path(source.name).absolute().parent if origin.path else Path.cwd()
    return _read(source.name, text, kind, folder), origin


def document_of(text: str, folder: Path | None) -> Document:
    """Read text that is in memory."""
    name, text = "the grammar's text", _with_plain_lines(text)
    _check_size(name, len(text))
    opening = text[: 1 << 16] + "\n"
    if (kind := rule_kind(text_kind(opening), opening)) is None:
        raise InputError(
            f'expected the text of {_WANTED}, not "{quote(text)}".\nRead a file with read_grammar.'
        )
    return _read(name, text, kind, folder)


def _read(name: str, text: str, kind: Kind, folder: Path | None) -> Document:
    document = Document(name, _with_plain_lines(text), kind, folder)
    try:
        if (place := document.text.find("\0")) >= 0:
            line = 1 + document.text.count("\n", 0, place)
            raise Fault(line, "there is a NUL byte", "The file is damaged. Make it again.")
        _READERS[kind](document)
    except Fault as fault:
        raise document.error(fault) from None
    return document


def _with_plain_lines(text: str) -> str:
    return re.sub(r"\r\n?", "\n", text.removeprefix("\ufeff").removesuffix("\x1a"))


def _check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise LimitError(
            f"{name} is larger than the limit of {MAX_BYTES:,} bytes for a rule grammar.\n"
            "Put a long list in a slot."
        )


def _decoded(data: bytes, declared: str | None, encoding: str | None, name: str) -> str:
    """Decode UTF-8 whatever the header says, since editors convert a file and leave its header.

    With no other encoding to go by, a wrong byte is kept as a surrogate, for the reader to refuse.
    """
    text = data.decode(errors="surrogateescape")
    is_unicode = not re.search("[\udc80-\udcff\x1b]", text)  # ISO 2022 has escapes, in 7 bits.
    if declared and not declared.lower().startswith("utf"):
        encoding = _JAVA_NAMES.get(declared.lower(), declared)
    if is_unicode or not encoding:
        return text
    try:
        return data.decode(encoding)
    except (LookupError, ValueError):
        raise EncodingError(
            f"{name}: it is not UTF-8, and cannot be read as {quote(encoding)}.\n"
            "Save it as UTF-8, or name its code page in its header."
        ) from None
