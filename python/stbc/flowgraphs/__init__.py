"""The flowgraphs behind `stbc tx`, `stbc channel` and `stbc rx`."""
