"""Quantiles of weekly deaths, four weeks ahead. Internal: only the names in ``deaths_alone`` itself are public.

``pipeline`` holds the sequence: ``point``, ``hindcast``, ``cases``, ``shrinkage`` and ``intervals``. The forecast is
made at the last day, and again as it would have been in each of the weeks before. The errors of those hindcasts, as
far as they can be seen by now, set the shrinkage and the intervals. The book's chapter on it gives the equations,
and says how the constants were chosen.
"""
