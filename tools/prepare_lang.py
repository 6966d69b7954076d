#!/usr/bin/env python3
"""`wfst-prepare-lang` as a file, to run or to copy or link to utils/prepare_lang.sh."""

from wfst.drop_ins.prepare_lang import main

if __name__ == "__main__":
    main()
