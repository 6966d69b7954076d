"""The array FST, its symbol tables, and OpenFst's file formats."""
