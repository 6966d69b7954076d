"""The one way in and the one way out: decoding, decompression and atomic output."""

import os

StrPath = str | os.PathLike[str]
