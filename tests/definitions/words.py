"""Word scores (Kantorovitz 2009), on strings."""

import itertools
import math
from collections import Counter
from functools import cache

import numpy as np
from scipy import stats

from helpers import reverse_complement

WORDS = ["".join(letters) for letters in itertools.product("ACGT", repeat=6)]


def words_in(text, size=6):
    return [word for at in range(len(text) - size + 1) if set(word := text[at : at + size]) <= set("ACGT")]


def counts_of(texts):
    return Counter(
        word for text in texts for strand in (text, reverse_complement(text)) for word in words_in(strand)
    )


def prefix_counts(counts):
    prefixes = Counter()
    for word, count in counts.items():
        prefixes.update({word[:size]: count for size in range(1, 7)})
    return prefixes


def hexmcd_chain(counts):
    def smoothed(word):
        neighbours = [
            word[:at] + base + word[at + 1 :] for at in range(6) for base in "ACGT" if base != word[at]
        ]
        return counts[word] + 0.25 * sum(counts[other] for other in neighbours) + 0.25

    table = {word: smoothed(word) for word in WORDS}
    return lambda word: table[word] / sum(table[word[:5] + base] for base in "ACGT")


def imm_chain(counts):
    prefixes = prefix_counts(counts)

    @cache
    def after(context):
        seen = np.array([prefixes[context + base] for base in "ACGT"])
        if not context:
            return (seen + 1) / (seen + 1).sum()
        lower = after(context[1:])
        if not seen.sum():
            return lower
        weight = (1 - stats.chisquare(seen, seen.sum() * lower).pvalue) * min(seen.sum() / 40, 0.75)
        return weight * seen / seen.sum() + (1 - weight) * lower

    return lambda word: after(word[:5])["ACGT".index(word[5])]


def log_ratio(text, training, background):
    return (
        sum(math.log(training(word) / background(word)) * count for word, count in counts_of([text]).items())
        / 2
    )


def best_words(merits, count):
    """A word and its reverse complement are one."""
    pairs = sorted(
        (word for word in WORDS if word <= reverse_complement(word)), key=lambda word: -round(merits[word], 9)
    )
    return pairs[:count]


def occurrences(text, word):
    return sum(found in (word, reverse_complement(word)) for found in words_in(text))


def hexdiff_ratios(training, background):
    totals = [sum(counts.values()) + 0.1 * len(WORDS) for counts in (training, background)]
    return {
        word: (training[word] + 0.1) / totals[0] / ((background[word] + 0.1) / totals[1]) for word in WORDS
    }


class Markov:
    def __init__(self, counts, order):
        prefixes, self.order = prefix_counts(counts), order
        contexts = ["".join(letters) for letters in itertools.product("ACGT", repeat=order)]
        self.steps = {
            context: (row := np.array([prefixes[context + base] + 1 for base in "ACGT"])) / row.sum()
            for context in contexts
        }
        moves = np.zeros((len(contexts), len(contexts)))
        for (index, context), base in itertools.product(enumerate(contexts), range(4)):
            moves[index, contexts.index((context + "ACGT"[base])[1:])] += self.steps[context][base]
        self.start = dict(zip(contexts, np.linalg.matrix_power(moves, 500)[0], strict=True))

    def chance(self, text):
        steps = (
            self.steps[text[at - self.order : at]]["ACGT".index(text[at])]
            for at in range(self.order, len(text))
        )
        return self.start[text[: self.order]] * math.prod(steps)

    def z_score(self, word, counts):
        """For a word on either strand. Occurrences that do not overlap are taken as independent."""
        forms, positions = {word, reverse_complement(word)}, sum(counts.values()) / 2
        chance = sum(map(self.chance, forms))
        variance = chance * (1 - chance)
        for lag in range(1, 6):
            both = sum(
                self.chance(first + second[-lag:])
                for first in forms
                for second in forms
                if first[lag:] == second[:-lag]
            )
            variance += 2 * (both - chance**2)
        return (counts[word] * len(forms) / 2 - positions * chance) / math.sqrt(positions * variance)

    def sample(self, random, count, length):
        """Sequences of order 0 or 1, as codes."""
        rows = np.cumsum([self.steps[base[: self.order]] for base in "ACGT"], axis=1)
        codes = np.zeros((count, length + 20), np.int64)
        for at in range(1, length + 20):
            codes[:, at] = (random.random((count, 1)) > rows[codes[:, at - 1], :3]).sum(axis=1)
        return codes[:, 20:]


def pac(text, words, markov):
    """Supplement, eq. 2."""
    means = [sum(map(markov.chance, {word, reverse_complement(word)})) * (len(text) - 5) for word in words]
    return stats.poisson.cdf([occurrences(text, word) - 1 for word in words], means).mean()


def hmm_log_ratio(text, matrices, entries, thresholds, background):
    """The forward algorithm, base by base, over the background's likelihood."""
    forward = [1.0]
    for end in range(1, len(text) + 1):
        forward.append(forward[-1] * (1 - sum(entries)))
        for matrix, entry, threshold in zip(matrices, entries, thresholds, strict=True):
            site = text[max(0, end - len(matrix)) : end]
            for word in (site, reverse_complement(site)) if len(site) == len(matrix) else ():
                ratio = math.prod(
                    matrix[at]["ACGT".index(base)] / background["ACGT".index(base)]
                    for at, base in enumerate(word)
                )
                forward[-1] += forward[end - len(matrix)] * entry / 2 * ratio * (math.log2(ratio) > threshold)
    return math.log(forward[-1])


def ortholog_words(ortholog, sequence, size):
    """(position, word) for each base of a stitched ortholog that meets or follows an unmasked reference word.

    An insertion that opens a stretch, or comes straight after bases missing between blocks, follows none.
    """
    last, loose = (None, 0, 0), False
    for (stretch, offset, position), reach in zip(ortholog.bases, ortholog.reaches, strict=True):
        opens = stretch != last[0] or (offset > last[1] + 1 and reach == last[2])
        loose = reach == position and (opens or (loose and reach == last[2]))
        last, word = (stretch, offset, reach), ortholog.stretches[stretch][offset : offset + size]
        if not loose and words_in(word, size) and words_in(sequence[reach - 1 : reach - 1 + size], size):
            yield reach - 1, word


def peaks(windows, size):
    """Of (start, score), those that beat all that overlap them. Of equals, the first wins."""
    return [
        (start, score)
        for start, score in windows
        if all((score, -start) >= (other, -at) for at, other in windows if abs(at - start) < size)
    ]
