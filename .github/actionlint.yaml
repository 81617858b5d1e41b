# GitHub accepts `queue: max`, which actionlint 1.7.12 does not know.
paths:
  examples/workflows/review*.yml:
    ignore:
      - unexpected key "queue" for "concurrency" section
