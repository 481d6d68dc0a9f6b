"""Tree likelihoods, refinement and ranking (Rouault 2010 and 2014)."""

import itertools
import math
from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from scipy import linalg, optimize, special, stats

from definitions.sites import Search


def felsenstein(weights, background, distance, kappa):
    """2014, eq. 2 and 3."""
    proximity = math.exp(-distance / (0.5 + 4 * background[0] * background[1]))
    return proximity * np.eye(4) + (1 - proximity) * np.tile(weights, (4, 1))


def halpern_bruno(weights, background, distance, kappa):
    """2014, eq. 4 to 7."""
    rates = np.zeros((4, 4))
    for b, c in itertools.permutations(range(4), 2):
        x = weights[c] * background[b] / (weights[b] * background[c])
        fixation = 1 if abs(x - 1) < 1e-9 else x * math.log(x) / (x - 1)
        rates[b, c] = background[c] * (kappa if {b, c} in ({0, 2}, {1, 3}) else 1) * fixation
    time = distance / (0.5 + 4 * kappa * background[0] * background[1])
    return linalg.expm(time * (rates - np.diag(rates.sum(axis=1))))


@dataclass
class TreeModel:
    tree: object
    background: object
    transitions: object = felsenstein
    kappa: float = 2.0
    fits: dict = field(default_factory=dict)

    def log_likelihood(self, weights, columns):
        """2010, eq. 15 and 16. A column maps each species that is present to its letter."""
        tree = self.tree
        logs = [np.zeros((len(columns), 4)) for _ in tree.names]
        for node, name in enumerate(tree.names[:-1]):
            if name:
                seen = [[column.get(name, base) == base for base in "ACGT"] for column in columns]
                logs[node] = np.where(seen, 0, -np.inf)
            matrix = self.transitions(weights, self.background, tree.lengths[node], self.kappa)
            top = logs[node].max(axis=1, keepdims=True)
            logs[tree.parents[node]] += np.log(np.exp(logs[node] - top) @ matrix.T) + top
        return special.logsumexp(logs[-1] + np.log(weights), axis=1).sum()

    def fit(self, prior, columns):
        """Maximise 2010, eq. 17, with a general-purpose optimiser."""

        def cost(logs):
            weights = special.softmax([*logs, 0])
            return -self.log_likelihood(weights, columns) - prior @ np.log(weights)

        if (key := tuple(sorted(tuple(sorted(column.items())) for column in columns))) not in self.fits:
            counts = prior + [
                sum(column[next(iter(column))] == base for column in columns) for base in "ACGT"
            ]
            best = optimize.minimize(
                cost, np.log(counts[:3] / counts[3]), method="BFGS", options={"gtol": 1e-6}
            )
            self.fits[key] = special.softmax([*best.x, 0])
        return self.fits[key]


def refine(seed, sequence, orthologs, model, prior, threshold):
    """Return the matrix that grows from a seed word, or None."""
    width = len(seed)
    matrix = np.array([[float(base == letter) for base in "ACGT"] for letter in seed])
    for stage, site_threshold in enumerate([threshold * (1 - 2 / width)] * 2 + [threshold]):
        if stage < 2:
            matrix = (matrix + prior) / (1 + prior.sum())
        previous = None
        for _ in range(20):
            found = Search(matrix, model.background, threshold).sites(
                sequence, orthologs, threshold=site_threshold
            )
            sites = [words for *_, words in found]
            if not sites:
                return None
            matrix = np.array(
                [
                    model.fit(prior, [{name: word[i] for name, word in site.items()} for site in sites])
                    for i in range(width)
                ]
            )
            if (places := [site[:2] for site in found]) == previous:
                break
            previous = places
    return matrix if len(sites) >= 3 else None


def background_density(counts, lengths):
    return sum(counts) / sum(lengths) if sum(counts) else 1 / (sum(lengths) + 1)


def chi_square(counts, lengths):
    """2014, eq. 17, with eq. 16 summed over regions of unequal length."""
    means = background_density(counts, lengths) * np.array(lengths)
    expected = {sites: stats.poisson.pmf(sites, means).sum() for sites in set(counts)}
    return sum((seen - expected[sites]) ** 2 / expected[sites] for sites, seen in Counter(counts).items())


def poisson_score(counts, lengths, density):
    """2014, eq. 19, in log10."""
    return stats.poisson.logpmf(counts, density * np.array(lengths)).sum() / math.log(10)


def proximity(first, second, background, threshold):
    """2010, eq. 19, over every word, at the best shift and strand."""
    width, best = len(first), 0.0
    for other, shift in itertools.product((second, second[::-1, ::-1]), range(-(width // 2), width // 2 + 1)):
        blank = np.tile(background, (abs(shift), 1))
        pair = (
            (np.vstack([first, blank]), np.vstack([blank, other]))
            if shift >= 0
            else (np.vstack([blank, first]), np.vstack([other, blank]))
        )
        chances, scores = np.ones(1), np.zeros((2, 1))
        for columns in np.log2(np.array(pair) / background).transpose(1, 0, 2):
            chances, scores = (
                np.outer(chances, background).ravel(),
                (scores[:, :, None] + columns[:, None]).reshape(2, -1),
            )
        sites = scores > threshold
        if sites.any():
            best = max(best, 2 * chances[sites.all(axis=0)].sum() / (sites @ chances).sum())
    return best
