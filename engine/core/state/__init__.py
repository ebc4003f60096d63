"""The stored state. It collects the rooms' own records by name, and migrates those of older formats."""
