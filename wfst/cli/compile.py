"""`wfst compile`: from a lexicon and a grammar to L, G and L∘G."""

from pathlib import Path
from typing import TYPE_CHECKING

import click

import wfst
from wfst.cli.shared.commands import command, compile_on_an_idle_core
from wfst.cli.shared.fst_options import Acceptor, ClampPositive, RuleOptions, read_symbols_if_given
from wfst.cli.shared.lexicon_options import LexiconFstOptions, LexiconOptions
from wfst.cli.shared.options import (
    Encoding,
    Json,
    Size,
    choice_option,
    file_option,
    output_option,
    switch_option,
)
from wfst.cli.shared.printing import print_json, print_records
from wfst.cli.shared.slot_options import Slots, read_slots
from wfst.process import map_large_arrays

if TYPE_CHECKING:
    from wfst.graph.options import Backoff, Method


@command("compile")
@click.argument("lexicon")
@click.argument("grammar")
@output_option("LANG", "The lang directory to write.")
@click.option("--sil-phone", metavar="PHONE", help="The phone of optional silence.  [default: SIL]")
@click.option("--unk", metavar="WORD", help="The unknown (OOV) word.  [default: <unk>]")
@click.option(
    "--unk-phone",
    metavar="PHONE",
    help="The unknown word's phone, if the lexicon has no entry for it.  [default: SPN]",
)
@choice_option(
    "--backoff", "disambig epsilon failure", "The label of G's back-off arcs: #0, epsilon or #phi."
)
@choice_option(
    "--method",
    "auto direct general",
    "Build L∘G directly, or by composing, determinising and minimising. auto is direct if G is "
    "deterministic.",
)
@click.option(
    "--max-missing",
    type=click.FloatRange(0, 1),
    default=0.5,
    show_default=True,
    help="The share of the grammar that may lack pronunciations.",
)
@click.option(
    "--max-states",
    type=click.IntRange(1),
    help="The general method's limit on states in determinisation.  [default: by size]",
)
@click.option("--memory", type=Size(), help="Stop if the process would need more memory: 8G.")
@click.option("--g2p", metavar="MODEL", help="Guess the pronunciations that the lexicon lacks.")
@switch_option("--subwords", "Allow no silence before a sub-word ending, such as ~ие.")
@click.option(
    "--push/--no-push",
    default=False,
    show_default=True,
    help="Push L∘G's weights, as Kaldi's fstpushspecial does.",
)
@file_option("--silprob", "Kaldi's silprob.txt, if it is not beside the lexicon.")
def compile_command(
    lexicon: str,
    grammar: str,
    output: str,
    sil_phone: str | None,
    unk: str | None,
    unk_phone: str | None,
    backoff: "Backoff",
    method: "Method",
    max_missing: float,
    max_states: int | None,
    memory: int | None,
    g2p: str | None,
    subwords: bool,
    push: bool,
    silprob: str | None,
    slots: Slots,
    rules: RuleOptions,
    lexicon_fst: LexiconFstOptions,
    reading: LexiconOptions,
    acceptor: Acceptor,
    clamp_positive: ClampPositive,
    encoding: Encoding,
    as_json: Json,
) -> None:
    """Build L, G and an optimised L∘G in a Kaldi lang directory.

    LEXICON is a lexicon file or a Kaldi dict folder. GRAMMAR is an ARPA model, a word-pair or
    hybrid grammar, a rule grammar (JSGF, SRGS or FSG), or an acceptor in OpenFst's binary or text
    format.
    """
    from wfst.files.writing import check_folder
    from wfst.graph.lang.grammars import taken_once
    from wfst.graph.lang.manifest import owned_files
    from wfst.memory import capped

    check_folder(output, owned_files)
    map_large_arrays()
    compile_on_an_idle_core("compiler")
    phones = read_symbols_if_given(lexicon_fst.phones, encoding)
    words = read_symbols_if_given(lexicon_fst.words, encoding)
    with capped(memory):
        model = wfst.read_grammar_in_background(
            grammar,
            words=words,
            acceptor=acceptor,
            encoding=encoding,
            clamp_positive=clamp_positive,
            rule=rules.rule,
            max_depth=rules.max_depth,
        )
        model = taken_once(model)
        entries = reading.read(lexicon, silprob)
        fillers = read_slots(slots, encoding, rules.max_depth)
        lang = wfst.compile_lang(
            entries,
            wfst.fill_slots(model.result(), fillers) if fillers else model,
            position_dependent=lexicon_fst.position_dependent,
            sil_prob=lexicon_fst.sil_prob,
            sil_phone=sil_phone,
            unk=unk,
            unk_phone=unk_phone,
            phones=phones,
            words=words,
            backoff=backoff,
            method=method,
            subwords=subwords,
            push=push,
            g2p=wfst.read_g2p(g2p) if g2p else None,
            max_missing=max_missing,
            max_states=max_states,
            memory=memory,
        )
    lang.write(output)
    print_lang(output, lang, as_json)


def print_lang(folder: str, lang: "wfst.Lang", as_json: bool) -> None:
    """Print the sizes of the graphs that were written to `folder`."""
    from wfst.graph.lang.manifest import read_manifest

    manifest = read_manifest(Path(folder))
    columns = ("states", "arcs", "bytes")
    graphs = {name: {c: record[c] for c in columns} for name, record in manifest["graphs"].items()}
    if as_json:
        print_json(
            {
                "output": folder,
                "method": manifest["options"]["method"],
                "missing_words": len(lang.missing_words),
                "guessed_words": len(lang.guessed),
                "graphs": graphs,
            }
        )
    else:
        print_records([{"": Path(folder, name), **sizes} for name, sizes in graphs.items()])
