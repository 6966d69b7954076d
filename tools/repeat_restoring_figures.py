"""Restore ё in Tolstoy and diacritics in Romanian, against each word's commonest form.

With --dev, the figures are those of the held-out training text on which the settings were chosen.
"""

import gzip
import logging
import re
import sys
import unicodedata

from measure import SHARED, heading, row

import wfst

WORD = re.compile(r"[^\W\d_]+")
FOLDING = str.maketrans("ёЁăâîșțşţĂÂÎȘȚŞŢ", "еЕaaiststAAISTST")
COMMAS = str.maketrans("şţŞŢ", "șțȘȚ")


def text_of(name: str) -> str:
    data = (SHARED / "data" / name).read_bytes()
    text = (gzip.decompress(data) if name.endswith(".gz") else data).decode("utf-8-sig")
    if ".conllu" in name:
        text = "\n\n".join(re.findall(r"^# text = (.*)", text, re.M))
    return unicodedata.normalize("NFC", text).translate(COMMAS)


def cut(text: str, share: float) -> tuple[str, str]:
    place = text.index("\n", int(share * len(text)))
    return text[:place], text[place:]


def report(name: str, model: wfst.Restorer, truth: str, letters: str, paper: str) -> None:
    bare = truth.translate(FOLDING)
    texts = (WORD.findall(text) for text in (truth, bare, model.restore(bare)))
    rows = [
        (right.lower(), ours.lower(), model.candidates(plain) or [plain.lower()])
        for right, plain, ours in zip(*texts, strict=True)
        if set(plain.lower()) & set(letters)
    ]
    for words, own in (("all", rows), ("ambiguous", [r for r in rows if len(r[2]) > 1])):
        ours = sum(right == chosen for right, chosen, _ in own) / len(own)
        commonest = sum(right == forms[0] for right, _, forms in own) / len(own)
        row(name, words, len(own), f"{ours:.2%}", f"{commonest:.2%}", paper * (words == "all"))


def main() -> None:
    is_dev = "--dev" in sys.argv[1:]
    heading("Text", "Words", "Count", "Right", "Commonest form", "Thesis")
    train, test = map(
        text_of, ("ru/yo-bryusov-ognennyi-angel.txt.gz", "ru/yo-tolstoy-ispoved.txt.gz")
    )
    train, test = cut(train, 0.8) if is_dev else (train, test)
    safe, ambiguous = (
        wfst.read_marked_words(SHARED / f"data/ru/yo-{name}.txt.gz")
        for name in ("safe", "not-safe")
    )
    model = wfst.train_restorer([train], "ru", safe=safe, ambiguous=ambiguous)
    report("Russian", model, test, "е", "98%")
    report("Russian, no lists", wfst.train_restorer([train], "ru"), test, "е", "")
    train, test = map(text_of, ("ro/rrt-dev.conllu.gz", "ro/rrt-test.conllu.gz"))
    if is_dev:
        sentences = train.split("\n\n")
        train = "\n\n".join(own for n, own in enumerate(sentences) if n % 3)
        test = "\n\n".join(sentences[::3])
    model = wfst.train_restorer([text_of("ro/constitution-2003.txt"), train], "ro")
    report("Romanian", model, test, "aist", "")


if __name__ == "__main__":
    logging.getLogger("wfst").setLevel(logging.ERROR)
    main()
