"""Bytes to tables and documents, with true line numbers, however people saved them."""
