"""The input tables: their shapes, and how a close or a rate is looked up in them."""
