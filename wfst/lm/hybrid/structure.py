"""Which factors of a class depend on which."""

import json
from dataclasses import dataclass
from typing import Any, NamedTuple

from wfst.errors import InputError
from wfst.files import StrPath
from wfst.files.kinds import Kind
from wfst.files.manifests import Format
from wfst.files.reading import Source
from wfst.files.writing import atomic_file, join_lines
from wfst.public import public
from wfst.text.tagged import check_factors

MAX_HISTORY = 4
#: The factor that is the word itself for the most frequent words.
FREQUENT = "frequent"
FORMAT = Format("wfst-structure", 1)


class Variable(NamedTuple):
    """A factor of this word or of an earlier one, on which another factor may depend.

    Attributes:
        factor: Its name, such as `gender`.
        lag: How many words back. 0 is the word that is being predicted.
    """

    factor: str
    lag: int

    def __str__(self) -> str:
        return f"{self.factor}-{self.lag}" if self.lag else self.factor


class Dependent(NamedTuple):
    """Factors that are predicted together, and what they are conditioned on.

    Attributes:
        factors: The factors to predict.
        given: The conditions. Back-off drops the last one first.
    """

    factors: tuple[str, ...]
    given: tuple[Variable, ...]


@public
@dataclass(frozen=True)
class Structure:
    """The dependencies among a class's factors, as in a factored language model.

    Args:
        independent: Groups of factors. Each group is an n-gram of its own.
        dependent: The other factors with their conditions, in the order of prediction.

    Attributes:
        independent: As given.
        dependent: As given.

    Raises:
        InputError: A factor is predicted twice, or depends on one that is not yet known.

    Example:
        >>> given = (wfst.Variable("pos", 0), wfst.Variable("gender", 1))
        >>> wfst.Structure((("pos",),), (wfst.Dependent(("gender",), given),)).factors
        ('pos', 'gender')
    """

    independent: tuple[tuple[str, ...], ...]
    dependent: tuple[Dependent, ...] = ()

    def __post_init__(self) -> None:
        if not self.independent or not all(
            [*self.independent, *(d.factors for d in self.dependent)]
        ):
            raise InputError("a structure needs an independent factor, and no empty group.")
        if len(set(self.factors)) < len(self.factors):
            raise InputError("a structure must predict each factor once.")
        chosen = {factor for group in self.independent for factor in group}
        for factors, given in self.dependent:
            for variable in given:
                known = self.factors if variable.lag else chosen
                if (
                    variable.factor not in known
                    or given.count(variable) > 1
                    or not 0 <= variable.lag <= MAX_HISTORY
                ):
                    raise InputError(
                        f"{'+'.join(factors)} cannot depend on {variable}: only, and once, "
                        f"on factors of the last {MAX_HISTORY} words, and on those of its own "
                        "word that come before it."
                    )
            chosen.update(factors)

    @property
    def factors(self) -> tuple[str, ...]:
        """Every factor, in the order of prediction."""
        groups = (*self.independent, *(part.factors for part in self.dependent))
        return tuple(factor for group in groups for factor in group)

    def as_json(self) -> dict[str, Any]:
        """Return the structure as its file has it. :meta private:"""
        return {
            "independent": self.independent,
            "dependent": [
                {"factors": d.factors, "given": [*map(str, d.given)]} for d in self.dependent
            ],
        }


def named_structure(name: str, factors: tuple[str, ...]) -> Structure:
    """Return the ABCP1 report's equation 17 (`joint`) or equation 9 (`factored`)."""
    if name == "joint":
        return Structure((factors,))
    if name != "factored":
        raise InputError("`structure` must be joint, factored, or one from select_structure.")
    main, *others = factors
    given = (Variable(main, 0), Variable(main, 1))
    return Structure(((main,),), tuple(Dependent((f,), (*given, Variable(f, 1))) for f in others))


def structure_from_json(content: Any) -> Structure:
    def variable(text: str) -> Variable:
        factor, _, lag = text.partition("-")
        return Variable(factor.lower(), int(lag or 0))

    try:
        dependent = (
            Dependent(check_factors(part["factors"]), tuple(map(variable, part["given"])))
            for part in content["dependent"]
        )
        return Structure(tuple(map(check_factors, content["independent"])), tuple(dependent))
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"the structure is wrong: {error}") from None


@public
def write_structure(structure: Structure, path: StrPath) -> None:
    """Write a structure as JSON, which may be edited.

    Args:
        structure: The structure.
        path: The file to write.

    Raises:
        OutputError: It could not be written. What was there before is unchanged.
    """
    content = {**FORMAT.header(), **structure.as_json()}
    with atomic_file(path) as stream:
        stream.write(join_lines([json.dumps(content, indent=2, ensure_ascii=False)]))


@public
def read_structure(path: StrPath) -> Structure:
    """Read a class model's structure.

    Args:
        path: A file from `write_structure` or `wfst lm select`.

    Returns:
        The structure, for `train_hybrid`.

    Raises:
        InputError: The file is missing, of another kind, or has impossible dependencies.
    """
    with Source(path) as source:
        source.expect("a structure from `wfst lm select`", Kind.JSON)
        text = source.read_text()
    try:
        FORMAT.check(content := json.loads(text))
        return structure_from_json(content)
    except ValueError as error:
        raise InputError(f"{source.name}: {error}") from None
