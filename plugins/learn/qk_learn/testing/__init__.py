"""The conformance kit's checks of algorithms and centroid updates."""
