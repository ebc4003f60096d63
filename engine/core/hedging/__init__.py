"""Hedging: what a hedge costs, each book's drift since its last one, the triggers, and the simulated hedge."""
