"""The geometry of a railway: chainage and sections."""
