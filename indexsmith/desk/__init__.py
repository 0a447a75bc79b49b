"""Running an index over time: waiting, corrections, restatements, the inbox, daily folders."""
