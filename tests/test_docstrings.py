"""help() is the API reference, so every public name must describe all that it takes and holds."""

import ast
import doctest
import inspect
import re
from functools import cache, cached_property

import pytest

from copulse import cli, comparisons, estimators, models, reports
from copulse.comparisons.config.schema import StudyKeys, tolerance_schema
from copulse.estimators.attributes import RESULTS
from copulse.models.interface.cube import TOLERANCES
from copulse.models.simulation import Imperfections

MODULES = (models, models.design, models.families, estimators, comparisons, reports, cli)
PUBLIC = {name: getattr(module, name) for module in MODULES for name in module.__all__}
# What a signature hides behind its **.
KEYWORDS = {
    "Study": StudyKeys,
    "simulate": Imperfections,
}
KEYWORDS["score_file"] = tolerance_schema(tuple(TOLERANCES.items()))
ENTRY_POINTS = (
    *("Radar", "Scene", "simulate", "root_crb", "load_recording"),
    *("Estimator", "Study", "run_study", "figures"),
)


def is_ours(thing):
    return getattr(thing, "__module__", "").startswith("copulse.")


def is_property(member):
    return isinstance(member, property | cached_property)


def members(cls):
    """Its public methods and properties, with those that it inherits from our classes."""
    names = {name for base in filter(is_ours, cls.__mro__) for name in vars(base)}
    found = {name: getattr(cls, name) for name in sorted(names) if not name.startswith("_")}
    return {
        name: member
        for name, member in found.items()
        if is_property(member) or (inspect.isroutine(member) and is_ours(member))
    }


CLASSES = {name: thing for name, thing in PUBLIC.items() if inspect.isclass(thing)}
# A method that several classes inherit is checked once.
MEMBERS = {m: f"{name}.{k}" for name, cls in CLASSES.items() for k, m in members(cls).items()}
EVERYTHING = PUBLIC | {name: member for member, name in MEMBERS.items()}


def docstring(thing):
    """A method may inherit its docstring. A class may not, nor keep the one that Python makes."""
    if inspect.isclass(thing):
        text = inspect.cleandoc(thing.__doc__ or "")
        return "" if text.startswith(f"{thing.__name__}(") else text
    return inspect.getdoc(thing) or ""


def described(thing, *headings):
    """The names under these headings: `a, b` or `a : shape`, with indented text below."""
    parts = re.split(r"^(.+)\n-{3,}$", docstring(thing), flags=re.MULTILINE)
    sections = dict(zip(parts[1::2], parts[2::2], strict=True))
    text = "".join(sections.get(heading, "") for heading in headings)
    entries = re.findall(r"^(\S.*?)(?: : .*)?\n {4}\S", text, flags=re.MULTILINE)
    return {name.lstrip("*") for entry in entries for name in entry.split(", ")}


def parameters(name, thing):
    is_error = inspect.isclass(thing) and issubclass(thing, Exception)
    if is_error or not callable(thing):
        return set()
    hidden = KEYWORDS[name].model_fields if name in KEYWORDS else ()
    return {*inspect.signature(thing).parameters, *hidden} - {"self"}


@cache
def own_attributes(cls):
    """Those that the class itself declares, or that its methods set on `self`."""
    sources = (inspect.getsource(f) for f in vars(cls).values() if is_written_method(f))
    trees = (ast.parse(f"if True:\n{source}") for source in sources)
    stored = {
        node.attr
        for tree in trees
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and ast.unparse(node.value) == "self"
    }
    names = stored | inspect.get_annotations(cls).keys()
    return {name for name in names if not name.startswith("_")}


def is_written_method(member):
    """Not one that a dataclass, a named tuple or scikit-learn generates."""
    return (
        inspect.isfunction(member)
        and is_ours(member)
        and inspect.unwrap(member).__code__.co_filename.endswith(".py")
    )


@pytest.mark.parametrize("name", EVERYTHING)
def test_a_public_name_describes_its_parameters_and_no_others(name):
    thing = EVERYTHING[name]
    assert docstring(thing), "it has no docstring"
    taken, listed = parameters(name, thing), described(thing, "Parameters", "Other Parameters")
    if hasattr(thing, "__dataclass_fields__") or hasattr(thing, "_fields"):
        listed |= described(thing, "Attributes")
    assert not taken - listed, "these are not described"
    assert not listed - taken, "these do not exist"


@pytest.mark.parametrize("name", CLASSES)
def test_a_public_class_describes_its_attributes_and_no_others(name):
    bases = list(filter(is_ours, CLASSES[name].__mro__))
    held = set().union(*map(own_attributes, bases))
    listed = (described(base, "Parameters", "Other Parameters", "Attributes") for base in bases)
    assert not held.difference(*listed), "these are not described"
    assert not described(CLASSES[name], "Attributes") - held, "these do not exist"


def test_what_fit_sets_is_described_once_and_every_estimator_points_there():
    base = estimators.Estimator
    assert described(base, "Attributes") == set(RESULTS)
    for cls in CLASSES.values():
        if issubclass(cls, base) and cls is not base:
            assert "`Estimator`" in docstring(cls), cls


def test_no_two_public_names_hide_each_other_here():
    assert len(PUBLIC) == sum(len(module.__all__) for module in MODULES)


@pytest.mark.parametrize("name", ENTRY_POINTS)
def test_the_example_of_an_entry_point_runs_as_shown(name, here):
    example = doctest.DocTestParser().get_doctest(docstring(PUBLIC[name]), {}, name, None, None)
    failed, attempted = doctest.DocTestRunner(verbose=False).run(example)
    assert attempted
    assert not failed
