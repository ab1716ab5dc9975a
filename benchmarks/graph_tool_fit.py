"""graph-tool's planted-partition fit. It runs in graph-tool's own Python, which lacks our package.

Arguments: a .npy file of ties, the number of nodes, and a file for the labels. Prints the seconds.
"""

import sys
import time

import graph_tool.all as gt
import numpy as np

ties, nodes, labels = sys.argv[1:]
gt.seed_rng(1)
graph = gt.Graph(int(nodes), directed=False)
graph.add_edge_list(np.load(ties))
started = time.perf_counter()
state = gt.minimize_blockmodel_dl(graph, state=gt.PPBlockState)
print(time.perf_counter() - started)
np.save(labels, state.get_blocks().a)
