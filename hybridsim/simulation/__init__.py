"""A resolved point, the starts and graphs of its replicas, and the engines that step them."""
