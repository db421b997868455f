"""The proven front of a tunnel section, as a multi-criteria shortest path over consecutive sites."""
