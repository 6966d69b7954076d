"""What the Kaldi drop-ins share: the syntax of `parse_options.sh`, and how they end."""

import argparse
import logging
import sys
from collections.abc import Callable

import wfst


def boolean(text: str) -> bool:
    if text not in ("true", "false"):
        raise argparse.ArgumentTypeError("expected true or false")
    return text == "true"


def run(parser: argparse.ArgumentParser, job: Callable[[argparse.Namespace], None]) -> None:
    """An option may have underscores for dashes. One that the parser lacks is refused by name."""
    words = []
    for word in sys.argv[1:]:
        if word.startswith("--"):
            name, equals, value = word.partition("=")
            if (name := name.replace("_", "-")) not in parser.format_help().replace(
                ",", ""
            ).split():
                parser.error(f"the option {name} is not supported. Use Kaldi's own script for it.")
            word = name + equals + value
        words.append(word)
    arguments = parser.parse_args(words)
    logging.basicConfig(format="%(message)s")
    logging.getLogger("wfst").setLevel(logging.INFO)
    try:
        job(arguments)
    except wfst.WfstError as error:
        sys.exit(f"{parser.prog}: error: {error}")
