"""Getting trials run: their order, batches, killable workers, this machine or a cluster."""
