# Each code's rule, an example that breaks it, and the fix. docs/checks.md is made from this by `make docs`.
file-name:
  rule: >-
    A forecast is named `YYYY-MM-DD-team-model.csv`. Hubverse hubs may also accept `.parquet` and `.arrow`, and a round's
    name in place of the date. Team and model names have only letters, digits and underscores, and a preset may limit
    their length for a new model. A model has one file for each round. Two paths may not differ only in capital letters.
    Scripts and notes do not belong in the folders for forecasts and metadata.
  example: "`2025-01-11-acme-arima-v2.csv`"
  fix: Rename the file to the path in the hint. `hubbot fix` does it when the round and the model are certain.
file-location:
  rule: A forecast must be in its model's folder, and metadata in the folder where the hub keeps it.
  example: "`model-output/acme-arma/2025-01-11-acme-arima.csv`"
  fix: Move the file to the path in the hint.
unknown-round:
  rule: >-
    The date in the file's name must be one of the hub's rounds. If the same pull request adds that round to the hub, a
    maintainer decides.
  example: A file named for Wednesday 2025-01-08, in a hub whose rounds are named for Saturdays.
  fix: Use the round's date in the file's name and in its rows. `hubbot rounds` lists the next rounds.
unreadable:
  rule: A submission must be an ordinary file that hubbot can read.
  example: An Excel workbook named `.csv`, a Git LFS pointer, merge-conflict markers, an unclosed quote, a symbolic link.
  fix: Write the file again as plain CSV or parquet, and commit the file itself.
file-format:
  rule: >-
    The file must be in a format that the round accepts. A CSV must be UTF-8, with the column names on the first line,
    commas between cells, points for decimals, and the same number of cells in every row. In a hubverse hub, Arrow must be able
    to read each cell as its column's type.
  example: Semicolons and decimal commas, UTF-16, a title above the header, an integer written `1.0`, `+1` or `1e+05`.
  fix: >-
    `hubbot fix` repairs the file when there is no doubt what you meant. In that case hubbot has also checked the rows,
    so you can correct everything in one push.
too-large:
  rule: A file and a pull request must be within hubbot's size limits, which are far above what teams send.
  example: A CSV with more than 10,000,000 rows.
  fix: Check that it is the file you meant to send. If it is, ask the maintainers.
no-rows:
  rule: A forecast must have at least one row.
  example: An empty file, or one with only a header.
  fix: Write the file again, and look at it before you commit.
columns:
  rule: A file must have exactly the hub's columns, in any order.
  example: An unnamed first column of row numbers, `Location` for `location`, no `target_end_date`.
  fix: "`hubbot fix` corrects capital letters and spaces in names, and drops extra columns. Add a missing column yourself."
column-type:
  rule: >-
    Dates must be written YYYY-MM-DD, and quantile levels must be numbers. In a parquet or arrow file, each column must
    have the hub's type or, if all of it is NA, one that Arrow converts to that. An integer must fit in 32 bits.
  example: "`1/11/2025`, `output_type_id` stored as double where the hub has text, an empty date column stored as logical."
  fix: "`hubbot fix` converts them, unless a date could mean two different days."
round-mismatch:
  rule: The round's date in every row must be the one in the file's name.
  example: Rows dated 2021-05-02 in `2021-05-03-acme-arima.csv`.
  fix: Check that you sent this round's file. Then correct the column, or the file's name.
invalid-id:
  rule: >-
    The ids of a row are all its cells but `value`: its target, horizon, location, quantile level and so on. Each must be
    on the hub's list, and allowed together with the others.
  example: Location `6` for `06`, level `0.7500000000000001`, a county for a target that is only for states.
  fix: >-
    Follow the hint. `hubbot fix` restores leading zeros, location codes, capital letters and exact levels.
    `hubbot rules` lists everything that is allowed.
duplicate-row:
  rule: Two rows may not be the same in every column but `value`. Numbers are compared as numbers.
  example: Level 0.5 twice for one target, horizon and location.
  fix: Keep one of the rows. `hubbot fix` deletes exact copies.
missing-rows:
  rule: >-
    Each forecast must have all the required quantile levels or categories. If the hub requires certain horizons,
    locations or targets, the file must have them all. Under the COVID presets, each forecast also needs a point row.
  example: Horizons 0 to 3 where the hub requires 1 to 4.
  fix: Add the rows. `hubbot template` writes a file with every row that you need.
invalid-value:
  rule: >-
    A value must be a finite number within the hub's limits, and a whole number where the hub says so. `NULL` is allowed
    only to retract all of a merged forecast, in a hub that allows retractions.
  example: "`-3`, `inf`, `NA`, or `12.5` for a count."
  fix: Correct your model's output. `hubbot fix --round` rounds counts.
quantile-order:
  rule: >-
    A higher quantile level may not have a lower value, and a cdf may not fall from one step to the next. Hubs from
    before hubverse allow a fall of up to 0.001%.
  example: 9 at level 0.5, and 8 at level 0.55.
  fix: Correct your model's output, or run `hubbot fix --sort-quantiles`.
probability-sum:
  rule: >-
    A forecast's probabilities must sum to 1, within 1.5e-8 in a hubverse hub. So must the values named under `sums` in
    the hub's `hubbot.yml`.
  example: Three categories of 0.333.
  fix: Divide by the sum and do not round afterwards, or run `hubbot fix --rescale`.
target-date:
  rule: >-
    A target's end date must agree with the round's date and the horizon. Weeks are epiweeks, from Sunday to Saturday.
    Even if the hub has no rule for the date, rows with the same target and horizon must have the same one, and a
    date that breaks the pattern of the hub's listed dates gets a warning.
  example: "`1 wk ahead` from Monday 2021-05-03 with the end date 2021-05-15, not 2021-05-08."
  fix: Check which date the values are for, and correct the end date or the horizon.
samples:
  rule: >-
    Rows with the same sample id are one draw. A draw must cover every value of the columns that are not in the hub's
    `compound_taskid_set`, such as all horizons. If it also covers several values of a column in that set, hubbot warns.
    All draws must cover the same rows, their number must be what the hub requires, and two modelling tasks may not share
    a sample id. Scenario hubs have looser rules.
  example: One of 100 samples lacks horizon 2.
  fix: Give all the rows of one draw the same sample id, and give every draw the same rows.
population:
  rule: A count must be below the population of its location, and within the hub's `population_share` if it sets one.
  example: 6,000,000 admissions in Alabama.
  fix: Check the unit and the location's code.
implausible:
  rule: >-
    A forecast should be near what the hub has observed, and should not contradict itself. This is only ever a warning.
  example: A median 100 times the latest observation, or a mean far outside its own quantiles.
  fix: Look at the chart in the comment. If the forecast is what you mean, ignore the warning.
metadata-missing:
  rule: A forecast's model must have a metadata file, in the hub or in the same pull request.
  example: A first forecast with no `model-metadata/acme-arima.yml`.
  fix: Add the file. `hubbot template` writes one for you to fill in.
metadata-invalid:
  rule: >-
    Metadata must be valid YAML, fit the hub's schema, and name the same model as its path does. A team may not have more
    primary or designated models than the hub allows. A hubverse hub reads it as R does, and what would stop hubData's
    table of models is a warning.
  example: "`methods:\"x\"` with no space, the key `institution_afil`, or a text such as `010` or `N` without quotes."
  fix: Correct the line that the finding names.
license:
  rule: The licence must be on the hub's list. Hubs from before hubverse also accept a licence file in the model's folder.
  example: "`license: free`"
  fix: Choose a licence from the list, or add the licence's text.
config:
  rule: >-
    A change must leave the hub's configuration valid, by the rules of hubAdmin. This code also warns when a change would
    make merged forecasts fail, when a round needs end dates that are not listed, and when the hub has R checks of its
    own, which hubbot cannot run.
  example: A metadata schema that lacks a comma.
  fix: This is for the hub's maintainers. Teams do not need to do anything.
target-data:
  rule: >-
    A hubverse hub's `time-series` and `oracle-output` data must have the hub's columns, types and ids, one row for each
    observation, and valid oracle values. A problem that was there before the change is only a warning.
  example: Two observations for one week and location in `target-data/time-series.csv`.
  fix: This is for the hub's maintainers. Correct the script that writes the file, and run it again.
hub-rule:
  rule: The hub has a rule of its own, written as a Python check that is installed with hubbot.
  example: A hub that requires a national forecast whenever there is one for a state.
  fix: Follow the finding's hint, or ask the maintainers.
early:
  rule: A forecast may not be sent before its round opens.
  example: A file for 2025-01-18 sent on 2025-01-08.
  fix: Check the round's date. If it is right, open the pull request once the round is open.
late:
  rule: >-
    A new or changed forecast must be pushed by the deadline. After the deadline, you may go back to the version that the
    pull request had at the deadline. A maintainer decides if you go back to an earlier version, or if GitHub cannot
    show when you pushed.
  example: A push on Thursday, for a deadline on Wednesday.
  fix: >-
    A maintainer can comment `/hubbot allow-late REASON`. Under the preset `covid-2021`, a new team can comment
    `/hubbot evidence URL`.
update:
  rule: >-
    A merged forecast may change only if the hub allows updates. Under the preset `covid-2021`, its values may change
    after the deadline only to fix a bug.
  example: New values a week after the forecast date.
  fix: If it is a bug fix, comment `/hubbot bugfix REASON`. A maintainer then decides.
rows-dropped:
  rule: An update must keep every row of the merged version. In a hubverse hub this is only a warning until the deadline.
  example: An update without California.
  fix: Put the rows back. To retract them, `hubbot fix --retract-missing` gives them the value `NULL`.
retraction:
  rule: Withdrawing a merged forecast, by setting its values to `NULL`, always needs a maintainer's approval.
  example: An update with `NULL` for all of California's values.
  fix: Say why in a comment. A maintainer can then comment `/hubbot approve`.
no-change:
  rule: An update must change a row or a value. In a hubverse hub this is only a warning.
  example: The same forecast with its rows in another order.
  fix: Check that you sent the new file, or restore the old one.
file-deleted:
  rule: >-
    Deleting or renaming a forecast, metadata or a licence needs a maintainer's approval. In a hubverse hub, a forecast
    may be deleted only while its round is open. The exception is renaming a model with all its forecasts, unchanged.
  example: Last week's forecast renamed for this week.
  fix: Restore the file, or say why in a comment and wait for `/hubbot approve`.
other-files:
  rule: >-
    A submission that also changes other files needs a maintainer's approval, unless the hub lists them under
    `companions`. Except from a fork, the hub's own baseline and ensemble may come with target data.
  example: A forecast together with changed truth data.
  fix: Take the other file out of the pull request, or wait for `/hubbot approve`.
other-team:
  rule: >-
    If a model has a list of submitters, a change by anyone else needs a maintainer's approval. The list is in
    `hubbot.yml` or, with `submitters: metadata`, under `designated_github_users` in the model's merged metadata.
  example: An update to another team's forecast.
  fix: Restore the file, or ask the maintainers to add you to the list.
mixed-submission:
  rule: Experimental and standard forecasts must come in separate pull requests.
  example: Files in both `data-forecasts` and `data-experimental`.
  fix: Open one pull request for each.
