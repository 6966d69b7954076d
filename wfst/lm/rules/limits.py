"""How large a rule grammar may be. Each limit is checked before the work that it bounds."""

#: The size of one file, decompressed.
MAX_BYTES = 10_000_000
#: The files that a grammar and its imports may have.
MAX_FILES = 1000
#: Brackets, operators or XML elements inside one another, in one rule.
MAX_NESTING = 100
#: A count in a repeat, such as `<2-5>`.
MAX_REPEAT = 1000
#: The highest `max_depth`.
MAX_DEPTH = 100
#: The arcs there are once every repeat and reference has been written out.
MAX_ARCS = 1_000_000
#: The words in a row that a rule may count out, as nested repeats do. Minimising takes a pass over
#: the states for each.
MAX_WORDS = 5000
