"""`write_proof`: a certificate as a proof that a person can read."""
