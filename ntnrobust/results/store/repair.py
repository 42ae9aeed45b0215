"""Old names, until the runner uses the new ones."""

from ntnrobust.results.layout import Layout


def stand_ins(folder: object, layout: Layout) -> Layout:
    return layout
