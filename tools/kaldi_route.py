"""Kaldi's route to L∘G, through its PyPI bindings. Each step is a process of its own.

Usage: kaldi_route.py grammar ARPA WORDS_TXT G_OUT
       kaldi_route.py reduce G G_OUT
       kaldi_route.py compose L_DISAMBIG G LG_OUT
"""

import sys


def grammar(arpa: str, words: str, output: str) -> None:
    import kaldilm

    kaldilm.arpa2fst(
        input_arpa=arpa, output_fst=output, disambig_symbol="#0", read_symbol_table=words
    )


def reduce(grammar_fst: str, output: str) -> None:
    """Bypass the states that only back off, as Kaldi's arpa2fst does and kaldilm's does not.

    Without this the rest of the route takes three times the time and memory that Kaldi needs.
    """
    from dataclasses import replace

    import numpy as np

    import wfst
    from wfst.fst.algorithms import trim

    graph = wfst.read_fst(grammar_fst)
    arcs = graph.arcs.copy()
    idle = (np.diff(graph.offsets) == 1) & np.isinf(graph.finals)
    idle[idle] = arcs["olabel"][graph.offsets[:-1][idle]] == 0
    while (entering := idle[arcs["target"]]).any():
        onward = arcs[graph.offsets[arcs["target"][entering]]]
        arcs["weight"][entering] += onward["weight"]
        arcs["target"][entering] = onward["target"]
    wfst.write_fst(trim(replace(graph, arcs=arcs)), output)


def compose(lexicon: str, grammar_fst: str, output: str) -> None:
    import kaldifst

    read = kaldifst.StdVectorFst.read
    graph = kaldifst.compose(read(lexicon), read(grammar_fst))
    kaldifst.determinize_star(graph, use_log=True)
    kaldifst.minimize_encoded(graph)
    graph.write(output)


if __name__ == "__main__":
    steps = {"grammar": grammar, "reduce": reduce, "compose": compose}
    if len(sys.argv) < 4 or sys.argv[1] not in steps:
        sys.exit(__doc__)
    steps[sys.argv[1]](*sys.argv[2:])
