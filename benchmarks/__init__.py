"""`make bench`: whole processes timed against pandas in one run, on inputs made here."""
