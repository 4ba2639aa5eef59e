"""How p-values, lists and names are written for people."""

import math
from collections.abc import Iterable, Sequence

ALL = "all"  # the cohort of everyone, whatever their strata


def mantissa_and_exponent(log10_p: float) -> tuple[str, int]:
    exponent = math.floor(log10_p)
    mantissa = round(10 ** (log10_p - exponent), 1)
    return ("1.0", exponent + 1) if mantissa == 10 else (f"{mantissa:.1f}", exponent)


def format_p(log10_p: float, power: str = "{}e{}") -> str:
    """Four decimals, or below 0.001 a mantissa and exponent set into `power`; never 0."""
    if log10_p >= -3:
        return f"{10**log10_p:.4f}"
    return power.format(*mantissa_and_exponent(log10_p))


def rounded_p(p: float) -> str:
    """As journals print it: two digits, between 0.001 and 0.99."""
    return "< 0.001" if p < 0.001 else "> 0.99" if p > 0.99 else f"{p:#.2g}"


def quoted_p(p: float) -> str:
    """For a sentence."""
    return f"p {'= ' * bool(0.001 <= p <= 0.99)}{rounded_p(p)}"


def p_cell(log10_p: float) -> float | str:
    """For a CSV file. A p-value too small for a double is written out, and never as 0."""
    return 10**log10_p if log10_p > -300 else format_p(log10_p)


def listed(words: Sequence[str], conjunction: str = "and") -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def folded(name: str) -> str:
    return "".join(name.casefold().split())


def case_twins(what: str, names: Iterable[str]) -> list[str]:
    """Point out names that differ only in case or spacing, and so may be meant as one."""
    spellings: dict[str, list[str]] = {}
    for name in sorted(set(names)):
        spellings.setdefault(folded(name), []).append(repr(name))
    twins = "; ".join(listed(own) for own in spellings.values() if len(own) > 1)
    return [
        f"Some {what} differ only in case or spacing, and were kept apart: {twins}. If they are "
        "one, spell them alike."
    ] * bool(twins)
