"""The section "An example". It is run exactly, and becomes a witness for the check on all pairs."""

from fractions import Fraction


def as_witness(problem, example):
    shapes = [
        [None if shape[key] is None else Fraction(shape[key]) for key in ("slope", "extra", "cap")]
        for shape in example["shapes"]
    ]
    own = [(shape, f["samples"]) for shape, f in zip(shapes, problem["functions"], strict=True)]
    samples = [(shape, sample) for shape, some in own for sample in some]
    steps = {v["name"]: v["equals"] for v in problem["vectors"] if "equals" in v}
    known = {}
    for name in (vector["name"] for vector in problem["vectors"]):
        if name in steps:
            known[name] = sum(Fraction(c) * known[part] for part, c in steps[name].items())
        elif name in example["vectors"]:
            known[name] = Fraction(example["vectors"][name])
        else:
            shape, point = next((s, at["point"]) for s, at in samples if at.get("gradient") == name)
            terms = {point: 1} if point in known else dict(steps[point])
            step = -Fraction(terms.pop(name, 0))
            y = sum(Fraction(c) * known[part] for part, c in terms.items())
            known[name] = _gradient(*shape, y, step)
    values = [0] * problem["value_count"]
    for (slope, extra, _), sample in samples:
        x, g = known[sample["point"]], known.get(sample.get("gradient"), 0)
        w = g - slope * x
        for index, _ in sample["value"].get("values", []):
            values[index] = slope * x * x / 2 + w * x - (w * w / (2 * extra) if extra else 0)
    vectors = {name: [str(x)] for name, x in known.items() if name not in steps}
    return {"vectors": vectors, "values": list(map(str, values))}


def _gradient(slope, extra, cap, y, step):
    if extra is not None:
        w = extra * y / (1 + step * (slope + extra))
    else:
        w = y / step if step else cap if y >= 0 else -cap
    return (slope * y + (w if cap is None else max(-cap, min(cap, w)))) / (1 + step * slope)
