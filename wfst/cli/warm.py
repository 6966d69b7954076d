"""`wfst warm`: compile the inner loops ahead of their use."""

import click

import wfst
from wfst.cli.shared.commands import command


@command("warm")
@click.option(
    "--jobs",
    type=click.IntRange(1),
    help="How many processes to compile in.  [default: one for each core, up to 8]",
)
def warm_command(jobs: int | None) -> None:
    """Compile the inner loops to machine code now, as for a container's image.

    Otherwise each is compiled when a large input first needs it. They are cached beside the source,
    or in NUMBA_CACHE_DIR, for processors of the same model.
    """
    wfst.warm_cache(jobs=jobs)
