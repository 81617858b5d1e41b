title: West Nile virus forecasting challenge
longest_name: 14
window: {closes: 0, at: "23:00"}
policy: {retractions: false}
metadata: {license_file: LICENSE.txt, further_keys: [institutional_affil], primary_models: null}
misspelt_targets:
  Total WNV neroinvasive disease cases: &target Annual WNV neuroinvasive disease cases
  Total WNV neuroinvasive disease cases: *target
tracks:
  - folder: data-forecasts
    columns:
      forecast_date: date
      target: text
      target_end_date: date
      location: text
      type: text
      quantile: number
    optional_columns: [target_end_date]
    due_dates: [2022-04-30, 2022-05-31, 2022-06-30, 2022-07-31, 2022-08-31, 2022-09-30, 2022-10-31]
    outputs:
      point: {form: point}
      quantile: {form: quantile, needed_with: [point], order_tolerance: 1.0e-5}
    tasks:
      - targets: [*target, Total WNV neuroinvasive disease cases, Total WNV neroinvasive disease cases]
        locations: state-county
        outputs:
          point:
          quantile:
            [0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
            0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99]
constraints:
  source: guide
  refusals:
    - where:
        location:
          [Alaska-*, Hawaii-*, American Samoa-*, Guam-*, Northern Mariana Islands-*, Puerto Rico-*,
          U.S. Minor Outlying Islands-*, Virgin Islands-*]
      reason: The challenge is for the counties of the contiguous United States.
      severity: warning
weekly: {lookback_days: 180, log_score_of_counts: true}
