"""`wfst draw`: a picture of an FST."""

import click

import wfst
from wfst.cli.shared.commands import command
from wfst.cli.shared.fst_options import FstOptions, RuleOptions
from wfst.cli.shared.options import count_option, output_option


@command("draw")
@click.argument("path", metavar="FST")
@output_option("FILE", "The picture: .svg, .png, .pdf or .dot.")
@count_option("--max-states", 40, "The most states to show.")
@count_option("--max-arcs", 6, "The most arcs to show for each state of a large FST.")
def draw_command(
    path: str, output: str, max_states: int, max_arcs: int, reading: FstOptions, rules: RuleOptions
) -> None:
    """Draw an FST, or the part of a large one nearest its start state.

    A graph in a lang directory is labelled with that directory's phones and words. A JSGF, SRGS or
    FSG grammar is drawn as its word acceptor.
    """
    from wfst.files.kinds import rule_kind
    from wfst.files.reading import Source
    from wfst.fst.io import load_fst
    from wfst.lm.reading import refuse_rule_choice
    from wfst.lm.rules.grammar import load_rules

    with Source(path, reading.encoding) as source:
        if rule_kind(source.kind, source.opening):
            fst = load_rules(source, reading.encoding, rules.rule, rules.max_depth).fst
        else:
            refuse_rule_choice(source.name, rules.rule)
            if source.size is None:  # A pipe cannot be opened again. A file is mapped.
                piped = load_fst(source, acceptor=reading.acceptor, encoding=reading.encoding)
                fst, _ = reading.named(piped, path)
            else:
                fst, _ = reading.read(path)
    wfst.draw(fst, output, max_states=max_states, max_arcs=max_arcs)
