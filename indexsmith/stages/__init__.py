"""The five stages. Each is a pure function of the stages before it."""
