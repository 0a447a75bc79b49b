"""The parts that definitions are composed from."""
