"""From a certificate to one that a person can read."""
