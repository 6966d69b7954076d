import inspect
import shutil

import numpy as np
import pytest

import wfst
from tests.support import ROOT
from wfst.cli.decode import decode_command
from wfst.decode.decoder import passes_of
from wfst.decode.decoder_files import DecoderOptions


@pytest.fixture
def here(command, lang_dir):
    """`command`, in a folder that has `lang`, `sim` and `graph`."""
    here = command
    here("simulate DEMO/lexicon.txt DEMO/sentences.txt --language pt-PT --noise 1.6 -o sim")
    here(
        "graph hmm lang -o graph "
        "--tied-states sim/tied-states.txt --transitions sim/transitions.txt"
    )
    return here


VIDEO = (
    "--video sim/video.npz --visual-lexicon sim/visyllables.txt "
    "--visual-states sim/visual-states.txt --visual-transitions sim/visual-transitions.txt"
)


def test_from_a_lang_to_an_error_rate(here, tmp_path):
    assert here("decode graph sim/audio.npz -o plain --json")["decoded"] == 6
    second = f"graph sim/audio.npz --second-grammar DEMO/grammar.arpa {VIDEO}"
    tuned = here(f"tune {second} sim/text --lm-weights 10 --insertion-penalties 0 --json")
    extras = "--ctm ctm --nbest-lists lists --nbest 3 --lattices lat.gz"
    weight = f"--video-weight {tuned['video_weight']}"
    here(f"decode {second} {weight} -o seen {extras}")
    plain = here("score sim/text plain --alignments aligned --json")
    listed = here("score sim/text seen --nbest-lists lists --json")
    deep = here("score sim/text seen --lattices lat.gz --words graph/words.txt --json")
    assert plain["wer"] > listed["wer"] >= listed["oracle_wer"] >= deep["oracle_wer"]
    again = here(f"tune {second} sim/text {weight} --video-weights {tuned['video_weight']} --json")
    assert again["wer"] <= listed["wer"] and deep["oracle_wer"] == again["oracle_wer"]
    rows = [line.split() for line in (tmp_path / "ctm").read_text().splitlines()]
    lines = (tmp_path / "seen").read_text().splitlines()
    assert [row[4] for row in rows] == [word for line in lines for word in line.split()[1:]]
    assert all(float(row[3]) > 0 and 0 < float(row[5]) <= 1 for row in rows)
    assert len((tmp_path / "aligned").read_text().splitlines()) == 18


def test_bad_utterances_are_named_and_the_others_decoded(here, tmp_path):
    with np.load("sim/audio.npz") as archive:
        good = archive["sim-000001"]
    np.savez(
        "mixed.npz", narrow=good[:, :9], nan=good * np.nan, none=good[:0], cut=good[:2], ok=good
    )
    result = here("decode graph mixed.npz -o out", status=1)
    for start in ("narrow was not", "nan was not", "none was not", "cut: the search reached no"):
        assert f"warning: {start}" in result.stderr
    before = (tmp_path / "out").read_text()
    assert [line.split()[0] for line in before.splitlines()] == ["cut", "ok"]
    assert "no utterance could be" in here("decode graph sim/video.npz -o out", 1).stderr
    assert (tmp_path / "out").read_text() == before


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("decode lang sim/audio.npz -o out", 1, "wfst graph hmm"),
        ("decode sim/audio.npz graph -o out", 1, "expected scores"),
        ("decode graph sim/audio.npz -o sim/audio.npz", 1, "also an input"),
        ("decode graph sim/audio.npz -o out --ctm out", 2, "same name"),
        ("decode graph sim/audio.npz -o out --video sim/video.npz", 2, "go together"),
        ("decode graph sim/audio.npz -o out --video-weight 2", 2, "no effect"),
        ("decode graph sim/audio.npz -o out --nbest 5", 2, "--nbest-lists"),
        (
            f"decode graph sim/audio.npz -o out {VIDEO.replace('sim/visyllables', 'DEMO/lexicon')}",
            1,
            "visyllables",
        ),
        ("graph ctc graph --tokens graph/words.txt -o out", 1, "expected a lang directory"),
        ("score sim/text DEMO/lexicon.txt", 1, "an earlier line"),
        ("score sim/text sim/text --lattices sim/text --words graph/words.txt", 1, "lattice-copy"),
    ],
)
def test_mistakes(line, status, message, here, tmp_path):
    assert message in here(line, status).stderr
    assert not (tmp_path / "out").exists()


def test_the_demo_ends_with_a_simulated_decode(run, tmp_path):
    lines = run("demo", "-o", tmp_path / "demo").stdout.splitlines()
    rates = [float(line.split("%")[0].split()[-1]) for line in lines if line.startswith("  pass ")]
    assert rates[0] > rates[1] > rates[2] and any("simulated" in line for line in lines)


def test_a_stored_simulation_of_version_1_is_known_as_ours(command, write):
    shutil.copytree(ROOT / "tests/simulation/simulation-v1", "again")
    stale = write("of the earlier run", "again/text")
    write("o porto\n", "said")
    command("simulate DEMO/lexicon.txt said -o again")
    assert stale.read_text().endswith(" o porto\n")


@pytest.mark.parametrize(
    ("options", "lattice_beam"),
    [
        ("", 0),
        ("--lattice-beam 8", 8),
        ("--lattice-beam 3", 3),
        ("--ctm ctm", 8),
        ("--second-grammar DEMO/grammar.arpa", 8),
        (VIDEO, 8),
    ],
)
def test_a_lattice_is_kept_if_it_is_needed_or_asked_for(here, monkeypatch, options, lattice_beam):
    beams, decode_all = [], wfst.Decoder.decode_all

    def recording(decoder, *streams, jobs):
        beams.append(passes_of(decoder).settings.lattice_beam)
        return decode_all(decoder, *streams, jobs=jobs)

    monkeypatch.setattr(wfst.Decoder, "decode_all", recording)
    here(f"decode graph sim/audio.npz -o words {options}")
    assert beams == [lattice_beam]


def test_flags_recipes_and_python_have_the_same_defaults():
    python = inspect.signature(wfst.Decoder).parameters
    flags = {option.name: option.to_info_dict()["default"] for option in decode_command.params}
    for name, default in (vars(DecoderOptions()) | {"lattice_beam": 8}).items():
        assert default == python[name].default == flags[name], name


def test_a_references_format_can_be_overruled(here, tmp_path):
    rows = [line.split(maxsplit=1) for line in (tmp_path / "sim/text").read_text().splitlines()]
    (tmp_path / "trn").write_text("".join(f"{words} ({name})\n" for name, words in rows))
    here("decode graph sim/audio.npz -o words --nbest-lists lists")
    for line in (
        "tune graph sim/audio.npz {} --lm-weights 10 --insertion-penalties 0",
        "rescore lists -o best --reference {}",
        "rescore lists DEMO/grammar.arpa -o best --tune lists {}",
    ):
        expected = here(f"{line.format('sim/text')} --json")
        assert here(f"{line.format('trn')} --reference-format trn --json") == expected
        here(f"{line.format('sim/text')} --reference-format trn", status=1)
    here("rescore lists -o best --reference-format trn", status=2)


def test_a_storys_first_word_can_be_kept_from_being_an_id(command, write, tmp_path):
    write("o rapaz\n", "documents/one.txt"), write("rapaz comboio\n", "first")
    command("adapt index documents --date 2010-03-08 -o index")
    story = "adapt story DEMO/lexicon.txt DEMO/grammar.arpa index first -o story --json"
    assert command(f"{story} --hypothesis-format plain")["documents"] == 1
    assert "first, line 1" in command(f"{story[:-7]} --hypothesis-format trn", status=1).stderr
