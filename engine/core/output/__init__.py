"""What the pair says: `risk` and `pnl` messages, alerts and their wording, and rejections."""
