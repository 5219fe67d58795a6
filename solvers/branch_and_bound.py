"""Best-first branch and bound: the open nodes, and the lower bound that they prove.

The caller says how a node is solved and split. The LP branching, the numerical repair and the search over sites
all use this tree.
"""

import heapq
import itertools
import math
import threading
from collections.abc import Callable, Sequence
from typing import Generic, Protocol, TypeVar


class HasBound(Protocol):
    @property
    def bound(self) -> float: ...


Node = TypeVar("Node", bound=HasBound)


class SearchTree(Generic[Node]):
    """Several threads may search one tree at once."""

    def __init__(self, root: Node) -> None:
        self._order, self._lock = itertools.count(1), threading.Lock()
        self._open = [(root.bound, 0, root)]
        self._being_solved: list[Node] = []
        self.leaf_bound = math.inf
        """The lowest bound of the nodes that were closed without being proved infeasible."""

    def __len__(self) -> int:
        return len(self._open)

    @property
    def bound(self) -> float:
        """No plan in the tree is below this. It is infinite if every node was infeasible."""
        with self._lock:
            unsolved = [*self._being_solved, *(node for _, _, node in self._open[:1])]
            return min([self.leaf_bound, *(node.bound for node in unsolved)])

    def close(self, bound: float) -> None:
        """Record the bound of a node that will not be split."""
        with self._lock:
            self.leaf_bound = min(self.leaf_bound, bound)

    def search(
        self,
        expand: Callable[[Node], Sequence[Node] | None],
        can_prune: Callable[[float], bool],
        max_nodes: float = math.inf,
        dive: bool = False,
    ) -> bool:
        """Expand the node with the lowest bound until all can be pruned. Returns False if it stopped before that.

        `expand` returns a node's children, or None to stop the search. With `dive`, a first child is expanded next.
        """
        node = None
        while True:
            with self._lock:
                if node is None:
                    if not self._open or can_prune(self._open[0][0]):
                        return True
                    node = heapq.heappop(self._open)[2]
                    self._being_solved.append(node)
            children = expand(node) if max_nodes > 0 else None
            max_nodes -= 1
            with self._lock:
                self._being_solved = [other for other in self._being_solved if other is not node]
                waiting = [node] if children is None else list(children)
                node = waiting.pop(0) if dive and children else None
                self._being_solved += [] if node is None else [node]
                for child in waiting:
                    heapq.heappush(self._open, (child.bound, next(self._order), child))
            if children is None:
                return False
