"""Seeded damage to files: to their bytes, their words, or the values of their structure."""

import copy
import re

NUMBERS = [0, -1, 1, 2, 3, 255, 0.5, -0.5, 1e-30, 1e-5, 1e6, 1e30, 2**31, 2**32 - 1, 2**63, -(2**40), 10**400]
VALUES = [*NUMBERS[:-1], float("nan"), float("inf"), "", "x", "\x1b[2J", "../x", "a\0b", True, [], [[]], [0, 0, 0], {}]
WORDS = [str(each).encode() for each in NUMBERS] + [
    b"nan",
    b"inf",
    b"",
    b"1,5",
    b"\xff\xfe",
    b"\n",
    b"//",
    b"\\",
    b"\0",
]


def bytes_of(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 2, 6])):
        at, length = int(len(data) * chance.random() ** 2), chance.choice([1, 1, 2, 4, 30])
        replacements = [chance.randbytes(length), b"\xff" * length, bytes(length), b"", data[at : at + length] * 2]
        data[at : at + length] = chance.choice(replacements)
    return bytes(data[: chance.randint(0, len(data))] if chance.random() < 0.1 else data)


def words_of(data, chance):
    pieces = re.split(rb"([\s,/]+)", data)
    for _ in range(chance.choice([1, 1, 2, 4])):
        pieces[chance.randrange(len(pieces))] = chance.choice(chance.choice([WORDS, pieces]))
    return b"".join(pieces)


def values_of(document, chance):
    document = copy.deepcopy(document)
    for _ in range(chance.choice([1, 1, 1, 2, 3])):
        if not (places := list(_places(document))):
            break
        (holder, key), (other, other_key) = chance.choice(places), chance.choice(places)
        value, way = holder[key], chance.random()
        if way < 0.1:
            del holder[key]
        elif way < 0.25:
            holder[key] = copy.deepcopy(other[other_key])
        elif way < 0.7 and type(value) in (int, float):
            holder[key] = chance.choice([*NUMBERS[:-1], -value, value + 1, value * 1000, value / 1000])
        else:
            holder[key] = copy.deepcopy(chance.choice(VALUES))
    return document


def _places(holder):
    for key, value in holder.items() if isinstance(holder, dict) else enumerate(holder):
        yield holder, key
        if isinstance(value, dict | list):
            yield from _places(value)
