# Reviews each pull request through GitHub's API. Add no checkout step: nothing from a pull request may run here.
# See docs/github.md in hubbot's repository
name: hubbot
on: # zizmor: ignore[dangerous-triggers]
  workflow_run:
    workflows: [hubbot-push]
    types: [completed]
  issue_comment:
    types: [created, edited, deleted]

permissions: {}

jobs:
  review:
    if: >-
      github.event_name != 'issue_comment' || (github.event.issue.pull_request &&
      (contains(github.event.comment.body, '/hubbot') || contains(github.event.changes.body.from, '/hubbot')))
    runs-on: ubuntu-latest
    timeout-minutes: 20
    concurrency:
      group: >-
        hubbot-${{ github.event.issue.number || format('{0}-{1}',
        github.event.workflow_run.head_repository.id, github.event.workflow_run.head_branch) }}
      queue: max
    permissions:
      actions: read # when each push arrived
      contents: read # the files; `merge: true` in hubbot.yml needs write
      issues: write # reactions and the colours of labels
      pull-requests: write # the comment and the labels
      statuses: write # the commit status
    steps:
      - uses: docker://ghcr.io/<owner>/<repo>:0.3.0 # zizmor: ignore[unpinned-images]
        with:
          github_token: ${{ github.token }}
