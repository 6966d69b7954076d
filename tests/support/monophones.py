"""A Kaldi chain model of monophones, whose scores for any phones can be written down."""

import math

import numpy as np

from tests.support.kaldi_models import Model

#: Not in the order that a lexicon alone would give them.
PHONES = ["<eps>", "SIL", "SPN", "c", "a", "b"]


def write_model(folder, loop=0.5, first_pdf=0):
    """Phone n has two pdfs, for its first frame and for the rest."""
    phones = range(1, len(PHONES))
    pdfs = {n: [(2 * (n - 1) + own + first_pdf) % 10 for own in (0, 1)] for n in phones}
    root = ["TE", 0, [None, *(["TE", -1, [["CE", pdf] for pdf in pdfs[n]]] for n in phones)]]
    shares = {0: loop, 1: 1 - loop}
    log_probs = {(n, 0, *pdfs[n], to): math.log(p) for n in phones for to, p in shares.items()}
    folder = Model(1, 0, root, {n: [(0, 1, shares)] for n in phones}, log_probs).write(folder)
    (folder / "phones.txt").write_text("".join(f"{p} {n}\n" for n, p in enumerate(PHONES)))
    return folder


def scores_of(phones):
    """Return two frames for each phone, in which no other pdf is likely."""
    pdfs = [2 * (PHONES.index(phone) - 1) + own for phone in phones.split() for own in (0, 1)]
    return np.where(np.eye(10)[pdfs] > 0, 0, -100).astype(np.float32)
