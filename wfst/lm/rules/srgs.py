"""What the two forms of the W3C's Speech Recognition Grammar Specification 1.0 have in common."""

from wfst.errors import quote
from wfst.lm.rules.syntax import Document, Expansion, Fault, Reference, Token

_KEYS = frozenset("0123456789*#ABCD")
_KEY_NAMES = {"star": "*", "pound": "#"}


def set_mode(document: Document, mode: str, line: int) -> None:
    if mode not in ("voice", "dtmf"):
        raise Fault(line, f'"{quote(mode)}" is not a mode', "Write voice or dtmf.")
    document.is_dtmf = mode == "dtmf"


def read_token(document: Document, text: str, line: int) -> Token:
    """Make a token. In DTMF mode its words are keys."""
    token = Token(text, line)
    if document.is_dtmf:
        token.words = [_KEY_NAMES.get(word, word) for word in token.words]
        if others := [word for word in token.words if word not in _KEYS]:
            remedy = 'The keys are 0 to 9, A to D, "*" and "#", with spaces between them.'
            raise Fault(line, f'"{quote(others[0])}" is not a DTMF key', remedy)
    return token


def read_reference(document: Document, uri: str, media_type: str | None, line: int) -> Expansion:
    """Make a reference of an address such as `#rule`, `file.gram` or `file.gram#rule`."""
    address, _, name = uri.strip().partition("#")
    if not address and not name:
        raise Fault(line, "the reference is empty", "Name a rule, as in #name, or a file.")
    return document.refer(Reference(name or None, line, address or None, media_type))
