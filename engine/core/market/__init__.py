"""The pair's market: its quotes, each expiry's point, the covariance of its moves and the regime in force."""
