"""How p-values are written for people."""

import math


def mantissa_and_exponent(log10_p: float) -> tuple[str, int]:
    exponent = math.floor(log10_p)
    mantissa = round(10 ** (log10_p - exponent), 1)
    return ("1.0", exponent + 1) if mantissa == 10 else (f"{mantissa:.1f}", exponent)


def format_p(log10_p: float, power: str = "{}e{}") -> str:
    """Four decimals, or below 0.001 a mantissa and exponent set into `power`; never 0."""
    if log10_p >= -3:
        return f"{10**log10_p:.4f}"
    return power.format(*mantissa_and_exponent(log10_p))


def p_cell(log10_p: float) -> float | str:
    """For a CSV file. A p-value too small for a double is written out, and never as 0."""
    return 10**log10_p if log10_p > -300 else format_p(log10_p)
