"""The five stages as pure functions, the `Definition` that they follow, and their schemas."""
