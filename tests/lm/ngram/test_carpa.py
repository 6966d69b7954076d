"""G.carpa, against files that Kaldi made and a plain reader that scores as Kaldi's does."""

import math
import random
import struct
from pathlib import Path

import numpy as np
import pytest

import wfst
from tests.support.generators import arpa_text, random_ngrams, random_words
from tests.support.logs import warned
from tests.support.reference import sentence_score
from wfst.lm.ngram import carpa

SAMPLE = Path(__file__).with_name("kaldi-made")


def table(*words):
    return wfst.SymbolTable({word: label for label, word in enumerate(["<eps>", *words])})


class Carpa:
    """A file's n-grams, as {labels: (log probability, back-off weight)}."""

    def __init__(self, path):
        data = path.read_bytes()
        info = struct.unpack_from("<xixixixi", data, data.index(b"<LmInfo> ") + 9)
        self.bos, self.eos, self.unk, self.order = info

        def section(name, length, kind):
            at = data.index(name) + len(name)
            (count,) = struct.unpack_from(length, data, at)
            return np.frombuffer(data, kind, count, at + struct.calcsize(length))

        self.cells = section(b"<LmStates> ", "<xq", "<i4")
        self.overflow = section(b"<LmOverflow> ", "<xi", "<i8")
        self.ngrams, self.histories = {}, {()}
        for label, address in enumerate(section(b"<LmUnigram> ", "<xi", "<i8")):
            if address:
                self.read_state((label,), address - 1)

    def read_state(self, ngram, at):
        floats = self.cells.view("<f4")
        self.ngrams[ngram] = floats[at], floats[at + 1]
        slots = range(at + 3, at + 3 + 2 * self.cells[at + 2], 2)
        assert np.all(np.diff(self.cells[slots]) > 0)
        for slot in slots:
            self.histories.add(ngram)
            child, link = (*ngram, self.cells[slot]), self.cells[slot + 1]
            if link % 2 == 0:
                self.ngrams[child] = floats[slot + 1], 0
            else:
                self.read_state(
                    child, at + link // 2 if link > 0 else self.overflow[-link // 2] - 1
                )

    def log10_score(self, labels):
        history, total = (self.bos,), 0.0
        for label in [*labels, self.eos]:
            context = history
            while (*context, label) not in self.ngrams:
                total, context = total + self.ngrams.get(context, (0, 0))[1], context[1:]
            total, history = total + self.ngrams[(*context, label)][0], (*history, label)
            while history not in self.histories:  # Kaldi pays no back-off weight for this.
                history = history[1:]
        return total / math.log(10)


@pytest.mark.parametrize(("name", "distance"), [("G.carpa", 2**30 - 1), ("overflow.carpa", 20)])
def test_the_bytes_are_kaldis(name, distance, tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(carpa, "MAX_DISTANCE", distance)
    words = wfst.read_symbols(SAMPLE / "words.txt")
    wfst.write_carpa(wfst.read_grammar(SAMPLE / "lm.arpa"), tmp_path / name, words)
    assert (tmp_path / name).read_bytes() == (SAMPLE / name).read_bytes()
    assert bool(len(Carpa(SAMPLE / name).overflow)) == (distance == 20)
    assert not warned(caplog)


@pytest.mark.parametrize("seed", range(40))
def test_sentences_score_as_in_the_model(seed, write, tmp_path, monkeypatch):
    rng, order = random.Random(seed), 1 + seed % 4
    monkeypatch.setattr(carpa, "MAX_DISTANCE", rng.choice([10, carpa.MAX_DISTANCE]))
    vocabulary = random_words(rng)
    ngrams = random_ngrams(rng, vocabulary, order)
    if order == 1:
        ngrams = {ngram: (log10_prob, 0) for ngram, (log10_prob, _) in ngrams.items()}
    kept = rng.sample(vocabulary, rng.randint(1, len(vocabulary)))
    words = table(*rng.sample([*kept, "<s>", "</s>", "unused"], len(kept) + 3))
    wfst.write_carpa(wfst.read_grammar(write(arpa_text(ngrams, order))), tmp_path / "G", words)
    written = Carpa(tmp_path / "G")
    for _ in range(40):
        sentence = rng.choices(kept, k=rng.randint(0, 7))
        expected = sentence_score(ngrams, order, sentence)
        assert written.log10_score([words[w] for w in sentence]) == pytest.approx(expected, 1e-5)


@pytest.mark.parametrize(
    ("in_model", "symbols", "unk", "label", "is_scored"),
    [
        ("<unk>", "go <unk> <s> </s>", None, 2, True),
        ("<unk>", "go <UNK> <s> </s>", None, 2, True),
        ("<unk>", "go noise <s> </s>", "noise", 2, True),
        ("noise", "go noise <s> </s>", "noise", 2, True),
        ("<unk>", "go <s> </s>", None, -1, False),
        ("stop", "go <unk> stop <s> </s>", None, 2, False),
        ("stop", "go stop <s> </s> <unk>", None, -1, False),
    ],
)
def test_the_unknown_word(in_model, symbols, unk, label, is_scored, write, tmp_path, caplog):
    ngrams = {(word,): (-1, 0) for word in ("<s>", "</s>", "go", in_model)}
    model = wfst.read_grammar(write(arpa_text(ngrams, 1)))
    caplog.clear()
    wfst.write_carpa(model, tmp_path / "G", table(*symbols.split()), unk=unk)
    written = Carpa(tmp_path / "G")
    assert (written.unk, (label,) in written.ngrams) == (label, is_scored)
    assert not warned(caplog)


def test_a_table_that_does_not_fit_is_explained(tmp_path, caplog):
    model, path = wfst.read_grammar(SAMPLE / "lm.arpa"), tmp_path / "G.carpa"
    for words, unk, message in (
        (table("gato", "</s>"), None, "lacks .*<s>"),
        (table("gato", "<s>", "</s>"), "noise", "noise.* is not in the word table"),
        (table("GATO", "<s>", "</s>"), None, "has no word of the model"),
    ):
        with pytest.raises(wfst.InputError, match=message):
            wfst.write_carpa(model, path, words, unk=unk)
    assert not path.exists()
    wfst.write_carpa(model, path, table("gato", "<s>", "</s>"))
    assert "9 words that the word table lacks" in warned(caplog)


def test_export_takes_an_arpa_file_or_a_lang(command, tmp_path):
    (tmp_path / "lm.arpa").write_bytes((SAMPLE / "lm.arpa").read_bytes())
    command(f"export lm.arpa --words {SAMPLE}/words.txt -o G.carpa")
    assert (tmp_path / "G.carpa").read_bytes() == (SAMPLE / "G.carpa").read_bytes()

    model = wfst.read_grammar(tmp_path / "lm.arpa")
    entries = [(word, " ".join(word)) for word in model.vocabulary if word[0] != "<"]
    lang = wfst.compile_lang(wfst.Lexicon.from_entries([*entries, ("uh", "SPN")]), model, unk="uh")
    lang.write(tmp_path / "lang")
    command("export lang --format carpa -o one")
    command("export lm.arpa --words lang/words.txt -o other.carpa")
    assert (tmp_path / "one").read_bytes() == (tmp_path / "other.carpa").read_bytes()
    found = Carpa(tmp_path / "one").log10_score([lang.words["come"], lang.words["uh"]])
    assert found == pytest.approx(model.score([["come", "<unk>"]])[0])

    assert "--words" in command("export lm.arpa -o G.carpa", 1).output
    assert "only n-gram" in command("export lang/G.fst --words lang/words.txt -o G.carpa", 1).output
    assert "no effect" in command("export lang/G.fst --words lang/words.txt -o G.fst", 2).output
    command("export lang --format carpa -o lm.arpa", 1)
    (tmp_path / "lm.arpa").unlink()
    assert "has moved or changed" in command("export lang -o G.carpa", 1).output
