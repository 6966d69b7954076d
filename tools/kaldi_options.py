"""What the Kaldi drop-ins share: the syntax of `parse_options.sh`, and how they end."""

import argparse
import logging
import re
import shlex
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path

import wfst
from wfst.cli.shared.flags import Flag, with_flags
from wfst.errors import EncodingError
from wfst.files.inputs import one_run
from wfst.files.raw_bytes import RAW_BYTES, escaped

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
    flags_of = partial(_flags, parser, arguments)
    handler = logging.StreamHandler()
    handler.addFilter(partial(_reword, partial(with_flags, flags_of=flags_of)))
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
    except wfst.WfstError as error:
        sys.exit(f"{parser.prog}: error: {with_flags(shown(str(error)), flags_of)}")


def _flags(
    parser: argparse.ArgumentParser, arguments: argparse.Namespace, parameter: str
) -> list[Flag]:
    """Return the script's own option for one of the library's parameters, if it has one."""
    name = KALDI_NAMES.get(parameter, parameter)
    if name not in arguments:
        return []
    if (flag := f"--{name.replace('_', '-')}") not in parser.format_help().split():
        return [Flag(name)]  # A positional argument.
    return [Flag(flag, f"{flag} true", f"{flag} false")]


def _reword(change: Callable[[str], str], record: logging.LogRecord) -> bool:
    record.msg, record.args = change(record.getMessage()), ()
    return True


def _standard_options(parser: argparse.ArgumentParser, given: list[str]) -> list[str]:
    """An option may have underscores for dashes. One that the parser lacks is refused by name."""
    words, known = [], parser.format_help().replace(",", "").split()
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
    return _standard_options(parser, [f"--{assignment}" for assignment in assignments])
