"""What was observed, as tidy DataFrames.

truth = find_truth(tree, rules)
truth.of("2 wk ahead inc death").rows    # location, date, value
"""
