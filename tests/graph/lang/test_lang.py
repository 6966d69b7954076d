import json
import math

import pytest

import wfst
from tests.support import DEMO, ROOT
from tests.support.oracles import ask
from tests.support.reference import arc_lists, assert_same_relation, failure_scorer
from wfst import InputError

LEXICON = "sem s e\ncem s e\nse s\né e\n"
ARPA = """\\data\\
ngram 1=7
ngram 2=2
\\1-grams:
-99 <s> -0.5
-1 </s>
-1 <UNK>
-1 cem -0.25
-1 sem
-0.5 se
-0.5 é
\\2-grams:
-0.2 <s> cem
-0.3 cem é
\\end\\
"""


@pytest.fixture
def build(write):
    def build(lexicon=LEXICON, grammar=ARPA, **options):
        lexicon = wfst.read_lexicon(write(lexicon, "lexicon"))
        return wfst.compile_lang(lexicon, wfst.read_grammar(write(grammar, "grammar")), **options)

    return build


def paths(lang, fst, length):
    """Return {(phones, words): probability} for the complete paths of up to `length` arcs."""
    arcs, found, partial = arc_lists(fst), {}, [((), (), 0.0, fst.start)]
    for _ in range(length + 1):
        for phones, words, cost, state in partial:
            said = " ".join(lang.phones.symbol(label) for label in phones if label)
            written = " ".join(lang.words.symbol(label) for label in words if label)
            if fst.finals[state] < math.inf:
                found[said, written] = round(math.exp(-cost - fst.finals[state]), 5)
        partial = [
            ((*phones, i), (*words, o), cost + weight, target)
            for phones, words, cost, state in partial
            for i, o, weight, target in arcs[state]
        ]
    return found


def table(symbols):
    return wfst.SymbolTable({symbol: label for label, symbol in enumerate(symbols.split())})


def test_kaldis_numbering(build):
    lang = build()
    assert lang.words == table("<eps> <unk> cem se sem é #0 <s> </s>")
    assert lang.phones == table(
        "<eps> SIL SIL_B SIL_E SIL_I SIL_S SPN SPN_B SPN_E SPN_I SPN_S "
        "e_B e_E e_I e_S s_B s_E s_I s_S #0 #1 #2 #3"
    )


def test_disambiguation_worked_on_paper(build):
    lang = build(LEXICON + "pausa SIL\n", position_dependent=False, sil_prob=0.25)
    found = paths(lang, lang.L_disambig, 6)
    assert {
        (said, word): p for (said, word), p in found.items() if word.count(" ") == 0
    }.items() >= {
        ("s e #1", "sem"): 0.5625,
        ("s e #2", "cem"): 0.5625,
        ("s #1", "se"): 0.5625,
        ("e SIL #3", "é"): 0.1875,
        ("SIL #3 e", "é"): 0.1875,
        ("SIL #1", "pausa"): 0.5625,
        ("SPN", "<unk>"): 0.5625,
        ("#0", "#0"): 0.75,
    }.items()
    assert paths(lang, lang.L, 4)["s e SIL", "cem"] == 0.1875


def test_per_word_silence_worked_on_paper(write):
    write("<s> 0.8\n</s>_s 1.5\n</s>_n 0.5\noverall 0.2\n", "silprob.txt")
    lexicon = wfst.read_lexicon(write("é 0.5 0.1 2.0 0.25 e\n", "lexiconp_silprob.txt"))
    lang = wfst.compile_lang(lexicon, wfst.read_grammar(write("0 1 é\n1\n")))
    assert paths(lang, lang.LG, 5) == {
        ("SIL e_S SIL", "é"): pytest.approx(0.8 * 2.0 * 0.5 * 0.1 * 1.5),
        ("SIL e_S #1", "é"): pytest.approx(0.8 * 2.0 * 0.5 * 0.9 * 0.5),
        ("#1 e_S SIL", "é"): pytest.approx(0.2 * 0.25 * 0.5 * 0.1 * 1.5),
        ("#1 e_S #1", "é"): pytest.approx(0.2 * 0.25 * 0.5 * 0.9 * 0.5),
    }


@pytest.mark.parametrize(
    ("backoff", "symbol"), [("disambig", "#0"), ("epsilon", "<eps>"), ("failure", "#phi")]
)
def test_backoff_arcs(build, tmp_path, backoff, symbol):
    lang = build(backoff=backoff)
    silent = lang.G.arcs[lang.G.arcs["olabel"] == 0]
    assert set(silent["ilabel"].tolist()) == {lang.words[symbol]}
    score = failure_scorer(lang.G, lang.words[symbol], final_backs_off=backoff != "failure")
    assert score([lang.words["cem"]]) == pytest.approx(-0.2 - 0.25 - 1)
    assert score([lang.words["<unk>"]]) == pytest.approx(-0.5 - 1 - 1)
    lang.write(tmp_path / "lang")
    assert {check.status for check in wfst.verify(tmp_path / "lang").checks} == {"passed"}


def test_g_is_kaldis(demo_lang, lang_dir):
    code = "kaldilm.arpa2fst(arpa, lang + '/K.fst', disambig_symbol='#0', read_symbol_table=words)"
    ask("kaldilm", code, arpa=DEMO / "grammar.arpa", lang=lang_dir, words=lang_dir / "words.txt")
    sentences = (ROOT / "grammars/pt-demo.txt").read_text().splitlines()
    ours, theirs = (
        failure_scorer(fst, demo_lang.words["#0"])
        for fst in (demo_lang.G, wfst.read_fst(lang_dir / "K.fst"))
    )
    for sentence in sentences:
        labels = [demo_lang.words[word] for word in sentence.split()]
        for order in (labels, labels[::-1]):
            assert ours(order) == pytest.approx(theirs(order), abs=1e-4)


def test_our_own_g_compiles_again(demo_lang, lang_dir):
    grammar = wfst.read_grammar(lang_dir / "G.fst", words=demo_lang.words)
    again = wfst.compile_lang(wfst.read_lexicon(DEMO / "lexicon.txt"), grammar)
    assert_same_relation(again.LG, demo_lang.LG)


def test_named_auxiliary_symbols_pass_through(build):
    text = "0 1 #a <eps>\n0 2 #b <eps>\n1 3 é é\n2 3 é é\n2 3 se se\n3\n"
    lang = build(grammar=text, sil_prob=0, method="direct")
    assert set(paths(lang, lang.LG, 3)) == {("#a e_S", "é"), ("#b e_S", "é"), ("#b s_S", "se")}


def test_existing_numbering_is_kept(build, tmp_path):
    phones = table("<eps> #1 s unused sil e spn #0")
    words = wfst.SymbolTable({"<eps>": 0, "#0": 1, "é": 5, "gone": 6, "<UNK>": 7, "sem": 9})
    lang = build(phones=phones, words=words, position_dependent=False)
    assert dict(lang.phones) == {**phones, "#2": 8, "#3": 9}
    assert dict(lang.words) == {**words, "cem": 10, "se": 11, "<s>": 12, "</s>": 13}
    lang.write(folder := tmp_path / "lang")
    assert wfst.verify(folder).ok and wfst.info(lang.LG)["input_sorted"]
    assert (folder / "phones/silence.txt").read_text().split() == ["sil", "spn"]
    assert (folder / "phones/nonsilence.txt").read_text().split() == ["e", "s", "unused"]


def test_its_own_tables_change_nothing(build, tmp_path):
    first = build()
    first.write(tmp_path / "a")
    build(phones=first.phones, words=first.words).write(tmp_path / "b")
    assert_same_files(tmp_path / "a", tmp_path / "b", but="manifest.json")


def test_tokens_without_silence(build, tmp_path):
    lang = build(phones=table("<eps> e s"), position_dependent=False, sil_prob=0)
    assert lang.missing_words == ("<UNK>",)
    lang.write(tmp_path / "lang")
    assert wfst.verify(tmp_path / "lang").ok


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phones": table("<eps> SIL s"), "position_dependent": False}, r"lacks 1 .*e \(in sem\)"),
        ({"phones": table("<eps> SIL s e")}, "Use `position_dependent=False`"),
        (
            {"phones": table("<eps> SIL s_B e_B"), "position_dependent": False},
            "leave out `position",
        ),
        ({"phones": table("<eps> s e"), "position_dependent": False}, "lacks the silence phone"),
        ({"words": table("é <eps>")}, "label 0 must be"),
        ({"words": wfst.SymbolTable({"é": 2**30})}, "labels are unused"),
        ({"lexicon": "sem s_B e_E\n"}, "already end in"),
        ({"lexicon": LEXICON.upper()}, "letter case"),
        ({"lexicon": "sem s e\n"}, "The limit is 50%"),
        ({"lexicon": "x s\n", "max_missing": 1}, "No word would be left"),
        ({"grammar": "0 1 é\n1 2 x\n2\n"}, "G is empty"),
        ({"grammar": ARPA.replace("-1 </s>\n", "")}, "no sentence can end"),
        ({"sil_prob": 1}, "`sil_prob`"),
        ({"sil_phone": "#1"}, "reserved"),
        ({"unk": "<s>"}, "reserved"),
        ({"method": "fast"}, "`method`"),
    ],
)
def test_errors(build, options, message):
    with pytest.raises(InputError, match=message):
        build(**options)


def test_missing_words_are_accounted_for(build, caplog, tmp_path):
    build(LEXICON.replace("cem s e\n", "")).write(tmp_path / "lang")
    share = 100 * 0.1 / (0.2 + 2 * 10**-0.5)
    assert f"drops 3 n-grams and {share:.3g}% of its unigram mass: cem" in caplog.text
    assert (tmp_path / "lang/missing_words.txt").read_text() == "cem\n"
    build().write(tmp_path / "lang")
    assert not (tmp_path / "lang/missing_words.txt").exists()


def assert_same_files(one, other, but=None):
    first, second = (
        {p.relative_to(f): p.read_bytes() for p in f.rglob("*") if p.is_file() and p.name != but}
        for f in (one, other)
    )
    assert first == second


def test_the_same_input_gives_the_same_bytes(build, tmp_path):
    build().write(tmp_path / "a")
    build().write(tmp_path / "b")
    assert_same_files(tmp_path / "a", tmp_path / "b")


def test_the_directory_is_ready_for_mkgraph(lang_dir, demo_lang):
    link = lang_dir / "tmp/LG.fst"
    assert link.read_bytes() == (lang_dir / "LG.fst").read_bytes()
    for name in ("G.fst", "L_disambig.fst"):
        assert link.stat().st_mtime_ns >= (lang_dir / name).stat().st_mtime_ns
    for name in ("L.fst", "L_disambig.fst"):
        assert wfst.info(lang_dir / name)["output_sorted"]
    lists = [
        (lang_dir / f"phones/{n}.txt").read_text().split()
        for n in ("silence", "nonsilence", "disambig")
    ]
    assert ["<eps>", *lists[0], *lists[1], *lists[2]] == list(demo_lang.phones)
    record = json.loads((lang_dir / "manifest.json").read_text())["graphs"]["LG.fst"]
    assert record["bytes"] == link.stat().st_size == wfst.info(demo_lang.LG)["bytes"]


def test_a_dict_folder_keeps_its_groups(tmp_path):
    lexicon = wfst.read_lexicon(ROOT / "lexicons/dict")
    grammar = wfst.read_grammar(ROOT / "grammars/pt-commands.fst.txt")
    wfst.compile_lang(lexicon, grammar, position_dependent=False).write(tmp_path / "lang")
    sets = (tmp_path / "lang/phones/sets.txt").read_text().splitlines()
    assert sets[:4] == ["SIL", "SPN", "a 6", "e E @"]
    assert wfst.verify(tmp_path / "lang").ok
