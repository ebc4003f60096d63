"""Questions about a book: its trades, its risk by tenor, ladders and costs. Nothing here writes."""
