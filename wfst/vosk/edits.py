"""What a user changed in an earlier output, which a new run must not lose."""

import hashlib
import shutil
from collections.abc import Collection
from pathlib import Path

from wfst.errors import OutputError
from wfst.files.inputs import unrecorded
from wfst.vosk.layout import MANIFEST


def digests_of(folder: Path) -> dict[str, str]:
    """Return the SHA-256 of each file, by its name within `folder`."""
    files = sorted(file for file in folder.rglob("*") if file.is_file())
    return {file.relative_to(folder).as_posix(): _digest(file) for file in files}


def _digest(file: Path) -> str:
    with file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()


def keep_edits(old: Path, new: Path, digests: dict[str, str], made: Collection[str]) -> list[str]:
    """Copy the edited files of `old` to `new` and name them. Refuse if this run changes one too.

    `digests` are of the files in `new`. `made` names those that depend on the grammar.
    """
    if not (old / MANIFEST.file).is_file():
        return []
    with unrecorded():
        manifest = MANIFEST.read(old)
    recorded = manifest["sha256"] if isinstance(manifest.get("sha256"), dict) else {}
    kept = []
    for name in sorted({*manifest["files"], *digests}):
        if not (old / name).is_file():
            continue
        if not recorded and name in made and name in manifest["files"]:
            continue  # With no digests, only copies can be checked: against their originals.
        if _digest(old / name) in (recorded.get(name), digests.get(name)):
            continue
        if name in made or name not in digests or recorded.get(name) != digests[name]:
            raise OutputError(
                f"{old / name} is not as wfst wrote it, and this run would replace it.\n"
                "Move it away, or choose another name for the new model."
            )
        (new / name).unlink()
        shutil.copy2(old / name, new / name, follow_symlinks=False)
        kept.append(name)
    return kept
