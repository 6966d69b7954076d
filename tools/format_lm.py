#!/usr/bin/env python3
"""`wfst-format-lm` as a file, to run or to copy or link to utils/format_lm.sh."""

from wfst.drop_ins.format_lm import main

if __name__ == "__main__":
    main()
