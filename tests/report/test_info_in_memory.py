"""A value in memory is described as its file or folder is."""

import wfst


def test_a_lexicon_a_lang_and_a_graph(tmp_path, write):
    lexicon = wfst.Lexicon.from_entries([("go", "g o", 0.5), ("to", "t o")])
    grammar = wfst.train_ngram([["go", "to"], ["to"]], smoothing="witten-bell")
    lang = wfst.compile_lang(lexicon, grammar, sil_prob=0, position_dependent=False)
    graph = wfst.ctc_graph(lang, write("<blk> 0\ng 1\no 2\nt 3\n"))
    wfst.write_lexicon(lexicon, tmp_path / "lexicon")
    lang.write(tmp_path / "lang"), graph.write(tmp_path / "graph")
    for kind, value in {"lexicon": lexicon, "lang": lang, "graph": graph}.items():
        assert wfst.info(value)["kind"] == kind
        assert wfst.info(value) == wfst.info(tmp_path / kind)
