"""Estimate an epidemic's reproduction number and infections, and forecast its deaths, from your own death counts.

``estimate`` and ``forecast`` take a file, a Series or a DataFrame. ``read_deaths`` only reads one, and
``estimate_rt`` only fits. The names listed here are public. The subpackages are there to be read, and may change.

Examples
--------
>>> import deaths_alone
>>> result = deaths_alone.estimate(deaths_alone.EXAMPLE)  # or ("deaths.csv", population=5e6)
>>> result.summary.r_effective.round(2).tolist()
[0.72]
>>> axes = result.plot()
"""

from sirdlib import __version__ as __version__
from sirdlib import _aliases

# The names in __init__.pyi load on first use, so that the command starts quickly.
__getattr__, __dir__, __all__ = _aliases.lazy_package(__name__, __file__)
