- id: hubbot
  name: hubbot check
  description: Check the forecasts, metadata and hub configuration that a commit changes.
  entry: hubbot check
  language: python
  files: '(^|/)((model-output|model-metadata|data-processed|data-forecasts|data-experimental|hub-config)/.+\.(csv|parquet|arrow|ya?ml|txt|json)|hubbot\.yml|project-config\.json)$'
  exclude: '(^|/)(\.github/|README[^/]*$)'
  require_serial: true
