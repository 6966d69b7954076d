#!/usr/bin/env python3
"""`wfst-mkgraph` as a file, to run or to copy or link to utils/mkgraph.sh."""

from wfst.drop_ins.mkgraph import main

if __name__ == "__main__":
    main()
