"""Print a command's figures on standard output, as a table or as JSON."""

import json
from collections.abc import Container, Iterable, Mapping, Sequence

import click


def print_json(content: object) -> None:
    click.echo(json.dumps(content, indent=2, allow_nan=False))


def print_facts(facts: Mapping[str, object], as_json: bool) -> None:
    """Print named figures, a row each. Only JSON has room for those that are tables."""
    if as_json:
        print_json(facts)
    else:
        shown = ((key, value) for key, value in facts.items() if not isinstance(value, dict))
        print_table([key.replace("_", " "), show(value)] for key, value in shown)


def print_table(rows: Iterable[Sequence[str]], left: Container[int] = (0,)) -> None:
    """Print aligned columns: those in `left` to the left, the others to the right."""
    rows = list(rows)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = enumerate(zip(row, widths, strict=True))
        click.echo(
            "  ".join(c.ljust(w) if n in left else c.rjust(w) for n, (c, w) in cells).rstrip()
        )


def print_records(records: Sequence[Mapping[str, object]]) -> None:
    """Print a row for each record, under a header of their keys."""
    header = [name.replace("_", " ") for name in records[0]]
    print_table([header, *([*map(show, record.values())] for record in records)])


def show(value: object) -> str:
    """Return a figure as a table shows it."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, int):
        return f"{value:,}"
    if isinstance(value, float):
        return f"{round(value, 3) + 0.0:.3f}"
    if isinstance(value, list | tuple):
        return " ".join(map(show, value))
    return "-" if value is None else str(value)
