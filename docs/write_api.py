"""Write api.md from the docstrings: `python docs/write_api.py`."""

import inspect
import re
from pathlib import Path
from typing import Any

import psimf
import psimf.simulation
from psimf.one_table.results import Results
from psimf.selective.checks.diagnostics import Diagnostics
from psimf.selective.checks.repeats import Calibration, Stability
from psimf.selective.inference.selective import SplitTree
from psimf.verdict.estimator import JudgedClasses

PAGE = Path(__file__).with_name("api.md")
# Examples build on those before them. Any other public name follows these.
FIRST = ("analyse", "Subtypes", "LatentClasses", "PSIMF", "SelectiveResult", "selective_test")
RETURNED = {
    "analyse": Results,
    "Subtypes": JudgedClasses,
    "calibrate": Calibration,
    "diagnose": Diagnostics,
    "stability": Stability,
    "recursive_test": SplitTree,
}
HEAD = """\
<!-- Written by docs/write_api.py. Edit the docstrings, and run it again. -->
# Reference

Every public name of `psimf`. The examples run as a test, in the order of this page.
"""


def page() -> str:
    names = [*FIRST, *sorted(set(psimf.__all__) - set(FIRST), key=lambda n: (n[0].isupper(), n))]
    links = [f"[`{name}`](#{name.lower()})" for name in names]
    parts = [HEAD, ",\n".join([*links, "[`psimf.simulation`](#psimfsimulation)."])]
    for name in names:
        parts += entry("##", name, getattr(psimf, name))
        if returned := RETURNED.get(name):
            parts += entry("###", returned.__name__, returned)
    parts += ["## psimf.simulation", *sections(psimf.simulation)]
    for name in psimf.simulation.__all__:
        sampler = getattr(psimf.simulation, name)
        parts += [f"**`{name}{signature(sampler)}`**", *sections(sampler)]
    return "\n\n".join(part.strip() for part in parts) + "\n"


def entry(level: str, name: str, thing: Any) -> list[str]:
    """Describe a function, or a class and its documented methods."""
    parts = [f"{level} {name}"]
    if inspect.isfunction(thing) or hasattr(thing, "fit"):
        parts.append(f"`{name}{signature(thing)}`")
    parts += sections(thing)
    for member in vars(thing) if inspect.isclass(thing) else ():
        method = getattr(thing, member)
        is_ours = inspect.isroutine(method) and method.__module__.startswith("psimf.")
        if is_ours and method.__doc__ and not member.startswith("_"):
            parts += [f"{level}# {name}.{member}", f"`{member}{signature(method)}`"]
            parts += sections(method)
    return parts


def signature(function: Any) -> str:
    """Leave out the annotations, which NumPy's types make unreadable."""
    parameters = inspect.signature(function).parameters.values()
    plain = [own.replace(annotation=own.empty) for own in parameters if own.name != "self"]
    return str(inspect.Signature(plain))


def sections(thing: Any) -> list[str]:
    """Turn a NumPy-style docstring into Markdown."""
    text, *rest = re.split(r"^(\w+)\n-{3,}\n", inspect.getdoc(thing) or "", flags=re.MULTILINE)
    parts = [text] if text else []
    for title, body in zip(rest[::2], rest[1::2], strict=True):
        if title == "Examples":
            words, prompt, code = body.partition(">>>")
            parts.append(f"{words}```pycon\n{prompt}{code.rstrip()}\n```")
        else:
            items = re.split(r"\n(?=\S)", body.strip())
            parts.append("\n".join([f"**{title}**\n", *map(bullet, items)]))
    return parts


def bullet(item: str) -> str:
    head, *lines = map(str.strip, item.splitlines())
    name, _, kind = head.partition(" : ")
    return "\n  ".join([f"- `{name}`" + f" ({kind})" * bool(kind) + ":" * bool(lines), *lines])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
