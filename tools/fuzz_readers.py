"""Feed seeded mutations of our example files to our readers, with Numba's bounds checks on.

What a reader accepts is then used. Anything but success or a clear error is a finding: its input is
kept, and the exit status is 1. A case that hangs ends the run, and is the file `case` in FOLDER.
"""

import argparse
import faulthandler
import logging
import os
import random
import re
import shutil
import struct
import sys
import traceback
import warnings
import zlib
from collections import Counter
from functools import partial
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
HANG_SECONDS = 120  # A first case also compiles the loops.
NUMBERS = [
    *b"0 1 -1 -0 1.5 1e-400 1e400 -1e38 3e38 nan inf -inf -99 0,5 1_0 0x10 +1 .".split(),
    *b"1-2 1.1 2-1".split(),
    *(str(2**bits + shift).encode() for bits in (15, 31, 32, 63) for shift in (-1, 0)),
    b"9" * 5000,
]
WORDS = [
    *rb"<s> </s> <unk> <UNK> <eps> #0 #1 #phi # ; _ SIL a_B a(2)".split(),
    *rb"\data\ \end\ \1-grams: \9-grams:".split(),
    *rb"( ) * + <0-> {x} /0/ <NULL> <VOID> $GARBAGE <command> $command &x; <item>".split(),
    *rb""" " ' , = | [ ] [[ ]] {} [] true "" ["a",1] """.split(),
    *rb"""[first] [visual] a.b 1979-05-27 "\u0000" "~x" """.split(),
    *(
        text.encode()
        for text in ("", " ", "\t", "\r", "\n", "\0", "\ufeff", "\xa0", "\u0301", "٣", "²")
    ),
    *(b"\xff", b"\xed\xa0\x80", b"x" * 1100, b"a " * 1100),
]
INTEGERS = [0, 1, -1, -2, 2, 7, 255, 2**16, 2**31 - 1, -(2**31), 0x7F800000, 0x7FC00000, -0x800000]


def mutated_text(rng: random.Random, data: bytes) -> bytes:
    lines = data.split(b"\n")
    row, other = rng.randrange(len(lines)), rng.choice(lines)
    cells = re.split(rb"([ \t=|,;])", lines[row])
    cell = rng.randrange(len(cells))
    match rng.randrange(7):
        case 0:
            del lines[row : row + rng.choice([1, 1, 10, 1000])]
        case 1:
            lines.insert(row, other)
        case 2:
            cells[cell] += rng.choice(WORDS)
        case 3:
            cells[cell] = rng.choice(other.split() or [b""])
        case _:
            cells[cell] = rng.choice(NUMBERS if re.search(rb"\d", cells[cell]) else WORDS + NUMBERS)
    if row < len(lines) and b"".join(cells) != data.split(b"\n")[row]:
        lines[row] = b"".join(cells)
    return b"\n".join(lines)


def mutated_bytes(rng: random.Random, data: bytes) -> bytes:
    at = rng.randrange(1 + min(len(data), rng.choice([100, len(data)])))
    match rng.randrange(6):
        case 0:
            return data[:at]
        case 1:
            return data[:at] + data[at + rng.randint(1, 16) :]
        case 2:
            return data[:at] + rng.randbytes(1) + data[at + 1 :]
    at = max(0, at - (at - len(data)) % 4)  # The body's fields end with the file.
    return data[:at] + struct.pack("<i", rng.choice(INTEGERS)) + data[at + 4 :]


def nudged(rng: random.Random, data: bytes) -> bytes:
    """Change a small number in a Kaldi object, which few other changes leave readable."""
    is_binary = data.startswith(b"\0B")
    found = list(re.finditer(rb"(?s)(?<=\x04).(?=\0\0\0)" if is_binary else rb"\d", data))
    if not found:
        return data
    at, value = rng.choice(found).start(), rng.randrange(7)
    return data[:at] + bytes([value if is_binary else ord("0") + value]) + data[at + 1 :]


def readers(folder: Path) -> dict:
    """Return, for each kind of file, some sound samples and what to do with a file."""
    import wfst
    from wfst.recipe.plan import plan_stages
    from wfst.recipe.reading import read_recipe

    lexicon, commands = (
        wfst.read_lexicon(ROOT / "lexicons/dict"),
        ROOT / "grammars/pt-commands.fst.txt",
    )
    text = [line.split() for line in ("abre a porta", "fecha a porta por favor", "apaga a luz")]
    wfst.write_grammar(model := wfst.train_ngram(text), folder / "lm.arpa")
    lang = wfst.compile_lang(lexicon, wfst.read_grammar(commands))
    graphs = [commands]
    for layout in ("vector", "const", "text"):
        for symbols in (False, True):
            graphs.append(folder / f"{layout}-{symbols}")
            wfst.write_fst(lang.G, graphs[-1], format=layout, symbols=symbols)
    treebank = (ROOT / "grammars/example/train.conllu").read_text(encoding="utf-8")[:900]
    joined = "1-2\tda" + "\t_" * 8 + "\n1\tde\tde\tADP" + "\t_" * 6 + "\n2\ta\to\tDET" + "\t_" * 6
    sample = f"# text = da\n{joined}\n\n" + treebank.rpartition("\n\n")[0] + "\n"
    (folder / "tagged").write_text(sample, encoding="utf-8")
    shutil.copytree(ROOT / "grammars/example", folder / "example", dirs_exist_ok=True)

    def use_grammar(path: Path) -> None:
        wfst.info(path)
        grammar = wfst.read_grammar(path, words=lang.words)
        wfst.evaluate(grammar, text)
        wfst.compile_lang(lexicon, grammar, method="direct", max_missing=1)

    def use_lookahead(path: Path) -> None:
        if wfst.info(path).get("acceptor"):
            use_grammar(path)

    def use_lexicon(path: Path) -> None:
        wfst.compile_lang(wfst.read_lexicon(path), model, max_missing=1)

    def use_treebank(path: Path) -> None:
        wfst.train_ngram(wfst.read_corpus(path, split_contractions=True))
        wfst.train_hybrid(wfst.read_tagged(path, ["pos", "gender"]))

    unk_fst = "0 1 a_B a_B 0.5\n1 2 #1 <eps>\n1 1 b_I b_I 1\n2 3 r_E r_E\n3 0.2\n"
    (folder / "unk_fst.txt").write_text(unk_fst)

    def use_unk_fst(path: Path) -> None:
        wfst.prepare_lang(lexicon, "<unk>", folder / "unk-lang", unk_fst=path)

    lexicons = [*(ROOT / "lexicons").glob("*.[tdc]*"), ROOT / "lexicons/dict/lexiconp_silprob.txt"]
    return {
        "ARPA": ([folder / "lm.arpa"], use_grammar),
        "lexicon": (sorted(lexicons), use_lexicon),
        "FST": (graphs, use_grammar),
        "unk FST": ([folder / "unk_fst.txt"], use_unk_fst),
        "look-ahead FST": (sorted((ROOT / "tests/vosk/openfst-made").glob("*.fst")), use_lookahead),
        "CoNLL-U": ([folder / "tagged"], use_treebank),
        **kaldi_readers(folder),
        **run_time_readers(folder),
        "recipe": (
            sorted((ROOT / "grammars").glob("*.toml")),
            lambda p: plan_stages(read_recipe(p)),
        ),
    }


def kaldi_readers(folder: Path) -> dict:
    """A changed tree goes with its sound model, and a changed model with its sound tree."""
    import wfst

    made = ROOT / "tests/graph/acoustic/kaldi/kaldi-made"
    phones = wfst.read_symbols(made / "phones.txt")
    lexicon, grammar = wfst.read_lexicon(made / "lexicon.txt"), wfst.read_grammar(made / "lm.arpa")
    lang = wfst.compile_lang(lexicon, grammar, phones=phones, position_dependent=False)
    (model := folder / "model").mkdir(exist_ok=True)

    def use(name: str, path: Path) -> None:
        wfst.info(path)
        for own in ("tree", "final.mdl"):
            shutil.copyfile(path if own == name else made / own, model / own)
        result = wfst.verify(wfst.kaldi_graph(lang, model), lang=lang, samples=2)
        assert result.ok, result

    return {
        f"Kaldi {name}": ([made / name, made / "text" / name], partial(use, name))
        for name in ("tree", "final.mdl")
    }


def run_time_readers(folder: Path) -> dict:
    """Rule grammars, binary n-grams, lists of phrases, and each file of a dynamic graph."""
    import numpy as np

    import wfst

    stored, scores = ROOT / "tests/decode/graph-v3", np.where(np.eye(5)[[2, 3, 4, 3, 2]], 0, -9)
    decoder = wfst.Decoder(wfst.read_graph(stored))
    (folder / "phrases").write_text("on\nno go\ngo on no\n")
    shutil.copytree(ROOT / "grammars/rules", folder, dirs_exist_ok=True)  # For their imports.

    def use_rules(path: Path) -> None:
        wfst.info(path)
        wfst.evaluate(grammar := wfst.read_grammar(path), [["stop"]])
        if isinstance(grammar, wfst.RuleGrammar):
            grammar.parse(["turn", "on", "the", "light"])

    def use_binary(path: Path) -> None:
        """The checksum is put right first, so that the checks behind it are reached."""
        header, _, body = path.read_bytes().partition(b"\n")
        header = re.sub(rb'(?<="crc32": )\d+} *', b"%d}" % zlib.crc32(body), header)
        (mended := folder / "mended").write_bytes(header.ljust(len(header) | 63) + b"\n" + body)
        wfst.evaluate(grammar := wfst.read_grammar(mended), [["a", "b", "a"], ["c"]])
        wfst.write_grammar(grammar, folder / "mended.arpa")
        wfst.compile_lang(
            wfst.Lexicon.from_entries([("a", ["a"]), ("b", ["b"])]), grammar, max_missing=1
        )

    def use_phrases(path: Path) -> None:
        decoder.with_grammar(hotwords=wfst.read_phrases(path)).decode(scores)

    def use_part(name: str, path: Path) -> None:
        shutil.copytree(stored, folder / "dynamic", dirs_exist_ok=True)
        shutil.copyfile(path, folder / "dynamic" / name)
        wfst.Decoder(wfst.read_graph(folder / "dynamic"), hotwords=["on"]).decode(scores)

    rules = (ROOT / "grammars/rules").iterdir()
    return {
        "rules": (sorted(file for file in rules if file.suffix not in (".md", ".txt")), use_rules),
        "binary n-gram": ([ROOT / "tests/lm/ngram/ngram-v1.bin"], use_binary),
        "phrases": ([folder / "phrases"], use_phrases),
        **{f"dynamic {f.name}": ([f], partial(use_part, f.name)) for f in sorted(stored.iterdir())},
    }


def require_bounds_checks() -> None:
    import numpy as np

    from wfst.fst.algorithms import _breadth_first

    try:
        _breadth_first(np.zeros(2, np.int64), *np.full((3, 1), 5, np.int32), 1)
    except IndexError:
        return
    sys.exit("The kernels do not check their bounds.")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="for findings, and the checked kernels' cache")
    parser.add_argument("--cases", type=int, default=20_000, help="for each reader")
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    given.folder.mkdir(parents=True, exist_ok=True)
    os.environ.update(NUMBA_BOUNDSCHECK="1", NUMBA_CACHE_DIR=str(given.folder / "cache"))
    from wfst import WfstError

    logging.getLogger("wfst").setLevel(logging.ERROR)
    require_bounds_checks()
    warnings.simplefilter("error", RuntimeWarning)
    case, findings = given.folder / "case", Counter()
    for kind, (samples, use) in readers(given.folder).items():
        outcomes = Counter()
        for number in range(given.cases):
            rng = random.Random(f"{given.seed} {kind} {number}")
            data = rng.choice(samples).read_bytes()
            for _ in range(rng.choice([1, 1, 2, 5])):
                is_binary = b"\0\0\0" in data or rng.random() < 0.1
                if kind.startswith("Kaldi") and rng.random() < 0.6:
                    data = nudged(rng, data)
                else:
                    data = (mutated_bytes if is_binary else mutated_text)(rng, data)
            case.write_bytes(data)
            faulthandler.dump_traceback_later(HANG_SECONDS, exit=True)
            try:
                use(case)
                outcomes["accepted"] += 1
            except WfstError:
                outcomes["refused"] += 1
            except Exception as error:
                where = traceback.extract_tb(error.__traceback__)[-1][:2]
                findings[where] += 1
                if findings[where] == 1:
                    print(case.replace(given.folder / f"{kind}-{number}"), traceback.format_exc(-3))
        print(f"{kind}: {outcomes['accepted']:,} accepted, {outcomes['refused']:,} refused")
    sys.exit(f"{findings.total():,} findings" if findings else 0)


if __name__ == "__main__":
    faulthandler.enable()
    main()
