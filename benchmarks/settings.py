"""Noise, compression and networks, against gradient descent: python benchmarks/settings.py

Exits 1 if a method ends uncertified, or if SGD takes over 30 times as long.
"""

import sys
import time

import pepcert as pc
from pepcert import methods

AGENT = pc.SmoothStronglyConvex("1/10", 1)


def timed(method, cls, n, **params):
    """The best of three, with the check of the certificate."""
    times = []
    for _ in range(3):
        start = time.perf_counter()
        result = pc.certify(method, cls, n, metric="distance2", params=params)
        if result.upper is None or not pc.verify(result.certificate):
            sys.exit(f"{method.__name__} is not certified")
        times.append(time.perf_counter() - start)
    return min(times), float(result.upper)


def network(**known):
    return pc.Network(AGENT, heterogeneity=1, **known)


def main():
    rows = {
        "gradient descent": timed(methods.gd, AGENT, 50, h=0.5),
        "SGD": timed(methods.stochastic_gradient, AGENT, 50),
        "SGD with momentum": timed(methods.stochastic_gradient, AGENT, 50, beta=0.5),
        "error feedback": timed(methods.error_feedback, AGENT, 50),
    }
    plain = rows["gradient descent"][0]
    print("| n = 50 | bound | time | over gradient descent |\n|---|---|---|---|")
    for name, (seconds, bound) in rows.items():
        print(f"| {name} | {bound:.6f} | {seconds:.2f} s | {seconds / plain:.0f}x |")
    networks = {f"a ring of {count}": network(mixing=pc.Network.ring(count)) for count in (4, 8)}
    networks["any number, by the spectrum of that ring"] = network(spectrum=("-1/3", "0.805"))
    print("\n| decentralised gradient descent, n = 5 | bound | time |\n|---|---|---|")
    for name, cls in networks.items():
        seconds, bound = timed(methods.decentralized_gd, cls, 5)
        print(f"| {name} | {bound:.6f} | {seconds:.2f} s |")
    return rows["SGD"][0] > 30 * plain


if __name__ == "__main__":
    sys.exit(main())
