"""An open calculation agent for rules-based financial indices."""
