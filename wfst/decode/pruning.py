"""Constants of beam pruning, shared by the search, the trellis and the second pass."""

#: What a beam is widened by, so that rounding never cuts the best path.
ROUNDING = 1e-6
#: Stands for no limit where infinity has to mean "no path".
HUGE = 1e30
#: The remedy for a search or a trellis that outgrows the memory.
NARROW_THE_BEAMS = (
    "Lower `lattice_beam`, `beam` or `max_active`, or decode a long recording as a stream."
)
