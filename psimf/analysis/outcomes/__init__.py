"""How groups of stays differ in what happens after their curves end."""
