"""Computing: sweeps on threads or an executor, and reruns of their points and replicas."""
