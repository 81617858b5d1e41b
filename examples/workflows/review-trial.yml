# Reviews each pull request through GitHub's API. Add no checkout step: nothing from a pull request may run here.
# https://github.com/hubbot/hubbot/blob/v0.1.0/docs/github.md
name: hubbot
on: # zizmor: ignore[dangerous-triggers]
  pull_request_target:
    types: [opened, synchronize, reopened, ready_for_review, edited]

permissions: {}

jobs:
  review:
    runs-on: ubuntu-latest
    timeout-minutes: 20
    concurrency:
      group: hubbot-${{ github.event.pull_request.number }}
      queue: max
    permissions:
      actions: read # when each push arrived
      contents: read # the files; `merge: true` in hubbot.yml needs write
      issues: read # reactions and the colours of labels
      pull-requests: read # the comment and the labels
      statuses: read # the commit status
    steps:
      - uses: hubbot/hubbot@v0.1.0
        with:
          trial: true
