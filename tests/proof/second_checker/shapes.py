"""The section "Numbers, names and indices": reading JSON against a declared shape."""

import re
from fractions import Fraction


def read(shape, node):
    """A shape is a function; a list of one shape, for any number of entries; a tuple of shapes,
    for exactly those; or a dict of shapes, in which a key that ends with "?" is optional.
    """
    if isinstance(shape, dict):
        shapes = {key.removesuffix("?"): inside for key, inside in shape.items()}
        required = {key for key in shape if not key.endswith("?")}
        assert isinstance(node, dict), "not an object"
        assert required <= node.keys() <= shapes.keys(), "a key is missing or unknown"
        return {key: read(shapes[key], entry) for key, entry in node.items()}
    if isinstance(shape, list | tuple):
        assert isinstance(node, list), "not a list"
        shapes = shape * len(node) if isinstance(shape, list) else shape
        assert len(shapes) == len(node), "a list of the wrong length"
        return list(map(read, shapes, node))
    return shape(node)


def mapping(shape):
    """An object with any keys."""

    def entries(node):
        assert isinstance(node, dict), "not an object"
        return {key: read(shape, entry) for key, entry in node.items()}

    return entries


def one_of(*choices):
    def choice(node):
        assert any(type(node) is type(c) and node == c for c in choices), f"none of {choices}"
        return node

    return choice


def or_null(shape):
    return lambda node: None if node is None else read(shape, node)


def text(node):
    assert isinstance(node, str), "not a string"
    return node


def name(node):
    assert re.fullmatch(r"[A-Za-z]\w{0,39}\*?", text(node), re.ASCII), "not a name"
    return node


def number(node):
    form = r"[+-]?(\d+/0*[1-9]\d*|(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)"
    assert re.fullmatch(form, text(node), re.ASCII), "not a number"
    return Fraction(node)


def index(node):
    assert type(node) is int, "not an integer"
    assert node >= 0, "a negative index"
    return node
