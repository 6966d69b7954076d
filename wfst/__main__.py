"""`python -m wfst` is the `wfst` command."""

from wfst.cli import main

main(prog_name="wfst")
