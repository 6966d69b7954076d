"""A drop-in for Kaldi's utils/format_lm.sh. It adds G, and also the L∘G that mkgraph.sh reuses."""

import argparse

import wfst
from wfst.drop_ins.script import run


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
    parser.add_argument("lang_dir", help="from prepare_lang, ours or Kaldi's")
    parser.add_argument("arpa_lm", help="the language model, which may be gzipped")
    parser.add_argument("lexicon", help="not used: Kaldi looks in it for words with no phones")
    parser.add_argument("out_dir", help="gets a copy of the lang, with G.fst")
    run(parser, _job)


def _job(given: argparse.Namespace, encoding: str | None) -> None:
    wfst.format_lm(given.lang_dir, given.arpa_lm, given.out_dir, encoding=encoding)
