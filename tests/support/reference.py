"""Slow, plain counting from the definitions, sharing nothing with the product."""

from fractions import Fraction

import numpy as np


def reversals(values):
    points = []
    for value in values:
        if points and value == points[-1]:
            continue
        if len(points) > 1 and (points[-1] > points[-2]) == (value > points[-1]):
            points.pop()
        points.append(value)
    return points


def four_point(values):
    """Return the (from, to) cycles in closing order, and the residue."""
    cycles, stack = [], []
    for value in reversals(values):
        stack.append(value)
        while len(stack) > 3:
            a, b, c, d = stack[-4:]
            if not (min(a, d) <= min(b, c) and max(b, c) <= max(a, d)):
                break
            cycles.append((b, c))
            del stack[-3:-1]
    return cycles, stack


def matrix_of(cycles, classes):
    matrix = np.zeros((classes, classes), int)
    for start, turn in cycles:
        matrix[start, turn] += 1
    return matrix


def class_of(value, classes, low, high):
    place = (Fraction(value) - Fraction(low)) * classes // (Fraction(high) - Fraction(low))
    return min(max(place, 0), classes - 1)
