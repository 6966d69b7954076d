"""What the commands share: click's values enter, and typed options and messages leave.

Read `commands.py` first, which makes a command of a function. `program.py` reports errors.
"""
