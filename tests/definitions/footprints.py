"""Footprints and their scores, as Grad et al. (2004) word them."""

import math
from collections import Counter
from itertools import product

from helpers import reverse_complement


def partners(ortholog, length):
    """For each reference base, the species' base and its place in the species' unbroken stretches."""
    found = [("-", None)] * length
    for (stretch, offset, position), reach in zip(ortholog.bases, ortholog.reaches, strict=True):
        if reach > position:
            found[position] = ortholog.stretches[stretch][offset], (stretch, offset)
    return found


def footprints(reference, pairs, barred, rule):
    """Map each footprint to its conserved stretches. Repeats are in lower case."""
    paired = [ours in "ACGT" and theirs in "ACGT" for ours, (theirs, _) in zip(reference, pairs, strict=True)]
    same = [ok and ours == theirs for ok, ours, (theirs, _) in zip(paired, reference, pairs, strict=True)]
    barred = [at in barred or letter.upper() not in "ACGT" for at, letter in enumerate(reference)]
    size, pieces, joined = rule["window"], [], []
    for start in range(len(reference) - size + 1):
        if 100 * sum(same[start : start + size]) > rule["identity"] * size and not any(
            barred[start : start + size]
        ):
            if pieces and start <= pieces[-1][1]:
                pieces[-1][1] = start + size
            else:
                pieces.append([start, start + size])
    for start, end in pieces:
        first, *_, last = [at for at in range(start, end) if same[at]]
        if joined and first - joined[-1][1] < rule["join"] and not any(barred[joined[-1][1] : first]):
            joined[-1][1] = last + 1
        else:
            joined.append([first, last + 1])

    def good(start):
        span = range(start, start + rule["span"])
        return (
            all(paired[at] for at in span)
            and all(pairs[at][1] == (pairs[start][1][0], pairs[start][1][1] + at - start) for at in span)
            and sum(not same[at] for at in span) <= rule["mismatches"]
        )

    found = {}
    for start, end in joined:
        stretches, at = [], start
        while at + rule["span"] <= end:
            if not good(last := at):
                at += 1
                continue
            while last + 1 + rule["span"] <= end and good(last + 1):
                last += 1
            stretches.append((at, at := last + rule["span"]))
        if sum(last - first - 5 for first, last in stretches) > rule["transitions"]:
            found[start, end] = stretches
    return found


def words(stretches):
    """The state transitions of both strands."""
    texts = [*stretches, *map(reverse_complement, stretches)]
    return Counter(text[at : at + 6] for text in texts for at in range(len(text) - 5))


def chain(counts):
    adjusted = {
        word: 0.25
        + counts[word]
        + 0.25
        * sum(
            counts[word[:at] + base + word[at + 1 :]]
            for at in range(6)
            for base in "ACGT"
            if base != word[at]
        )
        for word in map("".join, product("ACGT", repeat=6))
    }
    return {
        word: count / sum(adjusted[word[:5] + base] for base in "ACGT") for word, count in adjusted.items()
    }


def score(counts, model, background):
    """In bits, as the mean of the two strands."""
    return sum(count * math.log2(model[word] / background[word]) for word, count in counts.items()) / 2
