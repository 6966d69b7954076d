import math
import shutil
from dataclasses import replace

import pytest

import wfst
from tests.support import decoding as d
from tests.support import kaldi_models as k
from wfst.fst.algorithms import keep_arcs

TOKENS = ["<blk>", "a", "b", "c", "SIL"]
ROWS = {"SIL": [0], "a": [1, 2], "b": [3, 3], "c": [4], ("a", "b", "-", "-"): [5, 6]}


def failed(graph, samples=60, **options):
    result = wfst.verify(graph, samples=samples, **options)
    names = {check.name for check in result.checks if check.status == "failed"}
    assert result.ok == (not names)
    return names


@pytest.fixture(params=["kaldi", "hmm", "ctc"])
def built(request):
    """A graph, and the arguments that check it."""
    lang = k.sample_lang()
    if request.param == "kaldi":
        return wfst.kaldi_graph(lang, k.KALDI_MADE), {"lang": lang}
    if request.param == "hmm":
        hmms = wfst.HmmSet.from_arrays(ROWS)
        return wfst.hmm_graph(lang, hmms), {"lang": lang, "hmms": hmms}
    return wfst.ctc_graph(lang, TOKENS), {"lang": lang, "model": TOKENS}


@pytest.mark.parametrize(
    ("damage", "expected"),
    [
        (None, set()),
        ("weight", {"paths", "coverage"}),
        ("ilabel", {"paths", "coverage"}),
        ("olabel", {"paths", "coverage"}),
        ("lost word", {"coverage"}),
        ("more ends", {"paths"}),
        ("foreign label", {"symbols"}),
    ],
)
def test_damage_to_a_graph_is_found(built, damage, expected):
    graph, sources = built
    arcs, finals = graph.fst.arcs.copy(), graph.fst.finals.copy()
    chosen = arcs["olabel"] == graph.words["cab"]
    changes = {
        "weight": ("weight", arcs["weight"][chosen] + 0.01),
        "ilabel": ("ilabel", 2),
        "olabel": ("olabel", graph.words["ab"]),
        "foreign label": ("ilabel", 100_000),
    }
    if damage in changes:
        arcs[changes[damage][0]][chosen] = changes[damage][1]
    if damage == "more ends":
        finals[finals == math.inf] = 50
    fst = keep_arcs(replace(graph.fst, arcs=arcs, finals=finals), ~chosen | (damage != "lost word"))
    assert failed(replace(graph, fst=fst), **sources) == expected


def test_another_lang(built):
    graph, sources = built
    assert failed(graph, **sources | {"lang": k.sample_lang(sil_prob=0.4)}) == {"paths", "coverage"}
    words = wfst.SymbolTable({word: n and n + 1 for word, n in graph.words.items()})
    assert failed(graph, **sources | {"lang": k.sample_lang(words=words)}) == {"symbols"}


def test_another_model_or_scale(tmp_path):
    lang, model, both = k.sample_lang(), k.sample_model(), {"paths", "coverage"}
    graph = wfst.kaldi_graph(lang, k.KALDI_MADE)
    assert failed(graph, lang=lang, self_loop_scale=0.11) == both
    assert failed(graph, lang=lang, transition_scale=0.99) == both
    assert failed(graph, lang=lang, remove_oov=True) == {"paths"}
    assert failed(graph, lang=lang, model=k.random_model(1).write(tmp_path / "a")) == {"symbols"}
    model.log_probs = {key: log - 0.01 for key, log in model.log_probs.items()}
    assert failed(graph, lang=lang, model=model.write(tmp_path / "b")) == both

    graph = wfst.hmm_graph(lang, hmms := wfst.HmmSet.from_arrays(ROWS), self_loop_scale=0.5)
    assert not failed(graph, lang=lang, hmms=hmms)
    assert failed(graph, lang=lang, hmms=hmms, transition_scale=1) == both
    other = wfst.HmmSet.from_arrays(ROWS | {("c", "a", "b", "-"): [2, 1]})
    assert failed(graph, lang=lang, hmms=other) == both
    assert failed(wfst.ctc_graph(lang, TOKENS), lang=lang, model=TOKENS[::-1]) == both


@pytest.mark.parametrize("seed", range(12))
def test_sound_graphs_of_random_models_pass(seed, write):
    case = d.random_case(seed, write)
    hclg = wfst.hmm_graph(case.lang, case.hmms, transition_scale=[None, 0.7, 0][seed % 3])
    assert not failed(hclg, 10, lang=case.lang, hmms=case.hmms)
    options = {
        "topology": ["exact", "compact"][seed % 2],
        "add_blank": "last" if seed % 3 else None,
    }
    tokens = TOKENS[bool(seed % 3) : 5 - (seed % 4 == 1)]
    assert not failed(
        wfst.ctc_graph(case.lang, tokens, **options), 10, lang=case.lang, model=tokens
    )


def test_the_command(command, tmp_path, write):
    k.sample_lang().write(tmp_path / "lang")
    shutil.copytree(k.KALDI_MADE, tmp_path / "model")
    command("graph kaldi lang model -o graph --transition-scale 0.5 --remove-oov")
    report = command("verify graph --samples 20 --json")
    assert [check["name"] for check in report["checks"]] == ["symbols", "paths", "coverage"]
    assert report["ok"]

    kaldis = "--lang lang --samples 50"
    command(f"verify model/graph {kaldis}")
    assert (
        "--self-loop-scale" in command(f"verify model/graph {kaldis} --self-loop-scale 1", 1).stdout
    )
    shutil.move(tmp_path / "model/graph", tmp_path / "kaldis")
    command(f"verify kaldis/HCLG.fst {kaldis} --model model")
    assert "--model" in command(f"verify kaldis {kaldis}", 1).stderr
    assert "--lang" in command("verify kaldis --model model", 1).stderr

    write("\n".join(TOKENS), "tokens")
    command("graph ctc lang --tokens tokens -o ctc")
    command("verify ctc --lang lang --model tokens --samples 20")
    write("- SIL - - 0\n- a - - 1\n- b - - 2\n- c - - 3\n", "rows")
    write("SIL .5 .5\na .5 .5\nb .2 .8\nc 0 1\n", "moves")
    command("graph hmm lang --tied-states rows --transitions moves -o hmm")
    command("verify hmm --lang lang --tied-states rows --transitions moves --samples 20")
    assert "--tied-states" in command("verify hmm --lang lang --model model", 1).stderr

    assert "--model is for a decoder graph" in command("verify lang --model model", 1).stderr
    shutil.move(tmp_path / "lang", tmp_path / "moved")
    assert "no longer there. Name it with --lang" in command("verify graph", 1).stderr
    shutil.copy(tmp_path / "ctc/TLG.fst", tmp_path / "moved")
    assert "composition" in command("verify moved --samples 5").stdout
