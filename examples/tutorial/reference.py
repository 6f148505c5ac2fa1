import math


def distances(graph, source):
    """Bellman-Ford: slow, and hard to get wrong."""
    best = dict.fromkeys(graph.vertices, math.inf) | {source: 0}
    for _ in graph.vertices:
        for vertex in graph.vertices:
            for neighbor, weight in graph.neighbors(vertex).items():
                best[neighbor] = min(best[neighbor], best[vertex] + weight)
    return best


def meeting(graph, first, second, k):
    one, other = distances(graph, first), distances(graph, second)
    ranked = sorted((max(one[place], other[place]), place) for place in graph.vertices)
    return [{"place": place, "time": time} for time, place in ranked[:k] if time < math.inf]
