# Settings of the Dagster instance. indexsmith copies this file to <home>/dagster/, and keeps the
# copy up to date until you edit it.

telemetry:
  enabled: false

event_log_storage:
  module: resources.event_log
  class: BulkEventLog
  config:
    dagster_home:
      env: DAGSTER_HOME

# Each index has a pool, because its store takes one writer at a time.
concurrency:
  pools:
    granularity: run
    default_limit: 1
