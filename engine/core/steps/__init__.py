"""The steps of `Desk`. Each goes through the rooms, keeps nothing, and returns what it changed."""
