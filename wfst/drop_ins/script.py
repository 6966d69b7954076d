"""What the Kaldi drop-ins share: the syntax of `parse_options.sh`, and how they end."""

import argparse
import logging
import re
import shlex
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

from wfst.errors import EncodingError, WfstError
from wfst.files.inputs import one_run
from wfst.files.raw_bytes import RAW_BYTES, escaped
from wfst.process import prepare_interpreter

#: Takes the arguments, and the encoding to read the inputs in.
Job = Callable[[argparse.Namespace, str | None], None]
#: Kaldi's names for the library's parameters, where they differ.
KALDI_NAMES = {
    "position_dependent": "position_dependent_phones",
    "phones": "phone_symbol_table",
    "unk": "oov_dict_entry",
}


def boolean(text: str) -> bool:
    if text not in ("true", "false"):
        raise argparse.ArgumentTypeError("expected true or false")
    return text == "true"


def run(parser: argparse.ArgumentParser, job: Job) -> None:
    """Run `job` on UTF-8 inputs, or else on their bytes, whatever those may mean."""
    parser.add_argument("--config", metavar="FILE", help="lines of option=value")
    words = _standard_options(parser, sys.argv[1:])
    arguments = parser.parse_args(words)
    if arguments.config:  # The command line overrules the file.
        arguments = parser.parse_args(_config_options(parser, arguments.config) + words)
    prepare_interpreter()
    with_options = partial(_with_options, parser, arguments)
    handler = logging.StreamHandler()
    handler.addFilter(partial(_reword, with_options))
    handler.addFilter(_label_warning)
    logging.basicConfig(format="%(message)s", handlers=[handler])
    logger = logging.getLogger("wfst")
    logger.setLevel(logging.INFO)
    shown: Callable[[str], str] = str
    try:
        with one_run():
            try:
                job(arguments, None)
            except EncodingError:
                logger.info("Not all the text is UTF-8, so its bytes are kept as they are.")
                shown = escaped
                logger.addFilter(partial(_reword, escaped))
                job(arguments, RAW_BYTES)
    except WfstError as error:
        sys.exit(f"{parser.prog}: error: {with_options(shown(str(error)))}")
    except MemoryError:
        sys.exit(
            f"{parser.prog}: error: out of memory. Prune the grammar, or use a larger machine."
        )


def _with_options(parser: argparse.ArgumentParser, given: argparse.Namespace, message: str) -> str:
    """Return `message` with the script's own options for the library's parameters."""
    if "`" not in message:
        return message
    from wfst.cli.shared.flags import Flag, with_flags  # This imports every command.

    def flags_of(parameter: str) -> list[Flag]:
        name = KALDI_NAMES.get(parameter, parameter)
        if name not in given:
            return []
        if (flag := f"--{name.replace('_', '-')}") not in _known_options(parser):
            return [Flag(name)]  # A positional argument.
        return [Flag(flag, f"{flag} true", f"{flag} false")]

    return with_flags(message, flags_of)


def _known_options(parser: argparse.ArgumentParser) -> list[str]:
    return re.findall(r"--[\w-]+", parser.format_help())


def _label_warning(record: logging.LogRecord) -> bool:
    if record.levelno >= logging.WARNING and not hasattr(record, "notice"):
        record.msg = f"warning: {record.msg}"
    return True


def _reword(change: Callable[[str], str], record: logging.LogRecord) -> bool:
    record.msg, record.args = change(record.getMessage()), ()
    return True


def _standard_options(parser: argparse.ArgumentParser, given: list[str]) -> list[str]:
    """An option may have underscores for dashes. One that the parser lacks is refused by name."""
    words, known = [], _known_options(parser)
    for word in given:
        if word.startswith("--"):
            name, equals, value = word.partition("=")
            if (name := name.replace("_", "-")) not in known:
                parser.error(f"the option {name} is not supported. Use Kaldi's own script for it.")
            word = name + equals + value
        words.append(word)
    return words


def _config_options(parser: argparse.ArgumentParser, path: str) -> list[str]:
    """Kaldi runs the file as shell code. Here it may only assign plain values."""
    try:
        assignments = shlex.split(Path(path).read_text(), comments=True)
    except (OSError, ValueError) as error:
        parser.error(f"cannot read {path}: {error}")
    for assignment in assignments:
        if not re.fullmatch(r"\w+=[^$`]*", assignment):
            parser.error(f"{path}: expected option=value, with a plain value: {assignment}")
    words = _standard_options(parser, [f"--{assignment}" for assignment in assignments])
    # A switch takes no value on the command line, and is true or false here.
    switches = re.findall(r"\[(--[\w-]+)\]", parser.format_usage())
    plain = {
        f"{s}={value}": [s] * (value == "true") for s in switches for value in ("true", "false")
    }
    return [part for word in words for part in plain.get(word, [word])]
