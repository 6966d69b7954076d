#!/usr/bin/env python3
"""A drop-in for Kaldi's utils/prepare_lang.sh: from a dict folder to a lang directory with no G."""

import argparse
import os
from pathlib import Path

from kaldi_options import boolean, run

import wfst
from wfst.files.raw_bytes import from_raw
from wfst.graph.kaldi_scripts import prepare_lang
from wfst.graph.lang.kaldi_files import Topology
from wfst.graph.lang.kaldi_lang import read_fields
from wfst.graph.options import Options

parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
parser.add_argument("dict_src_dir", type=Path)
parser.add_argument("oov_dict_entry")
parser.add_argument("tmp_dir", help="not used")
parser.add_argument("lang_dir", type=Path)
parser.add_argument("--num-sil-states", type=int, default=5, metavar="N")
parser.add_argument("--num-nonsil-states", type=int, default=3, metavar="N")
parser.add_argument("--position-dependent-phones", type=boolean, default=True, metavar="BOOL")
parser.add_argument("--share-silence-phones", type=boolean, default=False, metavar="BOOL")
parser.add_argument("--sil-prob", type=float, default=0.5, metavar="P")
parser.add_argument("--phone-symbol-table", metavar="FILE")
parser.add_argument("--extra-word-disambig-syms", metavar="FILE")
parser.add_argument("--num-extra-phone-disambig-syms", type=int, default=1, metavar="N")


def main(given: argparse.Namespace, encoding: str | None) -> None:
    if not 1 <= given.num_nonsil_states <= 100 or given.num_sil_states not in (1, *range(3, 101)):
        parser.error("--num-nonsil-states is from 1 to 100, and --num-sil-states 1 or 3 to 100.")
    if not 1 <= given.num_extra_phone_disambig_syms <= 10_000:
        parser.error("--num-extra-phone-disambig-syms is from 1 to 10,000.")
    extras = read_fields(Path(path), encoding) if (path := given.extra_word_disambig_syms) else []
    if not all(symbol[0] == "#" and symbol[1:] and not symbol[1:].isdigit() for symbol in extras):
        raise wfst.InputError(f"{path}: each symbol must be # and a name that is not a number.")
    lexicon, boundaries = (
        wfst.read_lexicon(given.dict_src_dir, encoding=encoding),
        given.dict_src_dir / "word_boundary.txt",
    )
    is_marked = given.position_dependent_phones
    # Kaldi ignores --sil-prob for a lexicon that has its own probabilities of silence.
    sil_prob = 0.5 if lexicon.silence else given.sil_prob
    unk = from_raw(os.fsencode(given.oov_dict_entry)) if encoding else given.oov_dict_entry
    table = given.phone_symbol_table
    prepare_lang(
        lexicon,
        given.lang_dir,
        Options(position_dependent=is_marked, sil_prob=sil_prob, unk=unk),
        Topology(given.num_nonsil_states, given.num_sil_states, given.share_silence_phones),
        wfst.read_symbols(table, encoding=encoding) if table else None,
        extras,
        boundaries if boundaries.exists() and not is_marked else None,
        given.num_extra_phone_disambig_syms,
        encoding,
    )


if __name__ == "__main__":
    run(parser, main)
