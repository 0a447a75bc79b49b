"""What Dagster itself runs on: the instance, its bookkeeping, and a cluster's servers."""
