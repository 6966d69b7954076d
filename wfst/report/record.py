"""`build.json`, in which `wfst build` leaves each stage's figures for the report."""

from wfst.files.manifests import Format, Manifest

BUILD = Manifest(
    "build.json",
    Format("wfst-build", 1),
    "a folder from `wfst build`",
    {"recipe": str, "stages": dict},
)
