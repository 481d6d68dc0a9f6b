"""Newick trees, with quoted names, comments, support values and polytomies."""

import math
import re
from dataclasses import dataclass

from regdb.errors import InputError

MAX_SPECIES = 2000
_TOKEN = re.compile(
    r"""\s+|\[[^\]]*\]|('(?:[^']|'')*'|"[^"]*"|[(),:;]|[^\s()\[\],:;'"](?:[^()\[\],:;\n]*[^\s()\[\],:;])?)"""
)


@dataclass(frozen=True)
class Tree:
    """Nodes in an order that has children before parents, and the root last.

    `names` is empty for ancestors. `parents` and `lengths` leave out the root.
    """

    names: tuple[str, ...]
    parents: tuple[int, ...]
    lengths: tuple[float, ...]

    @property
    def leaves(self) -> list[str]:
        return [name for name in self.names if name]


def _tokens(text: str, source: str) -> list[tuple[int, str]]:
    tokens, at, line = [], 0, 1
    while at < len(text):
        if not (match := _TOKEN.match(text, at)):
            raise InputError(source, line, f"a quote or a comment is not closed, at {text[at : at + 20]!r}.")
        if match[1]:
            tokens.append((line, match[1]))
        at, line = match.end(), line + match[0].count("\n")
    if not tokens or tokens[-1][1] != ";":
        tokens.append((line, ";"))
    return tokens


def _unquoted(token: str) -> str:
    return token[1:-1].replace("''", "'").strip() if token[0] in "'\"" else token


def parse_newick(text: str, source: str) -> Tree:
    """Parse one tree, of any depth. Labels of ancestors are ignored. `source` names it in errors."""
    names: list[str] = []
    parents: list[int] = []
    lengths: list[float | None] = []
    open_clades: list[list[int]] = []
    state = "node"
    for line, token in _tokens(text, source):
        is_word = token not in ("(", ")", ",", ":", ";")
        if state == "node" and token == "(":
            open_clades.append([])
        elif (state == "node" and is_word and _unquoted(token)) or (
            state in ("label", "colon", "next") and token == ")" and open_clades
        ):
            if token == ")":
                for child in [*open_clades.pop(), len(names) - 1]:
                    parents[child] = len(names)
            names.append(_unquoted(token) if is_word else "")
            parents.append(-1)
            lengths.append(None)
            state = "colon" if is_word else "label"
        elif state == "label" and is_word:
            state = "colon"
        elif state in ("label", "colon") and token == ":":
            state = "length"
        elif state == "length" and is_word:
            lengths[-1], state = _branch_length(token, source, line), "next"
        elif state in ("label", "colon", "next") and token == "," and open_clades:
            open_clades[-1].append(len(names) - 1)
            state = "node"
        elif state in ("label", "colon", "next") and token == ";" and not open_clades:
            state = "end"
        else:
            problem = (
                "there is more than one tree. Keep one"
                if state == "end"
                else f"{token[:30]!r} is out of place in a Newick tree. Check its brackets and commas"
            )
            raise InputError(source, line, f"{problem}.")
    return _checked(names, parents[:-1], lengths[:-1], source)


def _branch_length(token: str, source: str, line: int) -> float:
    try:
        length = float(token)
    except ValueError:
        length = math.nan
    if not 0 <= length < math.inf:
        raise InputError(source, line, f"the branch length {token[:30]!r} is not a number of at least 0.")
    return length


def _checked(names: list[str], parents: list[int], lengths: list[float | None], source: str) -> Tree:
    leaves = [name for name in names if name]
    if not 2 <= len(leaves) <= MAX_SPECIES:
        raise InputError(
            source, None, f"a tree needs 2 to {MAX_SPECIES:,} species, but this has {len(leaves):,}."
        )
    if len(names) > 4 * MAX_SPECIES:
        raise InputError(
            source, None, f"the tree has more than {4 * MAX_SPECIES:,} nodes. Remove needless brackets."
        )
    if len(set(leaves)) < len(leaves):
        twice = next(name for name in leaves if leaves.count(name) > 1)
        raise InputError(source, None, f"{twice} is in the tree twice. Keep one leaf for each species.")
    if None in lengths or not any(lengths):
        raise InputError(
            source,
            None,
            "the tree lacks branch lengths. The models of evolution need one on every branch, "
            "in substitutions "
            "per site, to tell how much each species adds.",
        )
    return Tree(tuple(names), tuple(parents), tuple(length or 0.0 for length in lengths))
