"""What every room builds on: calendars, rounding, tables, series and the types of settings."""
