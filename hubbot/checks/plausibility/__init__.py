"""Warnings for a forecast that is valid but looks like a mistake. They never change a verdict."""
