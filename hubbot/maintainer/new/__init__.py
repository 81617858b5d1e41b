"""`hubbot new`: a whole hubverse hub from a few answers."""
