"""Tables, figures and the page. Only the trajectories figure shows single patients."""
