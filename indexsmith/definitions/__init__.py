"""Finding, extending, checking and recording an index's definition."""
