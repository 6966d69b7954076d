import io
import itertools
import random
import re
import zlib
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.support import DEMO
from wfst import InputError
from wfst.g2p.search import search


def said(word):
    """A made-up language: `ch` is one phone, `x` two and `h` none; `c` softens before `e`."""
    for letters, phones in (("ch", "S"), ("ce", "se"), ("c", "k"), ("x", "ks"), ("h", "")):
        word = word.replace(letters, phones)
    return tuple(re.sub("o$", "u", word))


def made_up_words(seed, count):
    rng = random.Random(seed)
    syllables = [c + v for c in ("ch", "c", "x", "h", "t", "m", "s") for v in "aeo"]
    return {"".join(rng.choices(syllables, k=rng.randint(2, 4))) for _ in range(count)}


@pytest.fixture(scope="module")
def lexicon(tmp_path_factory):
    path = tmp_path_factory.mktemp("g2p") / "lexicon"
    lines = [f"{word} {' '.join(said(word))}\n" for word in sorted(made_up_words(0, 600))]
    path.write_text("".join(lines) + "<unk> SPN\nTMS t e m e s e\n")
    return wfst.read_lexicon(path)


@pytest.fixture(scope="module")
def model(lexicon):
    return wfst.train_g2p(lexicon, order=4)


def test_it_learns_the_rules(model, lexicon):
    new = made_up_words(1, 300).difference(lexicon.words)
    assert len(new) > 100 and all(model.pronounce(word)[0][0] == said(word) for word in new)
    assert "SPN" not in model.phones


def test_the_search_finds_what_brute_force_finds(model):
    names = model.forward.vocabulary
    for word in ("cex", "cho", "oc"):
        choices = [[name for name in names if name.startswith(f"{letter}:")] for letter in word]
        every = list(itertools.product(*choices))
        scores = (
            model.forward.score(every) + model.backward.score([path[::-1] for path in every])
        ) / 2
        expected = dict(zip(every, scores, strict=True))
        ranges = np.array(
            [(names.index(c[0]), names.index(c[-1]) + 1) for c in choices[::-1]], np.int32
        )
        marks = names.index("<s>"), names.index("</s>")
        paths, found = search(model.backward.trie, model.forward.trie, ranges, *marks, 100)
        found = {
            tuple(names[g] for g in path[::-1]): s for path, s in zip(paths, found, strict=True)
        }
        assert len(found) == len(paths) > 1 and max(expected, key=expected.get) in found
        assert found == pytest.approx({path: expected[path] for path in found})


def test_n_best(model):
    guesses = model.pronounce("cecho", 4)
    chances = [chance for _, chance in guesses]
    assert len({phones for phones, _ in guesses}) == 4
    assert chances == sorted(chances, reverse=True) and 0.9 < sum(chances) <= 1 + 1e-9
    assert next(iter(wfst.guess_lexicon(model, ["cecho"], nbest=4))).probability == 1


def test_unusual_spellings(model, caplog):
    for word in ("Tomá", "TO-MA", "to.ma!"):
        assert "".join(model.pronounce(word)[0][0]) in ("toma", "tuma")
    assert wfst.guess_lexicon(model, ["toma", "дом", "t0ma", "…", "<s>"]).words == ("toma",)
    assert "cannot read 3 words" in caplog.text and "`language`" in caplog.text
    assert len(model.pronounce("toma" * 200)[0][0]) == 800


def test_numbers_are_said_in_words():
    model = wfst.train_g2p(wfst.read_lexicon(DEMO / "lexicon.txt"), language="pt-PT")
    assert model.pronounce("100€")[0][0] == ("s", "6~", "j", "e", "w", "r", "u", "S")


def test_compile_fills_the_gaps(model, lexicon, tmp_path, write):
    grammar = wfst.train_ngram([[lexicon.words[-1], "xexexexexo", "дом"]])
    lang = wfst.compile_lang(lexicon, grammar, g2p=model)
    assert (dict(lang.guessed), lang.missing_words) == (
        {"xexexexexo": said("xexexexexo")},
        ("дом",),
    )
    lang.write(tmp_path / "lang")
    assert [e[:2] for e in wfst.read_lexicon(tmp_path / "lang/guessed_words.txt")] == [
        *lang.guessed.items()
    ]
    assert {c.status for c in wfst.verify(tmp_path / "lang", grammar=grammar).checks} == {"passed"}
    with pytest.raises(InputError, match="other phones"):
        wfst.compile_lang(wfst.read_lexicon(write("tudo du du\n")), grammar, g2p=model)


def test_storage_is_exact_and_repeatable(model, lexicon, tmp_path):
    wfst.write_g2p(model, tmp_path / "a")
    wfst.write_g2p(wfst.train_g2p(lexicon, order=4), tmp_path / "b")
    assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
    assert wfst.read_g2p(tmp_path / "a").pronounce("cecho", 5) == model.pronounce("cecho", 5)


SAMPLE = Path(__file__).with_name("g2p-v1.npz")


def test_a_file_of_format_version_1_still_opens():
    """Trained on casa k a z 6, asa a z 6 and caca k a k 6. The probability pins the hashing."""
    assert wfst.read_g2p(SAMPLE).pronounce("cas") == [(("k", "a", "z"), pytest.approx(0.5511471))]


def test_damaged_files_are_refused(write):
    with np.load(SAMPLE) as archive:
        arrays = dict(archive)
    damaged = [SAMPLE.read_bytes()[:-50], b"casa k a z 6\n"]
    for name, array in arrays.items():
        wrong = [array[:-1], array + 1000] if name.endswith(("words", "contexts")) else [array[:-1]]
        for replacement in wrong:
            np.savez(stream := io.BytesIO(), **{**arrays, name: replacement})
            damaged.append(stream.getvalue())
    for data in damaged:
        with pytest.raises(InputError):
            wfst.read_g2p(write(data))


def test_word_error_on_wikipron(shared, write):
    entries = [
        e
        for e in wfst.read_lexicon(shared / "data/pt/por_latn_po_broad.tsv.gz")
        if e.word.isalpha() and e.word.islower()
    ]
    test = {e[:2] for e in entries if zlib.crc32(e.word.encode()) % 10 == 0}
    text = "".join(f"{e.word} {' '.join(e.phones)}\n" for e in entries if e[:2] not in test)
    words = {word for word, _ in test}
    guesses = wfst.guess_lexicon(wfst.train_g2p(wfst.read_lexicon(write(text))), words)
    assert len(words) == 4692 and sum(e[:2] in test for e in guesses) >= (1 - 0.123) * len(words)


def test_another_case_borrows_the_entry_and_noise_gets_none(model, lexicon):
    [entry] = wfst.guess_lexicon(model, ["tms", "[mate]"], known=lexicon)
    assert (entry.word, entry.phones) == ("tms", tuple("temese"))


def test_guesses_in_a_wider_set_than_the_lexicons_are_refused(model, write):
    narrow = wfst.read_lexicon(write("".join(f"w{n} t a m a\n" for n in range(100))))
    with pytest.raises(InputError, match="which lacks"):
        wfst.guess_lexicon(model, made_up_words(1, 20), known=narrow)


def test_compile_takes_and_lists_one_entry_of_a_word_in_another_case(model, write, caplog):
    lexicon = wfst.read_lexicon(write("TMS 0.5 t a\nTMS 1.0 t e\nTMS 0.2 t u\nma 1.0 m a\n"))
    lang = wfst.compile_lang(lexicon, wfst.train_ngram([["tms", "ma"]], order=1), g2p=model)
    assert lang.guessed == {"tms": ("t", "e")}
    assert "pronunciation of 1 word:" in caplog.text
