"""The backtrack graph: the edges along which budgets went forward, and distances come back."""

from .labels import inline_kernel, kernel, length_of, unsigned
from .state import Array, Forward, Rows

HERE = -1
"""The `worker` of a link to a node of this fragment."""

NONE = -1
LAST = -2  # The `next` of the last node in the queue of refinements; NONE for a node outside it.


@inline_kernel
def node_of(forward: Forward, keyword: int, vertex: int) -> int:
    """Return the node of a vertex for a keyword, or NONE."""
    index: int = unsigned(forward.slots[keyword, vertex])
    if index < forward.progress[0].nodes:
        node = forward.nodes[index]
        if node.vertex == vertex and node.keyword == keyword:
            return index
    return NONE


@inline_kernel
def link(forward: Forward, child: int, asker: int, worker: int, length: int) -> None:
    """Record that `asker`, on `worker`, reaches the node `child` by an edge of this length."""
    progress = forward.progress[0]
    edge = forward.links[progress.links]
    edge.node, edge.worker, edge.length, edge.next = asker, worker, length, forward.nodes[child].link
    forward.nodes[child].link = progress.links
    progress.links += 1


@inline_kernel
def refine(nodes: Array, progress: Array, index: int, distance: int) -> None:
    """Lower a node's distance, and queue it for `propagate`."""
    node, state = nodes[index], progress[0]
    if distance < node.found:
        node.found = distance
        if node.next == NONE:
            node.next = LAST
            if state.first_refined == LAST:
                state.first_refined = index
            else:
                nodes[state.last_refined].next = index
            state.last_refined = index


@kernel
def propagate(reverse: Rows, forward: Forward, plan: Array) -> None:
    """Carry all the queued refinements back to those who asked, in one batch.

    Without the backtrack graph, only askers on other workers are linked, and a refinement goes back
    along every edge into its vertex.
    """
    nodes, progress = forward.nodes, forward.progress[0]
    while progress.first_refined != LAST:
        index = progress.first_refined
        node = nodes[index]
        progress.first_refined, node.next = node.next, NONE
        at = node.link
        while at != NONE:
            edge = forward.links[at]
            if edge.worker == HERE:
                refine(nodes, forward.progress, edge.node, node.found + edge.length)
            elif not node.replies and node.found <= node.budget:
                node.replies = True
                forward.replies[progress.replies] = index
                progress.replies += 1
            at = edge.next
            progress.refinements += 1
        if not plan[0].backtracks:
            for at in range(reverse.offsets[node.vertex], reverse.offsets[node.vertex + 1]):
                parent = node_of(forward, node.keyword, unsigned(reverse.neighbors[at]))
                if parent != NONE:
                    distance = node.found + length_of(reverse.weights, at, plan[0].scale)
                    refine(nodes, forward.progress, parent, distance)
                progress.refinements += 1
