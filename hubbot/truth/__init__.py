"""What was observed, as tidy DataFrames.

truth = find_truth(tree, rules)
truth.of("wk inc flu hosp").rows                      # the latest: location, date, as_of, value
truth.for_round("wk inc flu hosp", "2026-01-10").rows  # as teams had them
"""
