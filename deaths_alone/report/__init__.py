"""An estimate as one HTML page. Internal: only the names in ``deaths_alone`` itself are public."""
