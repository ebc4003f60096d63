"""The pair's books: trades and their versions, balances, and the watch on barriers and cuts."""
