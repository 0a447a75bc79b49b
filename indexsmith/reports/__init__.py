"""What people read: explanations, reconciliations, fact sheets, daily files and notices."""
