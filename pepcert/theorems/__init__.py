"""`theorem` and `guess_formula`: a bound for every n."""
