title: COVID-19 Forecast Hub
longest_name: 14
window: {opens: 0, closes: 1}
policy: {retractions: true, retractions_from: 2021-04-22, bugfixes: true, evidence: true}
metadata: {license_file: LICENSE.txt}
tracks:
  - folder: data-processed
    columns:
      forecast_date: date
      target: text
      target_end_date: date
      location: text
      type: text
      quantile: number
    outputs:
      point: {form: point, needed_with: [quantile]}
      quantile: {form: quantile, needed_with: [point], if_absent: warning, if_missing: warning, order_tolerance: 1.0e-5}
    tasks:
      - targets: ["{n} wk ahead inc death", "{n} wk ahead cum death"]
        ahead: [1, 20]
        outputs: &outputs
          point:
          quantile:
            [0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
            0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99]
      - targets: ["{n} wk ahead inc case"]
        ahead: [1, 8]
        locations: states and counties
        outputs:
          point:
          quantile: [0.025, 0.1, 0.25, 0.5, 0.75, 0.9, 0.975]
      - targets: ["{n} day ahead inc hosp", "{n} day ahead inc death", "{n} day ahead cum death"]
        ahead: [0, 130]
        outputs: *outputs
constraints:
  source: guide
  refusals:
    - where: {target: "* day ahead * death"}
      since: 2020-06-06
      reason: The hub removed the day-ahead death targets on 2020-06-06.
