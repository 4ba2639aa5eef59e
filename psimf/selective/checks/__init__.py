"""How far a p-value can be trusted. Each check takes a fitted `PSIMF`."""
