"""Write a lang directory without G, as `prepare_lang.sh` does."""

from collections.abc import Sequence
from pathlib import Path

from wfst.errors import InputError, examples, quote
from wfst.files import StrPath
from wfst.files.reading import fields
from wfst.files.writing import atomic_folder, check_folder, join_lines, writing
from wfst.fst.core import Fst
from wfst.fst.io import write_fst
from wfst.fst.symbols import BACKOFF, SymbolTable
from wfst.graph.kaldi_scripts.folders import as_read, replaced_files
from wfst.graph.lang.kaldi_files import Topology, kaldi_files
from wfst.graph.lexicon.inventory import prepare_lexicon
from wfst.graph.lexicon.labelled import LabelledLexicon, label_lexicon
from wfst.graph.lexicon.lexicon_fst import lexicon_fst
from wfst.graph.lexicon.phones import is_disambig
from wfst.graph.lexicon.symbol_lists import read_fields
from wfst.graph.lexicon.unk_model import insert_into_l, read_unk_model
from wfst.graph.options import Options
from wfst.lexicon.model import Lexicon
from wfst.progress import logger
from wfst.public import public
from wfst.spellings import spelled_like


@public
def prepare_lang(
    lexicon: Lexicon,
    unk: str,
    folder: StrPath,
    *,
    position_dependent: bool = True,
    sil_prob: float = 0.5,
    phones: SymbolTable | None = None,
    unk_fst: Fst | StrPath | None = None,
    num_sil_states: int = 5,
    num_nonsil_states: int = 3,
    share_silence_phones: bool = False,
    extra_word_disambig_syms: Sequence[str] = (),
    num_extra_phone_disambig_syms: int = 1,
    word_boundaries: StrPath | None = None,
    encoding: str | None = None,
) -> None:
    """Write a lang directory without G, as Kaldi's `prepare_lang.sh` does.

    Args:
        lexicon: The pronunciations, such as a dict folder's from `read_lexicon`.
        unk: The unknown word, which the lexicon must have.
        folder: The directory to write. It may be an earlier lang directory.
        position_dependent: Whether phones get the position suffixes `_B`, `_I`, `_E` and `_S`.
        sil_prob: The probability of optional silence, unless the lexicon has its own.
        phones: A phone table whose numbering to keep, such as an acoustic model's.
        unk_fst: A phone language model that replaces the unknown word's pronunciation: the
            `unk_fst.txt` of `make_unk_lm.sh`, or an FST with those input symbols.
        num_sil_states: The HMM states of a silence phone in `topo`: 1, or 3 to 100.
        num_nonsil_states: The HMM states of any other phone: 1 to 100.
        share_silence_phones: Whether all silence phones share one root of the tree.
        extra_word_disambig_syms: Symbols, such as `#class`, that G may read beside `#0`.
        num_extra_phone_disambig_syms: How many disambiguation symbols follow the last that a word
            needs. The last of all is for optional silence.
        word_boundaries: A dict folder's `word_boundary.txt`, for phones with no position suffixes.
        encoding: The code page of the files named here. With `"raw bytes"`, for a lexicon that was
            read so too, the directory keeps those bytes. Otherwise it is UTF-8.

    Raises:
        InputError: An option is out of range, or does not fit the lexicon.
        OutputError: The folder is no lang directory, or cannot be written.

    Example:
        >>> lexicon = wfst.Lexicon.from_entries([("<unk>", "SPN"), ("go", "g ow")])
        >>> wfst.prepare_lang(lexicon, "<unk>", "lang", position_dependent=False)
        >>> list(wfst.read_symbols("lang/phones.txt"))
        ['<eps>', 'SIL', 'SPN', 'g', 'ow', '#0', '#1']
    """
    topology = Topology(num_nonsil_states, num_sil_states, share_silence_phones)
    _check_options(topology, extra_word_disambig_syms, num_extra_phone_disambig_syms)
    if spelled_like([unk], lexicon.words)[0] not in lexicon.words:
        raise InputError(f"the lexicon has no entry for the OOV word {quote(unk)}.")
    check_folder(folder, replaced_files)
    sil_prob = 0.5 if lexicon.silence else sil_prob
    options = Options(position_dependent=position_dependent, sil_prob=sil_prob, unk=unk)
    auxiliaries = list(dict.fromkeys([BACKOFF, *extra_word_disambig_syms]))
    if phones is not None:  # As in Kaldi, the disambiguation symbols are this lexicon's alone.
        phones = SymbolTable({phone: n for phone, n in phones.items() if not is_disambig(phone)})
    lexicon, unk, inventory, words = prepare_lexicon(lexicon, options, phones, None, auxiliaries)
    modelled = None if unk_fst is None else unk
    labelled = label_lexicon(
        lexicon, inventory, words, auxiliaries, sil_prob, num_extra_phone_disambig_syms, modelled
    )
    model = None if unk_fst is None else read_unk_model(unk_fst, labelled.phones, encoding)
    files = kaldi_files(inventory, labelled, words, unk, topology)
    if word_boundaries:
        files |= _boundary_files(Path(word_boundaries), labelled.phones, encoding)
    if modelled and "phones/word_boundary.int" not in files:
        logger.warning(
            "with `unk_fst` and `position_dependent=False`, Kaldi's programs cannot find the word "
            "boundaries in a lattice, and many of its scoring scripts will fail."
        )
    files = {name: as_read(content, encoding) for name, content in files.items()}
    _write(Path(folder), files, labelled, model)


def _check_options(topology: Topology, extra_symbols: Sequence[str], extra_disambigs: int) -> None:
    if not 1 <= topology.speech_states <= 100 or topology.silence_states not in (1, *range(3, 101)):
        raise InputError(
            "`num_nonsil_states` is from 1 to 100, and `num_sil_states` 1 or 3 to 100."
        )
    if not 1 <= extra_disambigs <= 10_000:
        raise InputError("`num_extra_phone_disambig_syms` is from 1 to 10,000.")
    if wrong := [symbol for symbol in extra_symbols if not _is_named_disambig(symbol)]:
        raise InputError(
            "`extra_word_disambig_syms`: each symbol must be # and a name that is not a number, "
            f"unlike {examples(wrong)}."
        )


def _is_named_disambig(symbol: str) -> bool:
    name = symbol[1:]
    return symbol.startswith("#") and fields(name) == [name] and not name.isdigit()


def _boundary_files(path: Path, phones: SymbolTable, encoding: str | None) -> dict[str, bytes]:
    row = read_fields(path, encoding)
    if len(row) % 2 or not all(phone in phones for phone in row[::2]):
        raise InputError(f"{path}: expected lines of a phone and its place.")
    pairs = list(zip(row[::2], row[1::2], strict=True))
    return {
        "phones/word_boundary.txt": join_lines(map(" ".join, pairs)),
        "phones/word_boundary.int": join_lines(f"{phones[p]} {place}" for p, place in pairs),
    }


def _write(
    folder: Path, files: dict[str, bytes], labelled: LabelledLexicon, unk_model: Fst | None
) -> None:
    if (folder / "G.fst").exists() and (folder / "words.txt").read_bytes() != files["words.txt"]:
        logger.warning("%s has a G.fst for its earlier words.txt. Run format_lm again.", folder)
    with writing(folder), atomic_folder(folder, replaced_files) as new:
        (new / "phones").mkdir()
        for name, content in files.items():
            (new / name).write_bytes(content)
        for name, disambiguated in (("L.fst", False), ("L_disambig.fst", True)):
            fst = lexicon_fst(labelled, disambiguated=disambiguated)
            if unk_model is not None:
                fst = insert_into_l(fst, unk_model, labelled.phones)
            write_fst(fst, new / name)
