"""The paper's test: embed, whiten, cluster, and test given the clustering."""
