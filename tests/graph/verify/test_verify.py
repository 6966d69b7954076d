import json
import math
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.support import DEMO
from wfst.fst.algorithms import keep_arcs, trim
from wfst.graph.lang.manifest import graph_digest


def failed(folder, **options):
    result = wfst.verify(folder, samples=150, **options)
    names = {check.name for check in result.checks if check.status == "failed"}
    assert result.ok == (not names)
    return names


def edit_manifest(folder, edit):
    manifest = json.loads((folder / "manifest.json").read_text())
    edit(manifest)
    (folder / "manifest.json").write_text(json.dumps(manifest))


def changed(field, change, step=1):
    def damage(fst):
        arcs = fst.arcs.copy()
        arcs[field][::step] = change(arcs[field][::step])
        return replace(fst, arcs=arcs)

    return damage


def without_a_word(fst):
    return trim(
        keep_arcs(fst, fst.arcs["olabel"] != np.bincount(fst.arcs["olabel"])[1:].argmax() + 1)
    )


@pytest.mark.parametrize(
    ("name", "damage", "expected"),
    [
        ("LG.fst", changed("weight", lambda w: w + 0.05, 20), {"composition"}),
        ("LG.fst", changed("olabel", lambda o: np.where(o == 5, 6, o)), {"composition"}),
        ("LG.fst", changed("olabel", lambda o: o + 1000, 999), {"symbols"}),
        ("LG.fst", changed("ilabel", lambda i: 1), {"structure"}),
        ("LG.fst", without_a_word, {"composition"}),
        ("LG.fst", lambda fst: replace(fst, finals=fst.finals + 1), {"composition"}),
        ("LG.fst", lambda fst: replace(fst, finals=fst.finals + np.float32("inf")), {"structure"}),
        ("LG.fst", lambda fst: replace(fst, start=-1), {"structure"}),
        ("G.fst", changed("weight", lambda w: w + 0.2, 5), {"grammar", "composition"}),
        ("G.fst", without_a_word, {"grammar", "composition"}),
        ("L.fst", changed("weight", lambda w: w + 0.1, 5), {"composition"}),
        ("L_disambig.fst", changed("ilabel", lambda i: 12, 5), {"composition"}),
    ],
)
def test_damage_is_found_even_if_the_manifest_hides_it(lang_dir, demo_lang, name, damage, expected):
    damaged = damage(wfst.read_fst(lang_dir / name))
    wfst.write_fst(damaged, lang_dir / name)
    assert failed(lang_dir) == {"files"} | expected
    edit_manifest(lang_dir, lambda m: m["graphs"][name].update(graph_sha256=graph_digest(damaged)))
    assert failed(lang_dir) == expected
    assert failed(replace(demo_lang, **{name.removesuffix(".fst"): damaged})) == expected


@pytest.mark.parametrize("backoff", ["disambig", "epsilon", "failure"])
def test_a_lang_in_memory_is_checked_as_its_directory_is(backoff, tmp_path):
    lexicon, grammar = (
        wfst.read_lexicon(DEMO / "lexicon.txt"),
        wfst.read_grammar(DEMO / "grammar.arpa"),
    )
    lang = wfst.compile_lang(lexicon, grammar, backoff=backoff)
    lang.write(tmp_path / "lang")
    in_memory, on_disk = (wfst.verify(each, samples=30) for each in (lang, tmp_path / "lang"))
    assert [check.status for check in in_memory.checks] == ["skipped", *["passed"] * 4]
    assert (in_memory.checks[1:], in_memory.undercut) == (on_disk.checks[1:], on_disk.undercut)


def test_another_format_is_no_damage(lang_dir):
    wfst.write_fst(wfst.read_fst(lang_dir / "LG.fst"), lang_dir / "LG.fst", format="const")
    shutil.rmtree(lang_dir / "tmp")
    assert failed(lang_dir) == set()


@pytest.mark.parametrize("name", ["LG.fst", "words.txt", "oov.int", "topo", "phones/roots.int"])
def test_cut_and_absent_files(lang_dir, name):
    data = (lang_dir / name).read_bytes()
    (lang_dir / name).write_bytes(data[: len(data) // 4])
    assert failed(lang_dir)
    (lang_dir / name).unlink()
    assert failed(lang_dir)


def test_the_graph_that_mkgraph_would_use_is_checked(lang_dir):
    (lang_dir / "tmp/LG.fst").unlink()
    shutil.copy(lang_dir / "LG.fst", lang_dir / "tmp/LG.fst")
    assert failed(lang_dir) == set()
    shutil.copy(lang_dir / "L.fst", lang_dir / "tmp/LG.fst")
    assert failed(lang_dir) == {"files"}


def test_a_damaged_or_newer_manifest_is_explained(lang_dir):
    edit_manifest(lang_dir, lambda m: m["graphs"].pop("G.fst"))
    with pytest.raises(wfst.InputError, match="damaged"):
        wfst.verify(lang_dir)
    edit_manifest(lang_dir, lambda m: m.update(format_version=99))
    with pytest.raises(wfst.InputError, match="Upgrade"):
        wfst.verify(lang_dir)


def test_a_moved_source_is_skipped_and_a_wrong_one_fails(lang_dir, write):
    edit_manifest(lang_dir, lambda m: m["inputs"]["grammar"][0].update(path="gone.arpa"))
    statuses = {check.name: check.status for check in wfst.verify(lang_dir, samples=5).checks}
    assert statuses["grammar"] == "skipped"
    other = (DEMO / "grammar.arpa").read_text().replace("\n-1.", "\n-2.")
    assert failed(lang_dir, grammar=wfst.read_grammar(write(other))) == {"grammar"}


def test_the_undercut_worked_on_paper(write, tmp_path):
    # `a` costs 3 directly and 1 + 1 through back-off. `b` has only the back-off path.
    grammar = wfst.read_grammar(write("0 2 a a 3\n0 1 #0 <eps> 1\n1 2 a a 1\n1 2 b b 1\n2\n"))
    wfst.compile_lang(wfst.read_lexicon(write("a x\nb y\n", "l")), grammar).write(tmp_path / "lang")
    undercut = wfst.verify(tmp_path / "lang", samples=1000).undercut
    probability_of_b = 0.5 * math.exp(-1) / (math.exp(-1) + math.exp(-3))
    assert undercut.rate == pytest.approx(1 - probability_of_b, abs=0.04)
    assert (undercut.max_cost, undercut.mean_cost) == pytest.approx((1, undercut.rate))


def test_a_directory_of_format_version_1_still_opens():
    result = wfst.verify(Path(__file__).with_name("lang-v1"))
    assert {check.status for check in result.checks} == {"passed"}
