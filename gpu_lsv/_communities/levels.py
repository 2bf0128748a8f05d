"""Raises the modularity by moves on a graph, and on ever smaller contractions of it."""

import numpy as np

from .._arrays import Host
from .._progress import report
from .steps import Goal, Graph, compact, contracted, moved

# Groups on which many descents agree are safe to contract. A large graph's are sound after fewer, which cost more.
_DESCENTS = 6
_DESCENTS_IF_LARGE = 3
_LARGE = 150_000  # stored links
# After so many contractions the descents hardly differ.
_AGREEMENTS = 3


class Levels:
    """Every queue begins in a random order. The seed is fixed, so the same graph gets the same answer."""

    def __init__(self, resolution: float) -> None:
        self._modularity, self._random = Goal(resolution), np.random.default_rng(0)

    def by_agreement(self, graph: Graph, depth: int = _AGREEMENTS) -> Host:
        """The best of several descents, or else the best partition of the groups on which they all agree."""
        found = [self.descent(graph) for _ in range(_DESCENTS_IF_LARGE if len(graph.ends) > _LARGE else _DESCENTS)]
        groups = common_groups(found)
        coarse, found = contracted(graph, groups), [of_groups(labels, groups) for labels in found]
        if depth > 1 and coarse.n < graph.n:
            found.append(self.by_agreement(coarse, depth - 1))
        best = max(found, key=lambda labels: self._modularity.value(coarse, labels))
        return self.cycle(graph, best[groups], self._modularity)

    def cycle(self, graph: Graph, labels: Host, goal: Goal) -> Host:
        """Divide each community into small groups, move those as one, and then move single nodes."""
        report(f"moving {graph.n:,} nodes between {labels.max() + 1:,} communities")
        groups = self._grouped(graph, within=labels)
        if groups.max() + 1 < graph.n:
            coarse = contracted(graph, groups)
            labels = self.cycle(coarse, self.moved(coarse, of_groups(labels, groups), goal), goal)[groups]
        return self.moved(graph, labels, goal)

    def moved(self, graph: Graph, labels: Host, goal: Goal) -> Host:
        return moved(graph, labels, goal, self._random.permutation(graph.n))

    def descent(self, graph: Graph) -> Host:
        """Group the nodes, then those groups, and so on, until none joins another."""
        labels = np.arange(graph.n)
        while (groups := self._grouped(graph)).max() + 1 < graph.n:
            report(f"joining {graph.n:,} nodes into {groups.max() + 1:,} groups")
            graph, labels = contracted(graph, groups), groups[labels]
        return compact(labels)

    def _grouped(self, graph: Graph, *, within: Host | None = None) -> Host:
        """Each node begins alone."""
        return moved(graph, np.arange(graph.n), self._modularity, self._random.permutation(graph.n), within=within)


def common_groups(partitions: list[Host]) -> Host:
    """Two nodes are in one group if every partition has them together."""
    groups = np.zeros(len(partitions[0]), np.int64)
    for labels in partitions:
        pairs = groups * (int(labels.max()) + 1) + labels
        groups = np.unique(pairs, return_inverse=True)[1]
    return compact(groups)


def of_groups(labels: Host, groups: Host) -> Host:
    """The label that all the nodes of each group have."""
    of_group = np.empty(groups.max() + 1, np.int32)
    of_group[groups] = labels
    return of_group
