# Settings of the Dagster instance on a cluster. indexsmith installs this file as
# <home>/dagster/dagster.yaml while <home>/dagster/cluster.env gives the two addresses, and keeps
# the copy up to date until you edit it.

telemetry:
  enabled: false
nux:
  enabled: false

run_storage:
  module: dagster_postgres
  class: PostgresRunStorage
  config: &postgres
    postgres_url:
      env: INDEXSMITH_POSTGRES_URL
schedule_storage:
  module: dagster_postgres
  class: PostgresScheduleStorage
  config: *postgres
event_log_storage:
  module: resources.postgres_event_log
  class: BulkPostgresEventLog
  config: *postgres

# A whole run is one Celery task, so it stays in one process on one worker.
run_launcher:
  module: resources.celery_launcher
  class: WatchfulCeleryLauncher
  config:
    broker: &redis
      env: INDEXSMITH_REDIS_URL
    backend: *redis

concurrency:
  # Each index has a pool, because its store takes one writer at a time.
  pools:
    granularity: run
    default_limit: 1
  # Set this to the number of workers. A run that waits in Redis uses up its start timeout.
  runs:
    max_concurrent_runs: 2
run_coordinator:
  module: dagster
  class: QueuedRunCoordinator
  config:
    dequeue_interval_seconds: 1

# A run that lost its worker is failed, and tried again. One that was refused is not.
run_monitoring:
  enabled: true
  poll_interval_seconds: 15
  start_timeout_seconds: 180
run_retries:
  enabled: true
  max_retries: 2
  retry_on_asset_or_op_failure: false

retention:
  schedule:
    purge_after_days:
      skipped: 30
  sensor:
    purge_after_days:
      skipped: 1

python_logs:
  python_log_level: INFO
