"""The options of every command that reads a lexicon."""

from typing import Any

import click

from wfst.cli.shared.program import options

LEXICON_FORMATS = [
    *("auto", "kaldi", "lexiconp", "silprob", "cmudict", "wikipron", "mfa", "csv"),
    *("htk", "ipa-dict"),
]

skip_bad_lines_option = click.option(
    "--skip-bad-lines", is_flag=True, help="Skip the lexicon's unusable lines, and list them."
)
lexicon_options = options(
    click.option(
        "--lexicon-format",
        type=click.Choice(LEXICON_FORMATS),
        default="auto",
        help="Overrule what the lexicon seems to be.",
    ),
    skip_bad_lines_option,
)


def take_lexicon_options(settings: dict[str, Any]) -> dict[str, Any]:
    """Remove `lexicon_options` from `settings`, and return them as arguments of `read_lexicon`."""
    return {
        "format": settings.pop("lexicon_format"),
        "skip_bad_lines": settings.pop("skip_bad_lines"),
    }
