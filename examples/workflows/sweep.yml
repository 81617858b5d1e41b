# Brings every recently active pull request up to date, such as a first-time team's, whose own run waits for approval.
# Keep it in a file of its own: GitHub disables a scheduled workflow, with all its triggers, after 60 quiet days.
name: hubbot-sweep
on:
  schedule:
    - cron: "7,22,37,52 * * * *" # off the hour, when GitHub is most likely to drop a run
  workflow_dispatch:

permissions: {}

jobs:
  # GitHub builds a job's image before any of its steps can be skipped, so a job of its own looks for work.
  look:
    if: github.event_name != 'schedule' || !github.event.repository.fork # not in a team's fork
    runs-on: ubuntu-latest
    timeout-minutes: 5
    permissions:
      pull-requests: read # whether any is open
    outputs:
      idle: ${{ steps.pulls.outputs.idle }}
    steps:
      - id: pulls
        env:
          TOKEN: ${{ github.token }}
        # If GitHub does not answer, the sweep runs.
        run: |
          url="$GITHUB_API_URL/repos/$GITHUB_REPOSITORY/pulls?state=open&per_page=1"
          if pulls=$(curl --silent --fail --max-time 60 --header "Authorization: Bearer $TOKEN" "$url"); then
            echo "idle=$(echo "$pulls" | jq '. == []')" >> "$GITHUB_OUTPUT"
          fi

  sweep:
    needs: look
    if: github.event_name != 'schedule' || needs.look.outputs.idle != 'true'
    runs-on: ubuntu-latest
    timeout-minutes: 45
    concurrency: hubbot-sweep
    permissions:
      actions: read # when each push arrived
      contents: read # the files; `merge: true` in hubbot.yml needs write
      issues: write # reactions and the colours of labels
      pull-requests: write # the comment and the labels
      statuses: write # the commit status
    steps:
      # Fill in the repository that holds hubbot, and a commit of it.
      - uses: <OWNER>/<REPO>@<REF> # zizmor: ignore[unpinned-uses]
