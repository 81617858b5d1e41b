# Builds the round's ensemble and baseline, opens a pull request with them, and publishes the site and the tables
# of scores on GitHub Pages. As it stands it suits a FluSight-like hub. docs/weekly.md says what to set up first.
name: weekly
on:
  schedule:
    - cron: "17 11 * * 4" # Thursday morning in the US, after Wednesday's deadline
  workflow_dispatch:
    inputs:
      round:
        description: The round's date. By default, the coming Saturday.

permissions: {}

concurrency: weekly

env:
  # Fill in the repository that holds hubbot, and a commit of it.
  HUBBOT: git+https://github.com/<OWNER>/<REPO>@<REF>
  ENSEMBLE: hub-ensemble
  BASELINE: hub-baseline

jobs:
  build:
    if: github.event_name != 'schedule' || !github.event.repository.fork # not in a team's fork
    runs-on: ubuntu-latest
    timeout-minutes: 30
    permissions:
      contents: write # for the pull request's branch
      pull-requests: write # to open it
    steps:
      - uses: actions/checkout@3d3c42e5aac5ba805825da76410c181273ba90b1 # v7.0.1
        with:
          persist-credentials: false
      - run: pipx install "hubbot[weekly] @ $HUBBOT"
      # GitHub drops a cache that has not been used for a week. The build is then slower, and gives the same result.
      - uses: actions/cache@27d5ce7f107fe9357f9df03efb73ab90386fccae # v5.0.5
        with:
          path: ${{ runner.temp }}/cache
          key: hubbot-weekly-${{ github.run_id }}
          restore-keys: hubbot-weekly-

      - name: Build
        id: build
        env:
          ROUND: ${{ inputs.round }}
        run: |
          round=$(date --date "${ROUND:-saturday}" +%F)
          echo "round=$round" >> "$GITHUB_OUTPUT"
          truth="$RUNNER_TEMP/truth.csv"
          hubbot truth --source nhsn --preliminary --out "$truth"
          hubbot ensemble --round "$round" --report "$RUNNER_TEMP/members.csv" \
            --out "model-output/$ENSEMBLE/$round-$ENSEMBLE.csv"
          hubbot baseline --round "$round" --truth "$truth" --out "model-output/$BASELINE/$round-$BASELINE.csv"
          cache="$RUNNER_TEMP/cache"
          hubbot site --truth "$truth" --baseline "$BASELINE" --cache "$cache" --out "$RUNNER_TEMP/site"
          hubbot evaluate --truth "$truth" --baseline "$BASELINE" --cache "$cache" --out "$RUNNER_TEMP/site/scores"

      - name: Open the pull request
        env:
          ROUND: ${{ steps.build.outputs.round }}
          # A pull request that the workflow's own token opens does not start hubbot's review by itself.
          GH_TOKEN: ${{ secrets.WEEKLY_TOKEN || github.token }}
        run: |
          git add model-output
          if git diff --cached --quiet; then exit 0; fi
          branch="weekly/$ROUND"
          git -c user.name="github-actions[bot]" -c user.email="41898282+github-actions[bot]@users.noreply.github.com" \
            commit --message "Add the ensemble and baseline of $ROUND"
          gh auth setup-git
          git push --force origin "HEAD:refs/heads/$branch"
          sed 's/^/    /' "$RUNNER_TEMP/members.csv" > "$RUNNER_TEMP/body.md"
          if [ "$(gh pr list --head "$branch" --json number --jq length)" = 0 ]; then
            gh pr create --head "$branch" --title "Ensemble and baseline of $ROUND" --body-file "$RUNNER_TEMP/body.md"
          else
            gh pr edit "$branch" --body-file "$RUNNER_TEMP/body.md"
          fi

      - uses: actions/upload-pages-artifact@fc324d3547104276b827a68afc52ff2a11cc49c9 # v5.0.0
        with:
          path: ${{ runner.temp }}/site

  publish:
    needs: build
    runs-on: ubuntu-latest
    timeout-minutes: 15
    permissions:
      pages: write # to deploy
      id-token: write # for Pages to verify the deployment
    environment:
      name: github-pages
      url: ${{ steps.deploy.outputs.page_url }}
    steps:
      - id: deploy
        uses: actions/deploy-pages@cd2ce8fcbc39b97be8ca5fce6e763baed58fa128 # v5.0.0
