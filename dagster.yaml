# Dagster's own commands read this file when DAGSTER_HOME is not set. It hands them the instance of
# $INDEXSMITH_HOME, so that they and `indexsmith` share one history. The settings of that instance
# are in <home>/dagster/dagster.yaml.

instance_class:
  module: resources.instance
  class: HomeInstance

telemetry:
  enabled: false
