"""Check that a lang numbers its phones as a Kaldi model does. Nothing else ties the two."""

from pathlib import Path

from wfst.errors import InputError, counted, examples, quote
from wfst.files.inputs import unrecorded
from wfst.fst.symbols import SymbolTable, read_symbols
from wfst.graph.acoustic.kaldi.model import KaldiModel, file_of, phone_table_of, transitions_of
from wfst.graph.acoustic.lang_parts import LangParts
from wfst.progress import logger
from wfst.spellings import ByWord


def check_phone_numbers(lang: LangParts, model: KaldiModel) -> None:
    """Compare with the model's `phones.txt`, or where it has none, with its topologies."""
    topologies, used = transitions_of(model).topologies, lang.used_phones()
    table = file_of(model).with_name("phones.txt")
    remedy = "Compile the lang with the model's own phones.txt as `phones`"
    if model.phones is not None and (difference := _difference(used, model.phones, table)):
        raise InputError(
            f"the lang has other phone numbers than the model: {difference}.\n{remedy}."
        )
    if lacking := [f"{name} ({label})" for label, name in used.items() if label not in topologies]:
        raise InputError(
            f"the lang has other phone numbers than the model, which has no HMM for "
            f"{counted(len(lacking), 'phone')}: {examples(lacking)}. Its phones run from "
            f"{min(topologies)} to {max(topologies)}.\n{remedy}."
        )
    if model.phones is None and (doubt := _old_graphs_doubt(used, model) or _doubt(lang, model)):
        logger.warning(
            "the lang may have other phone numbers than the model: %s. %s, and put that beside "
            "the model to have it checked.",
            doubt,
            remedy,
        )


def _difference(used: dict[int, str], phones: SymbolTable, file: Path) -> str | None:
    numbers = ByWord(phones.items())
    if not (wrong := [(name, label) for label, name in used.items() if numbers.get(name) != label]):
        return None
    name, label = wrong[0]
    return (
        f"{quote(name)} is {label} in the lang, and {numbers.get(name) or 'absent'} in {file} "
        f"({counted(len(wrong), 'difference')} in all)"
    )


def _old_graphs_doubt(used: dict[int, str], model: KaldiModel) -> str | None:
    """Compare with the table of the model's present graph, unless that is another model's."""
    if (file := phone_table_of(file_of(model))) is None:
        return None
    try:
        with unrecorded():  # That graph may be the one that is to be replaced.
            phones = read_symbols(file)
    except InputError:
        return None
    real = {label for phone, label in phones.items() if label and not phone.startswith("#")}
    return (
        _difference(used, phones, file) if real == set(transitions_of(model).topologies) else None
    )


def _doubt(lang: LangParts, model: KaldiModel) -> str | None:
    topologies, phones = transitions_of(model).topologies, lang.real_phones()
    if phones.keys() != topologies.keys():
        return f"it has {counted(len(phones), 'phone')}, and the model {len(topologies):,}"
    of_silence = {topologies[label] for label in lang.silence}
    of_speech = {topologies[label] for label in phones if label not in lang.silence}
    if len(of_silence | of_speech) == 2 and of_silence & of_speech and len(of_speech) > 1:
        return "its speech phones have the model's HMMs for both silence and speech"
    return None
