#!/usr/bin/env python3
"""A drop-in for Kaldi's utils/format_lm.sh. It adds G, and also the L∘G that mkgraph.sh reuses."""

import argparse
from pathlib import Path

from kaldi_options import run

from wfst.graph.kaldi_scripts import format_lm

parser = argparse.ArgumentParser(description=__doc__, allow_abbrev=False)
parser.add_argument("lang_dir", type=Path, help="from prepare_lang.py or prepare_lang.sh")
parser.add_argument("arpa_lm")
parser.add_argument("lexicon", help="not used: Kaldi looks in it for words with no phones")
parser.add_argument("out_dir", type=Path)


def main(given: argparse.Namespace, encoding: str | None) -> None:
    format_lm(given.lang_dir, given.arpa_lm, given.out_dir, encoding)


if __name__ == "__main__":
    run(parser, main)
