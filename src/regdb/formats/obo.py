"""Ontologies in OBO format. Of the relations, only `is_a` and `part_of` lead to a parent."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from regdb.formats.text import TextFile

_TAGS = ("id", "name", "namespace", "alt_id", "is_a", "relationship", "is_obsolete", "replaced_by")


@dataclass
class Term:
    term_id: str = ""
    name: str = ""
    namespace: str = ""
    parents: list[str] = field(default_factory=list)
    other_ids: list[str] = field(default_factory=list)
    obsolete: bool = False
    replacements: list[str] = field(default_factory=list)


@dataclass
class Ontology:
    terms: dict[str, Term]

    @cached_property
    def _keys(self) -> dict[str, Term]:
        """An ID comes before an alt_id, and that before a name. A live term comes before an obsolete one."""
        terms = sorted(self.terms.values(), key=lambda term: not term.obsolete)
        names = {term.name: term for term in terms}
        return names | {key: term for term in terms for key in term.other_ids} | self.terms

    def current(self, key: str) -> list[str] | None:
        """The IDs of the live terms that an ID or a name stands for now, or None if it is unknown."""
        if key not in self._keys:
            return None
        reached = self._walk(key, "replacements")
        return [term.term_id for term in reached if not term.obsolete]

    def lineage(self, term_id: str) -> list[str]:
        """A term and all its ancestors."""
        return [term.term_id for term in self._walk(term_id, "parents") if not term.obsolete] or [term_id]

    def _walk(self, key: str, relation: str) -> list[Term]:
        found: dict[str, Term] = {}
        waiting = [key]
        while waiting:
            if (term := self._keys.get(waiting.pop())) and term.term_id not in found:
                found[term.term_id] = term
                waiting += getattr(term, relation) if term.obsolete == (relation == "replacements") else []
        return list(found.values())


def _text(value: str) -> str:
    """Drop a trailing comment or modifier, and undo the escapes."""
    return re.sub(r"\\(.)", r"\1", re.sub(r"\s+(\{\w+=.*\}\s*)?(!\s.*)?$", "", value + " ")).strip()


def read_obo(file: TextFile) -> Ontology:
    file.expect("an ontology in OBO format", "obo")
    stanzas: list[tuple[int, Term]] = []
    term, namespace = None, ""
    for number, line in file.lines():
        tag, colon, value = line.strip().partition(":")
        if tag.startswith("["):
            term = Term(namespace=namespace) if tag.lower() == "[term]" else None
            stanzas += [(number, term)] if term else []
        elif not colon and not tag.startswith("!"):
            raise file.error(number, "the line is not of the form `tag: value`. Is the file cut off?")
        elif tag == "default-namespace":
            namespace = _text(value)
        elif term and tag in _TAGS:
            if len(words := value.split()) < (2 if tag == "relationship" else 1):
                raise file.error(number, f"{tag} has no value. Is the file cut off?")
            if tag in ("name", "namespace"):
                setattr(term, tag, _text(value))
            elif tag == "id":
                term.term_id = words[0]
            elif tag == "is_obsolete":
                term.obsolete = words[0] == "true"
            elif tag == "relationship":
                term.parents += words[1:2] if words[0] in ("part_of", "BFO:0000050") else []
            else:
                {"is_a": term.parents, "alt_id": term.other_ids}.get(tag, term.replacements).append(words[0])
    for number in (number for number, each in stanzas if not each.term_id):
        raise file.error(number, "the term has no id.")
    if not stanzas:
        raise file.error(None, "it holds no [Term].")
    return Ontology({each.term_id: each for _, each in stanzas})
