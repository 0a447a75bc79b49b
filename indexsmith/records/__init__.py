"""What each stage hands on, with the tables in which it is stored."""
