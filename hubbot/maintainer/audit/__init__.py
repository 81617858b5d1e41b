"""`hubbot audit`: the content checks over all that a hub holds, in parallel, cached and in shards."""
