"""A public name's entry in the reference: its signature and docstring, as plain Markdown."""

import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import cache, cached_property
from operator import attrgetter
from types import ModuleType
from typing import Any

import tailcast

SECTION = re.compile(r"^(Args|Attributes|Returns|Raises):\n((?:    .*\n?)+)", re.MULTILINE)
WIDTH = 84
# Users get these from tailcast, and never call their constructors.
RESULTS = {
    "AveragingFit",
    "Change",
    "evaluation.Drivers",
    "Fit",
    "Forecast",
    "GPDPMFit",
    "Outlook",
    "Outlooks",
    "PriorComparison",
    "SamplerCheck",
}
# Modules whose private base classes hold machinery, and methods of BDQMA and DMA that are likewise.
PRIVATE_BASES = ("tailcast.inference", "tailcast.modelling.released_hooks")
MACHINERY = {"averager", "known_scales", "labelled", "optional", "raw_quantiles", "study"}


@cache
def public_objects(module: ModuleType = tailcast, prefix: str = "") -> dict[str, Any]:
    """Every public function and class, by its name after `tailcast.`."""
    found = {}
    for name in module.__all__:
        value = getattr(module, name)
        if inspect.ismodule(value):
            found |= public_objects(value, f"{prefix}{name}.")
        else:
            found[prefix + name] = value
    return found


def entry(name: str) -> str:
    value = attrgetter(name)(tailcast)
    if not inspect.isclass(value):
        return f"### {name}\n\n{call(f'tc.{name}', value)}\n\n{described(value)}"
    # The word tells `Outlook` from `outlook` in an anchor, which has no capitals.
    parts = [f"### class {name}"]
    if name not in RESULTS and not issubclass(value, BaseException):
        parts.append(call(f"tc.{name}", value))
    parts.append(described(value))
    if parents := [
        f"[`{other}`](#class-{other.replace('.', '').lower()})" for other in public_parents(value)
    ]:
        parts.append(f"It extends {' and '.join(parents)}.")
    for member_name, member in members(value):
        parts.append(f"#### {value.__name__}.{member_name}")
        if callable(member):
            parts.append(call(member_name, member))
        parts.append(described(member))
    return "\n\n".join(parts)


def public_parents(cls: type) -> list[str]:
    """The nearest public classes that this one inherits from."""
    names = {value: name for name, value in public_objects().items() if inspect.isclass(value)}
    parents = [base for base in cls.__mro__[1:] if base in names]
    return [
        names[base] for base in parents if not any(base in other.__mro__[1:] for other in parents)
    ]


def members(cls: type) -> Iterator[tuple[str, Any]]:
    """The documented methods and properties, without those that a public parent's entry has."""
    elsewhere = {base for name in public_parents(cls) for base in public_objects()[name].__mro__}
    seen = set(MACHINERY)
    for base in cls.__mro__:
        hidden = base is not cls and base.__module__.startswith(PRIVATE_BASES)
        if base in elsewhere or hidden or not base.__module__.startswith("tailcast"):
            continue
        for name in vars(base):
            if name.startswith("_") or name in seen:
                continue
            member = getattr(base, name)
            is_property = isinstance(member, property | cached_property)
            if (is_property or inspect.isroutine(member)) and member.__doc__:
                seen.add(name)
                yield name, member


def call(name: str, function: Any) -> str:
    """The signature without its annotations, which name private types."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    text = f"{name}{inspect.Signature(parameters)}"
    text = re.sub(r"<(?:function|class) '?([\w.<>]+)[^>]*>", r"\1", text)
    lines = textwrap.wrap(text, WIDTH, subsequent_indent="    ", break_long_words=False)
    return "```py\n" + "\n".join(lines) + "\n```"


def described(value: Any) -> str:
    text = SECTION.sub(section, inspect.cleandoc(value.__doc__))
    paragraphs = re.split(r"\n{2,}", text.strip())
    return "\n\n".join(
        f"```text\n{textwrap.dedent(each)}\n```" if each.startswith("    ") else escaped(each)
        for each in paragraphs
    )


def section(found: re.Match) -> str:
    title, body = found[1], textwrap.dedent(found[2])
    if title == "Returns":
        return f"**Returns:** {' '.join(body.split())}\n"
    items = [" ".join(item.split()) for item in re.split(r"\n(?=\S)", body.strip())]
    listed = "\n".join(re.sub(r"^([\w*., ]+):", r"- `\1`:", item) for item in items)
    return f"**{'Arguments' if title == 'Args' else title}:**\n\n{listed}\n"


def escaped(text: str) -> str:
    """Keep a formula's signs from being read as HTML or as a subscript's emphasis."""
    pieces = re.split(r"(`[^`]*`)", text)
    pieces[::2] = [piece.replace("<", "&lt;").replace("_", r"\_") for piece in pieces[::2]]
    return "".join(pieces)
