import os
import resource
import shutil
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.support import DEMO, ROOT
from wfst.files import writing
from wfst.recipe import build as building
from wfst.recipe.stages import RECORD, files_of

#: Those that come with their data. Vosk's needs a compile package.
SHIPPED = sorted({path.stem for path in (ROOT / "grammars").glob("*.toml")} - {"vosk"})


def rebuilt(recipe, folder):
    return {name for name, own in wfst.build(recipe, folder)["stages"].items() if own["rebuilt"]}


def content(folder, but=("stage.json", "build.json")):
    files = (file for file in folder.rglob("*") if file.is_file() and file.name not in but)
    return {str(file.relative_to(folder)): file.read_bytes() for file in files}


def test_there_is_a_recipe_for_each_version_of_the_report():
    assert [
        "ctc",
        "joint",
        "kaldi",
        "lm1-v1",
        "lm1-v2",
        *(f"lm2-v{n}" for n in (1, 2, 3, 4)),
    ] == SHIPPED


@pytest.mark.parametrize("name", SHIPPED)
def test_every_shipped_recipe(name, command):
    stages = command(f"build {ROOT}/grammars/{name}.toml -o out --json")["stages"]
    for lang in Path("out").glob("*-lang"):
        assert {check.status for check in wfst.verify(lang, samples=20).checks} == {"passed"}
    assert ("visual-lang" in stages) == (name in ("joint", "lm2-v2", "lm2-v3", "lm2-v4"))
    assert Path("out/graph/TLG.k2.txt").exists() == (name == "ctc")
    if name.startswith("lm"):
        rates = [own["wer"] for own in stages["decoding"]["facts"]["passes"].values()]
        scored = command("score out/simulation/test/text out/decoding/hypotheses.txt --json")
        assert len(rates) == int(name[2]) and rates[-1] == scored["wer"] < 30
    assert "up to date" in command(f"build {ROOT}/grammars/{name}.toml -o out").stdout
    command("report out -o page.html")
    assert ("simulated" in Path("page.html").read_text()) == name.startswith(("lm", "joint"))


def test_a_recipe_gives_what_the_commands_give(command, recipes):
    command("build grammars/kaldi.toml -o out")
    command("text normalize grammars/example/train.txt --language pt -o text")
    command("lm train text --order 4 -o lm.arpa")
    command("compile grammars/example/lexicon.txt lm.arpa -o lang")
    assert Path("lm.arpa").read_bytes() == Path("out/second-grammar/lm.arpa").read_bytes()
    ignored = ("stage.json", "manifest.json")
    assert content(Path("lang"), ignored) == content(Path("out/second-lang"), ignored)


def test_only_what_changed_is_rebuilt(recipes, edit, tmp_path):
    recipe, out = recipes / "lm2-v3.toml", tmp_path / "out"
    everything = rebuilt(recipe, out)
    (out / "graph/notes.txt").write_text("mine")
    for file in recipes.rglob("*.*"):
        os.utime(file, (0, 0))
    assert rebuilt(shutil.copytree(recipes, tmp_path / "moved") / recipe.name, out) == set()
    edit(recipes / "example/train.txt", "O comboio parte", "O  COMBOIO parte")
    assert rebuilt(recipe, out) == {"train-text"}
    edit(recipe, "order = 3", "order = 2")
    second = {name for name in everything if name.startswith("second")}
    assert rebuilt(recipe, out) == {*second, "visual-lang", "tuning", "decoding"}
    (out / "first-lang/LG.fst").write_bytes(b"damaged")
    assert rebuilt(recipe, out) == {"first-lang"}
    edit(recipe, "[visual]", "")
    wfst.build(recipe, out), wfst.build(recipe, tmp_path / "fresh")
    assert content(out) == content(tmp_path / "fresh") | {"graph/notes.txt": b"mine"}


def test_the_lexicon_shapes_decode_as_the_optimised_graph_does(recipes, edit, tmp_path):
    results, sizes, recipe = [], set(), recipes / "lm1-v1.toml"
    edit(recipe, "[tune]", ""), edit(recipe, "noise = 2.0", "noise = 2.4")
    edit(recipe, 'kind = "word-pair"\nweights = "raw-unigram"', "order = 2")
    text = recipe.read_text()
    for shape in (
        "",
        'shape = "linear"',
        'shape = "tree"',
        'shape = "tree+linear"\nlinear_top = 9',
    ):
        recipe.write_text(text.replace('shape = "linear"', shape))
        wfst.build(recipe, out := tmp_path / "out")
        graph, trigram = wfst.read_graph(out / "graph"), wfst.read_grammar(DEMO / "grammar.arpa")
        decoder = wfst.Decoder(graph, beam=np.inf, max_active=None, second_grammar=trigram)
        found = [
            r for _, r in decoder.decode_all(wfst.read_scores(out / "simulation/test/audio.npz"))
        ]
        results.append(([[w[:3] for w in r.timed_words] for r in found], [r.cost for r in found]))
        sizes.add(graph.fst.num_states)
    assert len(sizes) == 4
    for words, costs in results[1:]:
        assert words == results[0][0] and costs == pytest.approx(results[0][1], abs=0.02)


def test_a_users_own_models_and_scores(command, recipes, write):
    command("text normalize grammars/example/test.txt --language pt -o said")
    command("simulate grammars/example/lexicon.txt said --language pt-PT -o sim")
    Path("npy").mkdir()
    for name, scores in wfst.read_scores("sim/audio.npz"):
        np.save(f"npy/{name}", scores)
    write("".join(f"{file.stem} {file}\n" for file in sorted(Path("npy").iterdir())), "audio.scp")
    known = (recipes / "example/lexicon.txt").read_text().replace("mesa m e z 6\n", "")
    write(known, "lexicon.txt")
    speech = "scores = 'audio.scp'\nvideo = 'sim/video.npz'\nreference = 'sim/text'"
    write(
        f"""[lexicon]\npath = 'lexicon.txt'\ng2p = true
        [first]\ntext = 'grammars/example/train.conllu'\norder = 2\nmemory = '8G'\nprune-size = 300
        [second]\npath = '{DEMO}/grammar.arpa'\ncompile = false
        [hmm]\ntied-states = 'sim/tied-states.txt'\ntransitions = 'sim/transitions.txt'
        [visual]\nlexicon = 'sim/visyllables.txt'
        tied_states = 'sim/visual-states.txt'\ntransitions = 'sim/visual-transitions.txt'
        [decode]\n{speech}\nmax_active = 0""",
        "own.toml",
    )
    facts = {n: own["facts"] for n, own in wfst.build("own.toml", "out")["stages"].items()}
    assert facts["lexicon"]["guessed"] > 1 and facts["lexicon-statistics"]["look_alike_words"] > 9
    assert facts["decoding"]["passes"]["first"]["wer"] < 15 and not facts["decoding"]["simulated"]
    np.save("npy/sim-000001", np.load("npy/sim-000002.npy"))
    assert rebuilt("own.toml", "out") == {"decoding"}


def in_child(job):
    """Return the exit code of a forked process, which has the kernels loaded already."""
    if not (pid := os.fork()):
        try:
            job()
            os._exit(0)
        except wfst.OutputError:
            os._exit(3)
        finally:
            os._exit(4)
    return os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])


@pytest.fixture
def changed(recipes, edit, tmp_path):
    """An earlier build, a recipe that changes all of it, and what that should give."""
    recipe, out = recipes / "lm2-v4.toml", tmp_path / "place/out"
    wfst.build(recipes / "ctc.toml", out)
    edit(recipes / "example/train.txt", "O comboio parte", "O gato parte")
    count = len(rebuilt(recipe, tmp_path / "expected"))
    return recipe, out, content(out, ()), content(tmp_path / "expected"), count


def test_a_kill_at_each_stage_loses_nothing(changed, monkeypatch):
    recipe, out, earlier, expected, count = changed

    def killed_in(module, name, call):
        original, calls = getattr(module, name), iter(range(1, 9999))

        def dying(*arguments):
            return os.kill(os.getpid(), 9) if next(calls) == call else original(*arguments)

        return in_child(lambda: (setattr(module, name, dying), wfst.build(recipe, out)))

    kills = 0  # Each run finishes one more stage, and dies as it ends the next.
    while (code := killed_in(building._Run, "_make", 2)) and kills < count:
        assert code == -9 and content(out, ()) == earlier
        assert killed_in(building.RECORD.__class__, "write", 1) == -9
        if len(list(out.parent.glob(".out.unfinished/[a-z]*"))) >= count - 4:
            break
        kills += 1
    assert kills > 8
    for place in ((building, "link_or_copy", 20), (writing, "_carry_over", 1)):
        assert killed_in(*place) == -9 and content(out, ()) == earlier
    assert rebuilt(recipe, out) == set() and content(out) == expected
    assert [path.name for path in out.parent.iterdir()] == ["out"]


@pytest.mark.parametrize("room", [100, 3000, 20_000, 150_000])
def test_a_full_disk_loses_nothing(changed, room):
    recipe, out, earlier, expected, _ = changed

    def job():
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        wfst.build(recipe, out)

    assert in_child(job) == 3 and content(out, ()) == earlier
    wfst.build(recipe, out)
    assert content(out) == expected


def test_places_that_are_refused(command, recipes, tmp_path):
    assert "did not make" in command("build grammars/ctc.toml -o grammars/example", 1).stderr
    with writing.locked_folder(tmp_path / ".out.unfinished"):
        assert "another run" in command("build grammars/ctc.toml -o out", 1).stderr


@pytest.fixture
def project(command, write):
    """A build from a text, a dict folder, and scores that an scp points to."""
    Path("p/dict").mkdir(parents=True)
    write("go g o\nto t o\n", "p/dict/lexicon.txt")
    write("go to\nto go go\n", "p/text.txt")
    write("<blk> 0\ng 1\no 2\nt 3\n", "p/tokens.txt")
    np.save("p/one.npy", np.log(np.eye(4)[[1, 2, 0]] * 0.96 + 0.01))
    write("one one.npy\n", "p/scores.scp")
    write(
        """[lexicon]\npath = 'dict'\n[first]\ntext = 'text.txt'\norder = 1
        [compile]\nposition_dependent = false\nsil_prob = 0
        [ctc]\ntokens = 'tokens.txt'\n[decode]\nscores = 'scores.scp'""",
        "p/r.toml",
    )
    sources = content(Path("p"))
    command("build p/r.toml -o p/b")
    return sources


def test_a_report_replaces_no_source_of_its_build(command, project):
    shutil.copytree("p", "copy"), shutil.copytree("p/b", "alone")
    for build, home in (("p/b", "p"), ("p/b/first-lang", "p"), ("copy/b", "copy"), ("alone", "p")):
        for name, data in project.items():
            assert "would be lost" in command(f"report {build} -o {home}/{name}", 1).stderr
            assert Path(home, name).read_bytes() == data
    assert len(project) == 6
    command("report p/b -o p/page.html"), command("report p/b -o p/page.html")


def test_an_unchanged_build_is_not_written_again(project, monkeypatch):
    before = Path("p/b/build.json").stat()
    monkeypatch.chdir("p")
    assert rebuilt("r.toml", "b") == set()
    after = Path("b/build.json").stat()
    assert (after.st_ino, after.st_mtime_ns) == (before.st_ino, before.st_mtime_ns)


def test_a_stored_build_of_version_1_is_reported(command):
    command(f"report {Path(__file__).with_name('build-v1')} -o page.html")
    assert "Pass 2, hybrid" in Path("page.html").read_text()


def test_a_stored_stage_of_version_1_is_read():
    record = RECORD.read(Path(__file__).with_name("stage-v1"))
    assert record["key"].startswith("1c7897e4") and record["facts"]


def test_a_rule_grammars_imports_count_among_its_files():
    files = files_of(ROOT / "grammars/rules/home.gram")
    assert [file.name for file in files] == ["home.gram", "courtesy.gram"]
