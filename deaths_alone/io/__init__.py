"""Read death counts as people have them. This package is internal: only the names in ``deaths_alone`` are public.

``reader`` runs these steps in order, as far as ``options`` leaves them anything to decide:

1. ``step1_formats``: from a file in any format to grids of text.
2. ``step2_table``: find the table among titles, notes and sheets.
3. ``step3_columns``: choose the columns of dates, deaths, locations and strata.
4. ``step4_entries``: make one entry for each count, from a long or a wide table.
5. ``step5_aggregation``: leave one entry for each place and day, from its strata and vintages.
6. ``step6_count_type``: tell cumulative from incident counts and rolling sums.
7. ``step7_totals``: lay out running totals, with populations and any sign of right truncation.
8. ``step8_auxiliary_columns``: read cases, codes and infection fatality ratios.

They share ``_parsing`` for numbers and dates, ``_header_words`` for what a header says, and ``_log`` for what they
decided. Where the data could be read in two ways, a step raises ``AmbiguousInputError`` and does not guess.
"""
