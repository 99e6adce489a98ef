"""What a study calls its clusters and its people."""

from dataclasses import dataclass
from functools import lru_cache

_IRREGULAR = {
    "people": "person",
    "children": "child",
    "women": "woman",
    "men": "man",
    "wives": "wife",
    "mice": "mouse",
    "calves": "calf",
    "species": "species",
}
_ENDINGS = (
    ("sses", "ss"),
    ("shes", "sh"),
    ("creches", "creche"),
    ("crèches", "crèche"),
    ("ches", "ch"),
    ("xes", "x"),
    ("ouses", "ouse"),
    ("auses", "ause"),
    ("uses", "us"),
    ("ies", "y"),
    ("ss", "ss"),
    ("s", ""),
)
_LINKS = ("of", "in", "with", "at", "on", "under", "over", "aged", "for")


@dataclass(frozen=True)
class Nouns:
    """Each in the plural and the singular. They are the planner's text: escape them."""

    clusters: str
    cluster: str
    people: str
    person: str
    subclusters: str
    subcluster: str

    @classmethod
    def of(cls, clusters: str, people: str, subclusters: str | None = None) -> "Nouns":
        plurals = (clusters, people, subclusters or "subclusters")
        return cls(*(word for plural in plurals for word in (plural, singular(plural))))


def singular(plural: str) -> str:
    """Make an English noun or short phrase singular. One that does not look plural is left as it
    is.

    >>> [singular(word) for word in ("counties", "Classes", "women over 50", "staff")]
    ['county', 'Class', 'woman over 50', 'staff']
    """
    words = plural.split()
    head = next((i for i, word in enumerate(words[1:]) if word.lower() in _LINKS), len(words) - 1)
    words[head] = _singular_word(words[head])
    return " ".join(words)


@lru_cache(maxsize=256)
def _singular_word(word: str) -> str:
    for ending, replacement in (*_IRREGULAR.items(), *_ENDINGS):
        if word.lower().endswith(ending) and (len(word) > len(ending) or ending in _IRREGULAR):
            whole = word[: -len(ending)] + replacement
            if word.isupper():
                return whole.upper()
            return whole[0].upper() + whole[1:] if word[0].isupper() else whole
    return word
