"""The search for a potential that proves a bound for every n."""
