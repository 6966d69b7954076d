"""Every public name is documented in full, its examples run, and its types can be imported."""

import ast
import dataclasses
import doctest
import inspect
import re
import typing

import pytest

import wfst
from tests.support import ROOT, surface, tool

reference = tool("write_python_reference")
SOURCES = sorted((ROOT / "wfst").rglob("*.py"))


def public_subjects():
    for name in wfst.__all__:
        subject = getattr(wfst, name)
        yield pytest.param(subject, id=f"{subject.__module__}.{name}")
        for member, code in reference.public_members(subject) if isinstance(subject, type) else ():
            yield pytest.param(code, id=f"{subject.__module__}.{name}.{member}")


def fields_of(kind):
    names = [f.name for f in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    return [name for name in [*names, *getattr(kind, "_fields", ())] if name[0] != "_"]


def documented(doc, kind):
    return [param.arg_name for param in doc.params if param.args[0] == kind]


@pytest.mark.parametrize("subject", list(public_subjects()))
def test_a_public_name_is_documented(subject):
    doc = reference.parsed(subject)
    assert doc.short_description and doc.short_description.endswith(".")
    if inspect.isfunction(subject):
        signature = inspect.signature(subject)
        assert all(p.kind is not p.VAR_KEYWORD for p in signature.parameters.values())
        names = [name for name in signature.parameters if name not in ("self", "cls")]
        assert documented(doc, "param") == names
        assert bool(doc.returns) == (signature.return_annotation is not None)
        assert doc.raises or "." in subject.__qualname__
    elif isinstance(subject, type):
        assert {*documented(doc, "attribute"), *documented(doc, "param")} or not fields_of(subject)
        assert set(documented(doc, "attribute")) <= {*fields_of(subject), *dir(subject)}
        if names := documented(doc, "param"):
            assert names == list(inspect.signature(subject).parameters)
        assert subject.__repr__ is not object.__repr__ or getattr(subject, "_is_protocol", False)
    assert all(error.type_name in (*wfst.__all__, "KeyError") for error in doc.raises)


@pytest.mark.parametrize("subject", list(public_subjects()))
def test_its_types_can_be_imported(subject):
    if isinstance(subject, type):
        names = documented(doc := reference.parsed(subject), "attribute")
        hints = [own for name, own in typing.get_type_hints(subject).items() if name in names]
        hints += (
            typing.get_type_hints(subject.__init__).values() if documented(doc, "param") else []
        )
    else:
        function = getattr(subject, "fget", None) or getattr(subject, "func", subject)
        hints = typing.get_type_hints(function).values()
    kinds = [kind for hint in hints for kind in surface.types_in(hint)]
    assert [kind for kind in kinds if getattr(wfst, kind.__name__, None) is not kind] == []


@pytest.mark.parametrize(
    "path",
    [path for path in SOURCES if ">>> " in path.read_text()],
    ids=lambda path: str(path.relative_to(ROOT)),
)
def test_the_examples_run(path, tmp_path, monkeypatch):
    """An example starts with `wfst` imported, in an empty folder."""
    monkeypatch.chdir(tmp_path)
    module = __import__(".".join(path.relative_to(ROOT).with_suffix("").parts), fromlist=["*"])
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE | doctest.ELLIPSIS)
    for test in doctest.DocTestFinder().find(module, globs={"wfst": wfst}):
        runner.run(test)
    assert runner.tries and not runner.failures


def messages(path):
    """Yield a module's strings, other than its docstrings."""
    nodes = list(ast.walk(ast.parse(path.read_text())))
    docstrings = {id(node.value) for node in nodes if isinstance(node, ast.Expr)}
    for node in nodes:
        is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
        if is_text and id(node) not in docstrings:
            yield node.value


@pytest.mark.parametrize(
    "package", sorted({p.relative_to(ROOT).parts[1] for p in SOURCES} - {"cli", "drop_ins"})
)
def test_the_library_names_parameters_and_no_flags(package):
    """A flag may stand only in another program's command line, in backticks."""
    paths = [path for path in SOURCES if path.relative_to(ROOT).parts[1] == package]
    texts = [re.sub(r"`[a-z][\w./-]* [^`]*`", "", text) for p in paths for text in messages(p)]
    assert [text for text in texts if re.search(r"(?<![\w(-])--[a-z]", text)] == []


@pytest.mark.parametrize(
    "path", [p for p in SOURCES if p.name == "__init__.py"], ids=lambda p: str(p.relative_to(ROOT))
)
def test_a_package_says_which_file_to_read_first(path):
    named = re.findall(
        r"`([\w/]+\.(?:py|toml))`", ast.get_docstring(ast.parse(path.read_text())) or ""
    )
    assert named and all(any(path.parent.rglob(name)) for name in named)
