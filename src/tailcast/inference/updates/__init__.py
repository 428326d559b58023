"""The Gibbs updates that a sweep lists. `tailcast.gibbs` is their public face."""
