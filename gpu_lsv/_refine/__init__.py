"""Our additions to the paper: the repair of its cuts and of the partition that they leave."""
