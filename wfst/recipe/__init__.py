"""Whole jobs: a TOML recipe enters, and a folder of grammars, graphs and results leaves.

Read `build.py` first. `reading.py` and `validation.py` check the recipe against `schema.py`,
`plan.py` turns it into stages, and `steps/` holds what each stage runs.
`adapted.py` and `stories.py` write the folders of `wfst adapt`. `vosk.toml` is the one recipe that
is installed with the package.
"""
