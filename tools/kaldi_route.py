"""Kaldi's route to L∘G, through its PyPI bindings. Two steps, as the two clash in one process.

Usage: kaldi_route.py grammar ARPA WORDS_TXT G_OUT
       kaldi_route.py compose L_DISAMBIG G LG_OUT
"""

import sys


def grammar(arpa: str, words: str, output: str) -> None:
    import kaldilm

    kaldilm.arpa2fst(
        input_arpa=arpa, output_fst=output, disambig_symbol="#0", read_symbol_table=words
    )


def compose(lexicon: str, grammar_fst: str, output: str) -> None:
    import kaldifst

    read = kaldifst.StdVectorFst.read
    graph = kaldifst.compose(read(lexicon), read(grammar_fst))
    kaldifst.determinize_star(graph, use_log=True)
    kaldifst.minimize_encoded(graph)
    graph.write(output)


if __name__ == "__main__":
    steps = {"grammar": grammar, "compose": compose}
    if len(sys.argv) != 5 or sys.argv[1] not in steps:
        sys.exit(__doc__)
    steps[sys.argv[1]](*sys.argv[2:])
