"""`wfst info`: the sizes and properties of a file or folder."""

import click

import wfst
from wfst.cli.shared.commands import command
from wfst.cli.shared.lexicon_options import SkipBadLines
from wfst.cli.shared.options import Encoding, Json
from wfst.cli.shared.printing import print_facts, print_table, show


@command("info")
@click.argument("path")
def info_command(
    path: str, skip_bad_lines: SkipBadLines, encoding: Encoding, as_json: Json
) -> None:
    """Describe an FST, a lang directory, a graph, a Kaldi model or tree, a grammar or a lexicon."""
    facts = wfst.info(path, encoding=encoding, skip_bad_lines=skip_bad_lines)
    if "graphs" in facts and not as_json:
        graphs = facts["graphs"]
        keys = [key for key in next(iter(graphs.values())) if key != "kind"]
        rows = [[key.replace("_", " "), *(show(g[key]) for g in graphs.values())] for key in keys]
        print_table([["", *graphs], *rows])
        if "model" in facts:
            click.echo()
            built = {"model": facts["model"], "columns": facts["columns"], **facts["options"]}
            print_facts(built, as_json)
    else:
        print_facts(facts, as_json)
