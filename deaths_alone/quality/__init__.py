"""Check a place's reports before they are fitted. Internal: only the names in ``deaths_alone`` itself are public.

``checks`` finds gaps, backlogs and revisions, ``truncation`` deals with right truncation (counts that are still
coming in), and ``notices`` words the warnings.
"""
