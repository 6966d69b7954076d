"""Rewrite the parameters that the library's messages name as the flags that a user types.

    `sil_prob`                   --sil-prob
    `method='auto'`              --method auto
    `position_dependent=False`   --no-position-dependent

Whatever else stands in backticks, such as another program's name, is left as it is.
"""

import re
import shlex
import traceback
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import NamedTuple

import click

#: The click parameters that stand for a library parameter of another name.
OTHER_NAMES = {
    "ambiguous": ("ambiguous_words",),
    "format": ("format", "text_format", "lexicon_format"),
    "hmms": ("tied_states",),
    "known": ("lexicon",),
    "large": ("borrow",),
    "nbest_size": ("nbest",),
    "penalty": ("segment_penalty",),
    "punctuation": ("keep_punctuation",),
    "safe": ("safe_words",),
    "visual": ("video",),
    "visual.frame_rate": ("video_rate",),
    "VisualModel.frame_rate": ("video_rate",),
    "vocabulary": ("vocab",),
}
#: The same, for names whose meaning depends on the module that speaks. The first match counts.
OTHER_NAMES_IN_MODULE = {
    ("wfst.lexicon.formats.writing", "format"): ("format",),
    ("wfst.lexicon", "format"): ("lexicon_format",),
    ("wfst.text.transcript", "format"): ("reference_format", "hypothesis_format"),
    ("wfst.text", "format"): ("text_format",),
    ("wfst.decode.evaluation.tuning", "lm_weight"): ("lm_weights",),
    ("wfst.decode.evaluation.tuning", "insertion_penalty"): ("insertion_penalties",),
    ("wfst.decode.second_pass.visual_model", "frame_rate"): ("video_rate",),
}
#: A parameter in backticks, with the value that it is set to, if any.
PARAMETER = re.compile(r"`((?:\w+\.)?[a-z]\w*)(?:=([^`\n]+))?`")


class Flag(NamedTuple):
    """How a parameter is typed on a command line."""

    name: str
    true: str | None = None  #: What sets it to True, if it is a switch.
    false: str | None = None
    command: str | None = None  #: Whose it is, if it is not the running command's.

    def set_to(self, value: str | None) -> str:
        """Return what a user types for a value that is written as in Python."""
        return self._typed(value) + (f" (an option of `{self.command}`)" if self.command else "")

    def _typed(self, value: str | None) -> str:
        if value is None:
            return self.name
        if value == "True":
            return self.true or self.name
        if value == "False" and self.false:
            return self.false
        if value in ("False", "None"):
            return f"{self.name} 0" if self.name == "--max-active" else f"no {self.name}"
        items = value[1:-1].split(",") if value[0] in "([" else [value]
        return f"{self.name} {shlex.quote(','.join(filter(None, map(_unquoted, items))))}"


def _unquoted(text: str) -> str:
    return text.strip().strip("'\"")


def with_flags(message: str, flags_of: Callable[[str], Sequence[Flag]]) -> str:
    """Return `message` with each parameter replaced by its flags, where it has any."""

    def replacement(match: re.Match[str]) -> str:
        return " or ".join(flag.set_to(match[2]) for flag in flags_of(match[1])) or match[0]

    # An indented line quotes the user's own file.
    lines = message.split("\n")
    return "\n".join(n if n.startswith("  ") else PARAMETER.sub(replacement, n) for n in lines)


def speaking_modules(error: BaseException | None = None) -> set[str]:
    """Return the modules that `error` came through, or else those that are running now."""
    frames = traceback.walk_tb(error.__traceback__) if error else traceback.walk_stack(None)
    modules = {frame.f_globals.get("__name__", "") for frame, _ in frames}
    cause = error and (error.__cause__ or error.__context__)
    return modules | speaking_modules(cause) if cause else modules


def leaf_commands(command: click.Command, name: str) -> Iterator[tuple[str, click.Command]]:
    """Yield each command that is no group, with its whole name, such as "wfst lm train"."""
    if not isinstance(command, click.Group):
        yield name, command
        return
    for word, inner in command.commands.items():
        yield from leaf_commands(inner, f"{name} {word}")


def click_flags(
    parameter: str, running: click.Command, program: click.Command, modules: Collection[str] = ()
) -> list[Flag]:
    """Return a parameter's flags in the running command, or else its flag in any other.

    The second serves advice on an earlier step: `graph ctc` may ask for `compile --sil-prob 0`.
    """
    in_module = (
        names
        for (prefix, name), names in OTHER_NAMES_IN_MODULE.items()
        if name == parameter and any(module.startswith(prefix) for module in modules)
    )
    names = next(in_module, None) or OTHER_NAMES.get(parameter, (parameter,))
    if own := [_flag(p) for p in running.params if p.name in names]:
        return own
    others = [
        _flag(p)._replace(command=name)
        for name, command in leaf_commands(program, "wfst")
        for p in command.params
        if p.name in names and isinstance(p, click.Option)
    ]
    return sorted(others, key=lambda flag: flag.command != "wfst compile")[:1]


def _flag(parameter: click.Parameter) -> Flag:
    if isinstance(parameter, click.Argument):
        return Flag(parameter.human_readable_name.rstrip("."))
    return Flag(parameter.opts[-1], false=next(iter(parameter.secondary_opts), None))
