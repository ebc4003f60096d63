"""What is applied, held or refused, and when. It acts first, but only reads the other rooms."""
