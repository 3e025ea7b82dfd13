"""Make Matplotlib's SVG smaller, with no change that can be seen."""

import re

DECIMALS = 2  # of a point, which is 1/72 inch
_COORDINATES = re.compile(r' (?:d|x|y)="[^"]*"')  # not transforms, whose scale factors need their digits
_DECIMAL = re.compile(r"-?\d+\.\d+")


def _rounded(attribute: re.Match[str]) -> str:
    text = _DECIMAL.sub(lambda number: f"{round(float(number[0]), DECIMALS) + 0.0:.10g}", attribute[0])
    return re.sub(r" ?([MLQCz]) ", r"\1", text)


def compact(svg: str) -> str:
    """On one line, without comments, and with coordinates rounded."""
    svg = re.sub(r"<!--.*?-->", "", svg[svg.index("<svg") :], flags=re.DOTALL)
    svg = " ".join(svg.split()).replace("> <", "><")
    return _COORDINATES.sub(_rounded, svg)
