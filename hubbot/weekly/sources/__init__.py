"""The public data sets that hubs take their truth from."""
