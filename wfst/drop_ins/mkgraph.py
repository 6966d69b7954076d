"""A drop-in for Kaldi's utils/mkgraph.sh: from a lang directory and a model to HCLG."""

import argparse
import sys
from typing import NoReturn

import wfst
from wfst.drop_ins.script import run

_DEPRECATED = ("--mono", "--left-biphone", "--quinphone")


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        """End with status 1, as mkgraph.sh does."""
        self.print_usage(sys.stderr)
        self.exit(1, f"{self.prog}: error: {message}\n")


def main() -> None:
    parser = _Parser(description=__doc__, allow_abbrev=False)
    add = parser.add_argument
    add("lang_dir", help="a lang directory with G.fst, ours or Kaldi's")
    add("model_dir", help="the folder with tree and final.mdl")
    add("graph_dir", help="gets HCLG.fst. Other files there are kept")
    add("--remove-oov", action="store_true", help="leave out the paths that have the OOV word")
    add("--transition-scale", type=float, default=1.0, metavar="X", help="default: 1.0")
    add("--self-loop-scale", type=float, default=0.1, metavar="X", help="default: 0.1; chain: 1.0")
    add(*_DEPRECATED, action="store_true", help="deprecated and ignored: the tree has the context")
    run(parser, _job)


def _job(given: argparse.Namespace, encoding: str | None) -> None:
    if given.mono and not encoding:
        sys.stderr.write(f"warning: {', '.join(_DEPRECATED)} are deprecated, and are ignored.\n")
    wfst.mkgraph(
        given.lang_dir,
        given.model_dir,
        given.graph_dir,
        self_loop_scale=given.self_loop_scale,
        transition_scale=given.transition_scale,
        remove_oov=given.remove_oov,
        encoding=encoding,
    )
