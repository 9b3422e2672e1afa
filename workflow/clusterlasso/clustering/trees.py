"""A dataset's tree of average linkage: of all features at once, or window by window."""

import numpy as np

from clusterlasso.clustering.linkage import average_linkage, side_by_side
from clusterlasso.clustering.options import TreeOptions
from clusterlasso.clustering.view import View
from clusterlasso.clustering.windows import each_window
from clusterlasso.records.dataset import Tree


def grow_tree(view: View, options: TreeOptions) -> Tree:
    (n, p), freedom = view.at_once(options.window), view.freedom
    view.require(8 * p * (p + n), "Average linkage", p)  # the distances and the data
    if not options.window:
        return average_linkage(view.read(np.arange(p)), freedom)
    windows, share = view.windows(options.window), (options.part, options.parts)
    trees = each_window(view.read, windows, average_linkage, *share, view.read_for_borders)
    return side_by_side(
        [Tree(order=members[one.order], gaps=one.gaps, freedom=freedom) for members, one in trees]
    )
