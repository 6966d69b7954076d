"""What the commands share. Read `flags.py` first."""
