"""The commands that build, check, describe and export graphs."""

import contextlib
import os
from collections.abc import Iterator
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import wfst
from wfst.cli.shared.lexicon_options import (
    lexicon_options,
    skip_bad_lines_option,
    take_lexicon_options,
)
from wfst.cli.shared.program import (
    Size,
    clamp_option,
    encoding_option,
    json_option,
    options,
    output_option,
    print_facts,
    print_json,
    print_table,
    quiet_option,
    show,
    spelling_options,
    worded,
)

if TYPE_CHECKING:
    from wfst.fst.io import FstFormat

_acceptor_option = click.option(
    "--acceptor/--transducer", default=None, help="Whether a text FST has one label or two."
)


@click.command("compile")
@click.argument("lexicon")
@click.argument("grammar")
@output_option("LANG", "The lang directory to write.")
@spelling_options
@click.option("--sil-phone", metavar="PHONE", help="The phone of optional silence.  [default: SIL]")
@click.option("--unk", metavar="WORD", help="The unknown word.  [default: <unk>]")
@click.option("--unk-phone", metavar="PHONE", help="Its phone, if it has no entry.  [default: SPN]")
@click.option("--phones", metavar="FILE", help="A phones.txt whose numbering to keep.")
@click.option("--words", metavar="FILE", help="A words.txt whose numbering to keep.")
@click.option(
    "--backoff",
    type=click.Choice(["disambig", "epsilon", "failure"]),
    default="disambig",
    show_default=True,
    help="What G's back-off arcs read: #0, epsilon or #phi.",
)
@click.option(
    "--method",
    type=click.Choice(["auto", "direct", "general"]),
    default="auto",
    show_default=True,
    help="The route to L∘G. auto is direct if G is deterministic.",
)
@click.option(
    "--max-missing",
    type=click.FloatRange(0, 1),
    default=0.5,
    show_default=True,
    help="The share of the grammar that may lack pronunciations.",
)
@click.option(
    "--max-states", type=click.IntRange(1), help="The general route's budget.  [default: by size]"
)
@click.option("--memory", type=Size(), help="Refuse an L∘G that would take the process past this.")
@click.option("--g2p", metavar="MODEL", help="Guess the pronunciations that the lexicon lacks.")
@click.option("--subwords", is_flag=True, help="Allow no silence before an ending, such as ~ие.")
@click.option(
    "--push/--no-push",
    default=False,
    show_default=True,
    help="Even out L∘G's states' probabilities, as fstpushspecial does.",
)
@lexicon_options
@click.option("--silprob", metavar="FILE", help="Kaldi's silprob.txt, if not beside the lexicon.")
@_acceptor_option
@clamp_option
@encoding_option
@json_option
@quiet_option
def compile_command(
    lexicon: str,
    grammar: str,
    output: str,
    phones: str | None,
    words: str | None,
    silprob: str | None,
    g2p: str | None,
    acceptor: bool | None,
    clamp_positive: bool,
    encoding: str | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Build L, G and an optimised L∘G in a Kaldi lang directory.

    LEXICON is a lexicon file or a Kaldi dict folder. GRAMMAR is an ARPA model, a word-pair or
    hybrid grammar, or an acceptor in OpenFst's binary or text format.
    """
    from wfst.files.writing import check_folder
    from wfst.graph.lang.manifest import owned_files
    from wfst.memory import capped

    check_folder(output, owned_files)
    phone_table = wfst.read_symbols(phones, encoding=encoding) if phones else None
    word_table = wfst.read_symbols(words, encoding=encoding) if words else None
    reading: dict[str, Any] = {"encoding": encoding, "clamp_positive": clamp_positive}
    layout = take_lexicon_options(settings)
    with capped(settings["memory"]):
        model = wfst.read_grammar_in_background(
            grammar, words=word_table, acceptor=acceptor, **reading
        )
        lang = wfst.compile_lang(
            wfst.read_lexicon(lexicon, encoding=encoding, silprob=silprob, **layout),
            model,
            g2p=wfst.read_g2p(g2p) if g2p else None,
            phones=phone_table,
            words=word_table,
            **settings,
        )
    lang.write(output)
    _print_lang(output, lang, as_json)


def _print_lang(folder: str, lang: "wfst.Lang", as_json: bool) -> None:
    from wfst.graph.lang.manifest import read_manifest

    manifest = read_manifest(Path(folder))
    columns = ("states", "arcs", "bytes")
    graphs = {name: {c: record[c] for c in columns} for name, record in manifest["graphs"].items()}
    if as_json:
        method, missing = manifest["options"]["method"], len(lang.missing_words)
        print_json(
            {
                "output": folder,
                "method": method,
                "missing_words": missing,
                "guessed_words": len(lang.guessed),
                "graphs": graphs,
            }
        )
    else:
        rows = [
            [str(Path(folder, name)), *map(show, size.values())] for name, size in graphs.items()
        ]
        print_table([["", *columns], *rows])


@click.command("verify")
@click.argument("lang")
@click.option("--grammar", metavar="FILE", help="The source grammar, if it has moved.")
@click.option(
    "--samples", type=click.IntRange(1), default=500, show_default=True, help="Paths per draw."
)
@click.option("--seed", type=int, default=0, show_default=True, help="Seeds the sampling.")
@encoding_option
@json_option
@quiet_option
def verify_command(
    lang: str, grammar: str | None, samples: int, seed: int, encoding: str | None, as_json: bool
) -> None:
    """Check a lang directory, and fail if it is damaged."""
    model = None
    if grammar:
        words = wfst.read_symbols(Path(lang, "words.txt"), encoding=encoding)
        model = wfst.read_grammar(grammar, words=words, encoding=encoding, clamp_positive=True)
    result = wfst.verify(lang, grammar=model, samples=samples, seed=seed, encoding=encoding)
    if as_json:
        print_json({"ok": result.ok, **asdict(result)})
    else:
        _print_verification(result)
    if not result.ok:
        failed = ", ".join(check.name for check in result.checks if check.status == "failed")
        raise wfst.InputError(f"{lang} failed these checks: {failed}.")


def _print_verification(result: "wfst.Verification") -> None:
    for check in result.checks:
        status = check.status.upper() if check.status == "failed" else check.status
        click.echo(
            f"{status:<8}{check.name:<13}{worded(click.get_current_context(), check.detail)}"
        )
    if undercut := result.undercut:
        click.echo(
            f"Read as epsilons, back-off arcs undercut the exact cost of {undercut.rate:.1%} of "
            f"sampled sentences (mean {undercut.mean_cost:.3f}, at most {undercut.max_cost:.3f})."
        )


@click.command("info")
@click.argument("path")
@skip_bad_lines_option
@encoding_option
@json_option
@quiet_option
def info_command(path: str, skip_bad_lines: bool, encoding: str | None, as_json: bool) -> None:
    """Describe an FST, a lang directory, a graph, a grammar or a lexicon."""
    facts = wfst.info(path, encoding=encoding, skip_bad_lines=skip_bad_lines)
    if "graphs" in facts and not as_json:
        graphs = facts["graphs"]
        keys = [key for key in next(iter(graphs.values())) if key != "kind"]
        rows = [[key.replace("_", " "), *(show(g[key]) for g in graphs.values())] for key in keys]
        print_table([["", *graphs], *rows])
    else:
        print_facts(facts, as_json)


#: The FST that `draw` and `export` read, and how to read it.
_fst_argument = options(
    click.argument("path", metavar="FST"),
    click.option("--isymbols", "input_symbols", metavar="FILE", help="Names for the inputs."),
    click.option("--osymbols", "output_symbols", metavar="FILE", help="Names for the outputs."),
    _acceptor_option,
    encoding_option,
)


def _read_fst(
    path: str, acceptor: bool | None, encoding: str | None, **tables: str | None
) -> tuple["wfst.Fst", bool]:
    """Return the FST, and whether only its own file knows what its labels mean."""
    from wfst.graph.lang.symbol_tables import with_tables

    fst = wfst.read_fst(path, acceptor=acceptor, encoding=encoding)
    own_only = any(getattr(fst, side) and not given for side, given in tables.items())
    return with_tables(fst, path, encoding=encoding, **tables), own_only


@click.command("draw")
@output_option("FILE", "The picture: .svg, .png, .pdf or .dot.")
@click.option(
    "--max-states", type=click.IntRange(1), default=40, show_default=True, help="States to show."
)
@click.option(
    "--max-arcs",
    type=click.IntRange(1),
    default=6,
    show_default=True,
    help="Arcs to show for each state of a large FST.",
)
@_fst_argument
def draw_command(output: str, max_states: int, max_arcs: int, **reading: Any) -> None:
    """Draw an FST, or the part of a large one nearest its start.

    A graph in a lang directory is labelled with that directory's phones and words.
    """
    fst, _ = _read_fst(**reading)
    with _without_library_noise():
        wfst.draw(fst, output, max_states=max_states, max_arcs=max_arcs)


@contextlib.contextmanager
def _without_library_noise() -> Iterator[None]:
    """Graphviz's font library complains on descriptor 2 about the system's settings."""
    saved = os.dup(2)
    try:
        with Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(saved, 2)
        os.close(saved)


@click.command("export")
@output_option("FILE", "The file to write, or - for standard output.")
@click.option(
    "--format",
    type=click.Choice(["vector", "const", "text"]),
    default="vector",
    show_default=True,
    help="One of OpenFst's binary formats, or AT&T text.",
)
@click.option(
    "--symbols/--no-symbols",
    default=None,
    help="Embed the symbol tables, or spell labels in text.  [default: if the input does]",
)
@_fst_argument
def export_command(output: str, format: "FstFormat", symbols: bool | None, **reading: Any) -> None:
    """Write an FST in another format."""
    fst, needs_symbols = _read_fst(**reading)
    if symbols and not (fst.input_symbols or fst.output_symbols):
        raise wfst.InputError("--symbols needs tables. Name them with --isymbols and --osymbols.")
    wfst.write_fst(
        fst, output, format=format, symbols=needs_symbols if symbols is None else symbols
    )


@click.command("demo")
@click.option(
    "-o", "--output", metavar="DIR", default="wfst-demo", show_default=True, help="Where to build."
)
@quiet_option
def demo_command(output: str) -> None:
    """Compile and check a small European Portuguese example, and decode simulated speech."""
    from wfst.cli.demo import compile_demo, decode_demo

    lang, transcript = compile_demo(output)
    click.echo("Compiled a small European Portuguese lexicon.txt and grammar.arpa:\n")
    _print_lang(output, lang, as_json=False)
    click.echo(f"\n{transcript}\n")
    result = wfst.verify(output, samples=100)
    _print_verification(result)
    if not result.ok:
        raise wfst.InputError(f"{output} failed its checks.")
    click.echo(f"\n{decode_demo(output)}")
    click.echo(f"\nNext, try: wfst draw {Path(output, 'LG.fst')} -o LG.svg")


COMMANDS = (
    demo_command,
    compile_command,
    verify_command,
    info_command,
    draw_command,
    export_command,
)
