"""Sentences for a result that is probably not what was wanted. Each names a next step."""

from . import clusters, data, gaps, structure
from .facts import Facts
from .network import raw_network

_CHECKS = (*structure.CHECKS, *gaps.CHECKS, *clusters.CHECKS, *data.CHECKS)


def advice_for(facts: Facts) -> tuple[str, ...]:
    with facts.solution.chains.backend.active():
        sentences = [check(facts) for check in _CHECKS]
        sentences.append(raw_network(facts, is_doubtful=any(sentences)))
    return tuple(sentence for sentence in sentences if sentence)
