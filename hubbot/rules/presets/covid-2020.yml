title: COVID-19 Forecast Hub (2020)
longest_name: 19
window: {opens: 0, closes: 1}
policy: {retractions: false}
metadata:
  optional_keys: [ensemble_of_hub_models]
  if_methods_long: warning
  license_file: LICENSE-{team}.txt
tracks:
  - folder: data-processed
    columns:
      forecast_date: date
      target: text
      target_end_date: date
      location: text
      type: text
      quantile: number
    extra_columns_ignored: true
    outputs:
      point: {form: point, needed_with: [quantile]}
      quantile: {form: quantile, needed_with: [point], if_absent: warning, if_missing: warning, order_tolerance: 1.0e-5}
    tasks:
      - targets: ["{n} day ahead cum death", "{n} day ahead inc death", "{n} day ahead inc hosp"]
        ahead: [0, 130]
        outputs: &outputs
          point:
          quantile:
            [0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
            0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99]
      - targets: ["{n} wk ahead cum death", "{n} wk ahead inc death"]
        ahead: [1, 20]
        outputs: *outputs
weekly: {daily_deaths: true}
