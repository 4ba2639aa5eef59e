"""The usual latent class models of trajectories: group-based, and growth mixtures."""
