"""Text in an unknown encoding, carried through unchanged as Kaldi's scripts carry it.

Each byte above ASCII stands as one character of a range that has no letter case, no spaces and no
equivalent spellings. Words then compare and sort as their bytes do.
"""

#: The `encoding` that asks `Source` for this. It applies even to a file that is valid UTF-8.
RAW_BYTES = "raw bytes"

_STAND_INS = {byte: 0x2800 + byte for byte in range(0x80, 0x100)}
_BYTES = {code: byte for byte, code in _STAND_INS.items()}
_ESCAPES = {code: f"\\x{byte:02x}" for byte, code in _STAND_INS.items()}


def from_raw(data: bytes) -> str:
    """Return the text that stands for `data`."""
    return data.decode("latin-1").translate(_STAND_INS)


def to_raw(text: str) -> bytes:
    """Return the bytes that `text` stands for."""
    return text.translate(_BYTES).encode("latin-1")


def escaped(message: str) -> str:
    """Return a message with each byte in it shown as `\\xb5`."""
    return message.translate(_ESCAPES)
