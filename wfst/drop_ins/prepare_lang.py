"""A drop-in for Kaldi's utils/prepare_lang.sh: from a dict folder to a lang directory with no G."""

import argparse
import os
from pathlib import Path

import wfst
from wfst.drop_ins.script import boolean, run
from wfst.files.raw_bytes import from_raw


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("dict_src_dir", type=Path, help="the folder with lexicon.txt and the lists of phones")
    add("oov_dict_entry", help="the unknown word")
    add("tmp_dir", help="not used")
    add("lang_dir", help="the directory to write")
    add("--num-sil-states", type=int, default=5, metavar="N", help="default: 5")
    add("--num-nonsil-states", type=int, default=3, metavar="N", help="default: 3")
    add("--position-dependent-phones", type=boolean, default=True, metavar="BOOL")
    add("--share-silence-phones", type=boolean, default=False, metavar="BOOL")
    add("--sil-prob", type=float, default=0.5, metavar="P", help="default: 0.5")
    add("--phone-symbol-table", metavar="FILE", help="a phones.txt whose numbering to keep")
    add("--unk-fst", metavar="FILE", help="a phone model of the unknown word, from make_unk_lm.sh")
    add("--extra-word-disambig-syms", metavar="FILE", help="symbols that G may read beside #0")
    add("--num-extra-phone-disambig-syms", type=int, default=1, metavar="N", help="default: 1")
    run(parser, _job)


def _job(given: argparse.Namespace, encoding: str | None) -> None:
    from wfst.graph.lexicon.symbol_lists import read_fields

    extras, table = given.extra_word_disambig_syms, given.phone_symbol_table
    boundaries = given.dict_src_dir / "word_boundary.txt"
    has_suffixes = given.position_dependent_phones
    wfst.prepare_lang(
        wfst.read_lexicon(given.dict_src_dir, encoding=encoding),
        from_raw(os.fsencode(given.oov_dict_entry)) if encoding else given.oov_dict_entry,
        given.lang_dir,
        position_dependent=has_suffixes,
        sil_prob=given.sil_prob,
        phones=wfst.read_symbols(table, encoding=encoding) if table else None,
        unk_fst=given.unk_fst or None,
        num_sil_states=given.num_sil_states,
        num_nonsil_states=given.num_nonsil_states,
        share_silence_phones=given.share_silence_phones,
        extra_word_disambig_syms=read_fields(Path(extras), encoding) if extras else (),
        num_extra_phone_disambig_syms=given.num_extra_phone_disambig_syms,
        word_boundaries=boundaries if boundaries.exists() and not has_suffixes else None,
        encoding=encoding,
    )
