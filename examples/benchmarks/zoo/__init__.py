"""Fixed problems with awkward outputs, on which the stated confidence is checked."""
