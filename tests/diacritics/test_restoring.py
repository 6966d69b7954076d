import gzip
import itertools
import random
import re
import unicodedata
from pathlib import Path

import pytest

import wfst
from wfst.diacritics.model import _viterbi

STORED = Path(__file__).with_name("restorer-v1.npz")
TEXT = "Все люди пришли. Он знал всё. Это всё, что есть. Все дети спят. Всё было тихо.\n" * 3


@pytest.fixture(scope="module")
def russian():
    safe, ambiguous = ["ёлка", "ещё", "Пётр", "_киёв", "её"], ["всё", "нёбо"]
    return wfst.train_restorer([TEXT + "Еще."], "ru", safe=safe, ambiguous=ambiguous)


def test_context_decides_and_all_else_is_kept(russian):
    bare = "\ufeff  ВСЕ люди — еще\tЕлка!\r\n\r\n«Он знал все.» 12 ее-то небо, ле\u0301с; зеленый"
    right = "\ufeff  ВСЕ люди — ещё\tЁлка!\r\n\r\n«Он знал всё.» 12 её-то небо, ле\u0301с; зеленый"
    assert russian.restore(bare) == right == russian.restore(right)
    assert russian.restore("еще мои\u0306") == "еще\u0308 мои\u0306"
    assert russian.restore("") == "" and russian.restore("всё люди") == "всё люди"


def test_rules_of_case_stress_marks_and_addresses(russian):
    assert russian.restore("Петр петр киев Киев") == "Пётр петр киёв Киев"
    assert (
        russian.restore("е\u00adще ЕЕ еще@a.ru www.a.ru/еще")
        == "е\u00adщё ЕЁ еще@a.ru www.a.ru/еще"
    )
    assert russian.candidates("Все") == ["всё", "все"] and russian.candidates("лес") == []


@pytest.mark.parametrize("seed", range(10))
def test_only_diacritics_ever_change(seed):
    rng = random.Random(seed)
    model = wfst.train_restorer("Ţara şi fața în casă. Mâine știe că ăsta stă.", "ro")
    pieces = [
        "ta",
        "Sa",
        "I",
        "İ",
        "ß",
        "e\u0301",
        " ",
        "\n\n",
        ".",
        "<s>",
        "#0",
        "_",
        "1",
        "\0",
        "ǅ",
    ]
    text = "".join(rng.choices(pieces, k=300))
    restored = model.restore(text)
    plain = restored.translate(str.maketrans("ăâîșțĂÂÎȘȚ", "aaistAAIST"))
    assert plain.replace("é", "e\u0301") == text
    assert model.restore("TARA si fata") == "ȚARA și fața"


@pytest.mark.parametrize("seed", range(10))
def test_viterbi_is_the_best_of_all_paths(seed):
    rng = random.Random(seed)
    slots = [{"": 1}, {"<s>": 1}]
    slots += [dict.fromkeys(f"{n}{c}" for c in "abc"[: rng.choice([1, 1, 2, 3])]) for n in range(7)]
    windows = list(zip(slots, slots[1:], [*slots[2:], {"</s>": 1}], strict=False))
    open_windows = [window for window in windows if max(map(len, window)) > 1]
    costs = {gram: rng.random() for window in open_windows for gram in itertools.product(*window)}

    def total(path):
        return sum(
            costs.get(gram, 0) for gram in zip(path, path[1:], [*path[2:], "</s>"], strict=False)
        )

    assert (
        _viterbi(windows, iter(costs.values())) == [*min(itertools.product(*slots), key=total)][2:]
    )


def test_word_lists(write):
    text = "# names\nЁлкин(|а)\n_киёв# a town\nёж\n"
    assert wfst.read_marked_words(write(text)) == ["Ёлкин", "Ёлкина", "_киёв", "ёж"]
    with pytest.raises(wfst.InputError, match="line 1: this is not an entry"):
        wfst.read_marked_words(write("ёж ёлка\n"))
    with pytest.raises(wfst.InputError, match="none of ё"):
        wfst.train_restorer(["еще"], "ru")


def test_version_1_opens_and_writes_back(russian, tmp_path):
    assert wfst.read_restorer(STORED).restore("Он знал все. Еще") == "Он знал всё. Ещё"
    wfst.write_restorer(russian, tmp_path / "model")
    assert wfst.read_restorer(tmp_path / "model").restore("Все было. Петр") == "Всё было. Пётр"
    with pytest.raises(wfst.InputError, match="format is not wfst-g2p"):
        wfst.read_g2p(STORED)


def test_tolstoy(shared, run, tmp_path):
    data = shared / "data/ru"
    truth = gzip.decompress((data / "yo-tolstoy-ispoved.txt.gz").read_bytes()).decode()
    (bare := tmp_path / "bare").write_bytes(truth.translate(str.maketrans("ёЁ", "еЕ")).encode())
    train = ["text", "restore-train", data / "yo-bryusov-ognennyi-angel.txt.gz", "--language", "ru"]
    misplaced = run(*train, data / "yo-safe.txt.gz", "-o", tmp_path / "model")
    assert misplaced.exit_code == 1 and "--safe-words" in misplaced.stderr
    lists = [
        "--safe-words",
        data / "yo-safe.txt.gz",
        "--ambiguous-words",
        data / "yo-not-safe.txt.gz",
    ]
    assert run(*train, *lists, "-o", tmp_path / "model").exit_code == 0
    assert run("text", "restore", tmp_path / "model", bare, "-o", tmp_path / "out").exit_code == 0
    restored = (tmp_path / "out").read_bytes().decode()
    assert restored.replace("ё", "е").replace("Ё", "Е").encode() == bare.read_bytes()
    pairs = list(
        zip(*(re.findall(r"\w*[еёЕЁ]\w*", text) for text in (truth, restored)), strict=True)
    )
    assert sum(one == other for one, other in pairs) >= 0.98 * len(pairs)


@pytest.mark.parametrize("form", ["NFC", "NFD"])
def test_a_users_table_and_lists_may_be_decomposed(write, form):
    table = '[letters]\n"ș" = "s"\n"ă" = "a"\n[variants]\n"ş" = "ș"\n'
    path = write(unicodedata.normalize(form, table), "my.toml")
    safe = wfst.read_marked_words(write(unicodedata.normalize(form, "mas(ă)\nși\n")))
    model = wfst.train_restorer(unicodedata.normalize(form, "Aşa stă."), path, safe=safe)
    assert model.restore("Asa sta si masa.") == "Așa stă și masă."
