"""`hubbot fix`: planning a repair, checking that it loses nothing, and writing it."""
