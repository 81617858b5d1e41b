"""`hubbot replay`: what hubbot would have said of each merge in a hub's history."""
