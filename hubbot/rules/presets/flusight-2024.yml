title: FluSight (2024-25)
hubverse: true
locations_file: auxiliary-data/locations.csv
longest_name: 14
window: {opens: -6, closes: -3, at: "23:00"}
policy: {free_in_window: true}
metadata: {folder: model-metadata, designated_models: 2, website_keys: [website_url, web_url]}
tracks:
  - folder: model-output
    columns:
      reference_date: date
      target: text
      horizon: integer
      target_end_date: date
      location: text
      output_type: text
      output_type_id: text
    formats: [csv, parquet]
    weekday: Saturday
    outputs:
      quantile: {form: quantile}
      pmf: {form: pmf, if_missing: warning}
      sample:
        form: sample
        # The guide lists horizon -1 too, which the hub's own baseline leaves out.
        samples: {fewest: 100, most: 100, compound: [reference_date, location, target], horizons: [0, 1, 2, 3]}
    tasks:
      - targets: [wk inc flu hosp]
        horizons: [-1, 0, 1, 2, 3]
        outputs:
          quantile: &levels
            [0.01, 0.025, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5,
            0.55, 0.6, 0.65, 0.7, 0.75, 0.8, 0.85, 0.9, 0.95, 0.975, 0.99]
          sample:
      - targets: [wk flu hosp rate change]
        horizons: [0, 1, 2, 3]
        outputs:
          pmf: [large_decrease, decrease, stable, increase, large_increase]
      - targets: [peak inc flu hosp]
        outputs:
          quantile: *levels
      - targets: [peak week inc flu hosp]
        outputs:
          pmf: {first: 2024-11-23, last: 2025-05-31}
constraints:
  source: guide
  dates:
    - {start: reference_date, end: target_end_date, horizon: horizon, days: 7}
  values:
    - where: {target: [wk inc flu hosp, peak inc flu hosp]}
      whole: true
  refusals:
    - where: {target: wk flu hosp rate change, horizon: -1}
      reason: Rate change is forecast at horizons 0 to 3.
weekly:
  trends:
    target: wk flu hosp rate change
    of: wk inc flu hosp
    categories: [large_decrease, decrease, stable, increase, large_increase]
    # The season before had the same target with other thresholds.
    since: 2024-08-01
    base_days: -7
    horizons:
      0: {weeks: 1, stable_rate: 0.3, stable_count: 10, large_rate: 1.7}
      1: {weeks: 2, stable_rate: 0.5, stable_count: 10, large_rate: 3}
      2: {weeks: 3, stable_rate: 0.7, stable_count: 10, large_rate: 4}
      3: {weeks: 4, stable_rate: 1, stable_count: 10, large_rate: 5}
  peak: {size_target: peak inc flu hosp, week_target: peak week inc flu hosp, of: wk inc flu hosp}
