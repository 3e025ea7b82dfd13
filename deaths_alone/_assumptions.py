"""From the arguments of ``estimate`` to one method and its assumptions.

An argument that belongs to another method is refused, and not ignored. The exception is α, which every method
takes, since released programs may pass it.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from deaths_alone._flags import option, typed
from deaths_alone._output import as_path
from deaths_alone.io.reader import Reading
from deaths_alone.io.step8_auxiliary_columns import read_ifr
from deaths_alone.rt.dispatch import METHODS, Assumptions
from deaths_alone.rt.renewal import Renewal
from sirdlib.errors import InputError, unknown_name
from sirdlib.sird.model import PAPER, Parameters


def choose_method(
    method: str | None, parameters: Parameters, of_model: Mapping[str, Any], of_renewal: Mapping[str, Any]
) -> str:
    """Return the method asked for, or the one that the other arguments belong to."""
    changed = [name for name in ("gamma", "theta") if name in of_model or vars(parameters)[name] != vars(PAPER)[name]]
    sird_only = [option(name) for name in changed]
    renewal_only = [option(name) for name, value in of_renewal.items() if value is not None]
    if np.ndim(of_model.get("delta", 0)):
        renewal_only.append("an infection fatality ratio that varies by date")

    method = method or ("robust" if sird_only else "renewal")
    if method not in METHODS:
        raise unknown_name("method", method, METHODS)
    if sird_only and (method == "renewal" or renewal_only):
        instead = f"{option('generation_time')} and {option('delay')}"
        raise InputError(f"{sird_only[0]} is not for the renewal method, which takes {instead}")
    if renewal_only and method != "renewal":
        raise InputError(f"{renewal_only[0]} is for the renewal method only, not for {typed(method=method)}")
    return method


def assumptions_from(
    method: str,
    parameters: Parameters,
    death_multiplier: float,
    of_model: Mapping[str, Any],
    of_renewal: Mapping[str, Any],
    reading: Reading,
) -> Assumptions:
    """Return all that the method takes as known. The fatality ratio may come from an argument, a column or a file."""
    if np.ndim(death_multiplier) and method != "paper":
        raise InputError(f"death_multiplier must be one number, not {death_multiplier!r}")
    constants = {name: value for name, value in of_model.items() if not (name == "delta" and np.ndim(value))}
    parameters = replace(parameters, **constants)
    if method != "renewal":
        return Assumptions(method, parameters, death_multiplier)

    settings = {name: value for name, value in of_renewal.items() if value is not None}
    ratios = {"ifr": of_model.get("delta"), "ifr_column": reading.death_rates}
    if path := settings.pop("ifr_file", None):
        ratios["ifr_file"] = read_ifr(as_path("ifr_file", path).expanduser(), reading.options)
    ratios = {name: ratio for name, ratio in ratios.items() if ratio is not None}
    if len(ratios) > 1:
        raise InputError(f"the infection fatality ratio is given twice, by {' and '.join(map(option, ratios))}")
    ifr = next(iter(ratios.values()), parameters.delta)
    return Assumptions(method, parameters, death_multiplier, Renewal(**settings, delta=ifr))
