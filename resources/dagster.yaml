# Settings of the Dagster instance. indexsmith copies this file to <home>/dagster/, and keeps the
# copy up to date until you edit it.

telemetry:
  enabled: false

# The welcome dialog, which offers to send an email address to Dagster.
nux:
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
run_coordinator:
  module: dagster
  class: QueuedRunCoordinator
  config:
    dequeue_interval_seconds: 1

# Together these fail a run whose process was killed, which frees its pool.
run_launcher:
  module: resources.run_locks
  class: WatchfulLauncher
run_monitoring:
  enabled: true
  poll_interval_seconds: 15

# Runs and materialisations are the audit trail, and are kept. Idle ticks are not.
retention:
  schedule:
    purge_after_days:
      skipped: 30
  sensor:
    purge_after_days:
      skipped: 1

# At the default level, DEBUG, a backfill prints a line for every asset and day.
python_logs:
  python_log_level: INFO
