"""The version of the package. A recipe rebuilds its stages when this changes."""

VERSION = "0.3.0"
