"""Death series: the pinned sources, their readers, places and quality checks."""
