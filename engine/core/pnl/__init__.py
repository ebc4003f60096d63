"""The day's P&L explain: where each book's change in value came from."""
