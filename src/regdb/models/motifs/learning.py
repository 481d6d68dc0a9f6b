"""Learn ranked motifs from a training set: Imogene's genmot."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from regdb.arrays import Array
from regdb.bases import base_frequencies, decode
from regdb.errors import RegdbError
from regdb.formats.motif import Motif
from regdb.genome.batch import Batch
from regdb.kernels.conservation import Rule
from regdb.kernels.matrices import Matrices
from regdb.models.base import Learning
from regdb.models.motifs.candidates import Candidates, word_numbers
from regdb.models.motifs.counting import Histograms, count_background, region_counts
from regdb.models.motifs.finder import NO_RULE, build_matrices, subset, word_tables
from regdb.models.motifs.prior import dirichlet_prior
from regdb.models.motifs.proximity import SiteSet, is_duplicate
from regdb.models.motifs.ranking import background_densities, chi_square, not_repeats, poisson_scores
from regdb.models.motifs.refinement import Refiner, evolution_model, training_words
from regdb.models.motifs.survey import Survey, survey
from regdb.options import LearnOptions, check_range

EVOLUTION_MODELS = ("felsenstein", "halpern-bruno")
DEFAULTS = {"width": 10, "threshold": 10.0, "evolution": "felsenstein", "keep": 20}


@dataclass(frozen=True)
class Learned:
    motifs: list[Motif]
    parameters: dict[str, Any]


def _settings(options: LearnOptions) -> dict[str, Any]:
    settings = {
        name: default if getattr(options, name) is None else getattr(options, name)
        for name, default in DEFAULTS.items()
    }
    check_range("width", options.width, 6, 16)
    if settings["evolution"] not in EVOLUTION_MODELS:
        raise RegdbError(f"--evolution must be {' or '.join(EVOLUTION_MODELS)}, not {options.evolution!r}.")
    return settings


def _from_seeds(refiner: Refiner, words: Array, learning: Learning) -> Candidates:
    """Each distinct word is refined once.

    Neighbours stay together, since they share most of their columns.
    """
    _, first, copies = np.unique(word_numbers(words), return_index=True, return_counts=True)
    seeds, copies = words[np.sort(first)], copies[np.argsort(first)]
    frequencies, kept = refiner.run("Refining seeds", 0, seeds, learning.runtime)
    return Candidates(frequencies, seeds[kept], copies[kept])


def _training_counts(batch: Batch, matrices: Matrices, rule: Rule) -> list[Array]:
    found = [region_counts(batch, matrices, table, rule) for table in word_tables(matrices)]
    motifs, regions, counts = (np.concatenate(column) for column in zip(*found, strict=True))
    order = np.argsort(
        batch.members[regions], kind="stable"
    )  # So that sums do not follow the order of ingest.
    return [motifs[order], regions[order], counts[order]]


def _best_distinct(order: Array, matrices: Matrices, background: Array, keep: int) -> list[int]:
    best: list[int] = []
    taken: list[SiteSet] = []
    for candidate in order.tolist():
        forward = SiteSet(matrices.weights[2 * candidate], int(matrices.thresholds[0]), background)
        if not is_duplicate(forward, taken):
            best.append(candidate)
            taken += [
                forward,
                SiteSet(matrices.weights[2 * candidate + 1], int(matrices.thresholds[0]), background),
            ]
            if len(best) == keep:
                break
    return best


def _rank(
    candidates: Candidates, matrices: Matrices, histograms: Histograms, facts: Survey, keep: int
) -> list[Motif]:
    lengths = facts.training.visible_bases()
    densities = background_densities(histograms.totals(), int(facts.background_lengths.sum()))
    motifs, regions, counts = _training_counts(facts.training, matrices, facts.ranking_rule)
    sites = np.bincount(motifs, counts, len(candidates)).astype(np.int64)
    scores = poisson_scores(motifs, regions, counts, lengths, densities)
    chi2 = chi_square(histograms, facts.background_lengths)
    eligible = np.flatnonzero(not_repeats(chi2, candidates.copies) & (sites / lengths.sum() > densities))
    order = eligible[np.argsort(scores[eligible].round(9), kind="stable")]
    if not (best := _best_distinct(order, matrices, base_frequencies(facts.at_frequency), keep)):
        return []
    motifs, _, counts = _training_counts(facts.training, subset(matrices, best), NO_RULE)
    return [
        Motif(
            candidates.frequencies[index],
            seed=decode(candidates.seeds[index]),
            score=float(scores[index]),
            chi2=float(chi2[index]),
            train_hits=int(counts[motifs == rank].sum()),
            train_sites=int(sites[index]),
            train_density=float(sites[index] / lengths.sum()),
            background_density=float(densities[index]),
            histogram=tuple(histograms.of(index).tolist()),
        )
        for rank, index in enumerate(best)
    ]


def learn_motifs(learning: Learning) -> Learned:
    settings = _settings(learning.options)
    width, threshold = settings["width"], float(settings["threshold"])
    dirichlet_prior(
        threshold, width, base_frequencies(learning.phylogeny.at_frequency or 0.25)
    )  # Refuse early.
    facts = survey(learning, width)
    background = base_frequencies(facts.at_frequency)
    prior = dirichlet_prior(threshold, width, background)
    evolution = evolution_model(learning.phylogeny, background, settings["evolution"] == "halpern-bruno")
    refiner = Refiner.on(facts.training, width, threshold, prior, evolution, facts.rule)
    candidates = Candidates.merge(_from_seeds(refiner, training_words(facts.training, width)[1], learning))
    motifs = []
    if len(candidates):
        matrices = build_matrices(candidates.frequencies, background, threshold)
        regions = int(np.count_nonzero(facts.background_lengths))
        histograms = count_background(
            learning.background.sources, regions, matrices, facts.ranking_rule, learning.runtime
        )
        motifs = _rank(candidates, matrices, histograms, facts, settings["keep"])
    if not motifs:
        problem = (
            "is enriched over the background"
            if len(candidates)
            else f"has 3 {'conserved ' * bool(facts.rule.needed)}sites in the training set"
        )
        raise RegdbError(
            f"No motif {problem}. Try more regions, a lower --threshold than {threshold:g}, "
            "a smaller --width, "
            f"or {'--no-conservation' if facts.rule.needed else 'another --background'}."
        )
    parameters = settings | {
        "threshold": threshold,
        "at_frequency": facts.at_frequency,
        "alpha": float(prior[0]),
        "min_groups": facts.rule.needed,
        "ranked_by_conserved_sites": bool(facts.ranking_rule.needed),
        "candidates": len(candidates),
    }
    return Learned(motifs, parameters)
