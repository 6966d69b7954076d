"""Check that a lang numbers its phones as a Kaldi model does. Nothing else ties the two."""

from wfst.errors import InputError, counted, examples, quote
from wfst.graph.acoustic.kaldi.model import KaldiModel, file_of, transitions_of
from wfst.graph.acoustic.lang_parts import LangParts
from wfst.progress import logger
from wfst.spellings import ByWord


def check_phone_numbers(lang: LangParts, model: KaldiModel) -> None:
    """Compare with the model's `phones.txt`, or where it has none, with its topologies."""
    topologies, used = transitions_of(model).topologies, lang.used_phones()
    table = file_of(model).with_name("phones.txt")
    remedy = "Compile the lang with the model's own phones.txt as `phones`"
    if model.phones is not None:
        numbers = ByWord(model.phones.items())
        if wrong := [(name, label) for label, name in used.items() if numbers.get(name) != label]:
            (name, label), found = wrong[0], numbers.get(wrong[0][0])
            raise InputError(
                f"the lang has other phone numbers than the model, for "
                f"{counted(len(wrong), 'phone')}: {quote(name)} is {label} in the lang, and "
                f"{found or 'absent'} in {table}.\n{remedy}."
            )
    if lacking := [f"{name} ({label})" for label, name in used.items() if label not in topologies]:
        raise InputError(
            f"the lang has other phone numbers than the model, which has no HMM for "
            f"{counted(len(lacking), 'phone')}: {examples(lacking)}. Its phones run from "
            f"{min(topologies)} to {max(topologies)}.\n{remedy}."
        )
    if model.phones is None and (doubt := _doubt(lang, model)):
        logger.warning(
            "the lang may have other phone numbers than the model: %s. %s, and put that beside "
            "the model to have it checked.",
            doubt,
            remedy,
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
