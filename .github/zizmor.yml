rules:
  unpinned-uses:
    config:
      policies:
        # A file in this repository cannot name the hash of the commit that holds it.
        "hubbot/*": ref-pin
        "*": hash-pin
