"""Estimate the effective reproduction number. Internal: only the names in ``deaths_alone`` itself are public.

There are three methods, among which ``dispatch`` chooses: ``renewal``, with its likelihood in ``renewal_path``;
``robust``, with its likelihood in ``sird_state_space``; and ``fvj``, the inversion of Fernández-Villaverde and Jones.
The first two share the ``observation`` model, the prior and the Gauss-Newton loop in ``optimize``, and ``batch``,
which fits every place. ``growth`` and ``projection`` derive what follows from an estimate.
"""
