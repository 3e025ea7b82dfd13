"""The models of four early COVID-19 studies, which estimate an epidemic from its deaths alone.

``invert`` and ``project`` are Fernández-Villaverde and Jones's method of 2022, and ``fit_decay`` that of their April
2020 slides. ``johndrow`` holds the Bayesian model, and ``heritage`` the SEIR study. ``load_places`` gives the deaths
that the papers used, and ``scorecard`` sets their published numbers beside ours. For your own file of deaths, see
the package ``deaths_alone``.

Examples
--------
>>> import sirdlib
>>> epidemic = sirdlib.simulate([0.5] * 30 + [0.15] * 50)  # a lockdown takes R0 from 2.5 to 0.75
>>> deaths = sirdlib.Deaths.of("Somewhere", 5e6 * epidemic.dead, population=5e6)
>>> sirdlib.invert(deaths)
Somewhere: R0 went from 2.51 to 0.63 by 31 Mar 2020, when effective R was 0.56 and 0.2% of people were infectious.
"""

from sirdlib import _aliases

__version__ = "0.2.0"
# The names in __init__.pyi load on first use, so that one model does not wait for the compiler or the plots.
__getattr__, __dir__, __all__ = _aliases.lazy_package(__name__, __file__)
