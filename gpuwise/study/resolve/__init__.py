"""From a request and its scene to a study, in which nothing is left open."""
